"""Send one kind of message in the longest form that the broker takes, and know why if it takes none."""

import math
import time

from edge.outputs.mqtt.confirmations import Confirmations, RefusedError
from edge.outputs.mqtt.outgoing import SIZE_MARGIN, Outgoing
from edge.outputs.mqtt.session import HangUpError, Session

CHECK_EVERY_S = 60.0
"""Of the messages that need not arrive, one is confirmed this often, and so is any that is the largest so far."""
RETRY_S = 15.0, 60.0
"""The waits before a refused kind is tried again, and before its full size is."""
HANG_UP_RETRY_S = 300.0, 6 * 3600.0
"""The same after a hang-up. Each try then costs the connection, and makes the broker send the will."""


class Channel:
    def __init__(self, confirmations: Confirmations) -> None:
        self._confirmations = confirmations
        self._error: RefusedError | None = None
        """The latest refusal. Until `_full_size_s`, no form larger than its `max_bytes` is tried."""
        self._waits_s = RETRY_S
        self._has_hung_up = False
        self._check_s = self._full_size_s = self.retry_s = -math.inf
        self.taken_bytes = 0
        """The largest size that the broker has taken in this session, since it last refused one."""
        self.refusal: RefusedError | None = None
        """Why no form gets through."""
        self.size_limit: RefusedError | None = None
        """Why only a shorter form gets through."""

    def send(self, session: Session, message: Outgoing, *followers: Outgoing) -> bool:
        """Send a message, and any followers with it. Return whether the broker took them, as far as can be known."""
        if time.monotonic() > self._full_size_s:
            self._error = None
        for form in message.forms():
            may_fit = self._error is None or form.size <= self._error.max_bytes
            if may_fit and self._send_form(session, [form, *followers]):
                self.refusal = None
                self.size_limit = None if form is message else self._error
                return True
        self.refusal = self._error
        self.size_limit = self._error = None
        self.retry_s = time.monotonic() + self._waits_s[0]
        return False

    def start_afresh(self) -> None:
        """Try the full size at once. A refusal is still reported until a message is taken."""
        self.retry_s = self._full_size_s = -math.inf

    def _send_form(self, session: Session, batch: list[Outgoing]) -> bool:
        first = batch[0]
        if not first.qos and first.size <= self.taken_bytes and time.monotonic() < self._check_s:
            session.publish(first)
            return True
        try:
            self._confirmations.deliver(session, batch)
        except RefusedError as error:
            self._note(error, RETRY_S)
            return False
        except HangUpError:
            if self._has_hung_up:  # One can be chance.
                cause = f"hangs up when {first.topic} is published at {first.size} bytes, as a limit on size would"
                fix = "raise the limit, let this login write the topic, and allow QoS 1 and retained messages"
                self._note(RefusedError(cause, fix, SIZE_MARGIN * first.size), HANG_UP_RETRY_S)
            self._has_hung_up = True
            raise
        self._has_hung_up = False
        self._check_s = time.monotonic() + CHECK_EVERY_S
        self.taken_bytes = max(first.size, self.taken_bytes)
        return True

    def _note(self, error: RefusedError, waits_s: tuple[float, float]) -> None:
        self._error = error
        self._waits_s = waits_s
        self._full_size_s = time.monotonic() + waits_s[1]
        self.taken_bytes = 0
