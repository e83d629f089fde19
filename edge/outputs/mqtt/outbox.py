"""Queue messages for a broker, and keep those that must arrive until it has taken them."""

import time
from collections import defaultdict, deque
from collections.abc import Callable

from edge.outputs.mqtt.channel import Channel
from edge.outputs.mqtt.confirmations import Confirmations
from edge.outputs.mqtt.outgoing import Outgoing
from edge.outputs.mqtt.session import Session

_WINDOW = 19
"""Of messages that must arrive, under way at once. paho and most brokers allow 20, which leaves one for `offline`."""
_MOST_WAITING = 64
_MOST_UNPROVEN = 17_280  # A day's readings at 5 s, which take about 3 MB.


class Outbox:
    """Any thread may call `add`. The other methods are the connection's."""

    def __init__(self, own_topics: str, on_mended: Callable[[], None]) -> None:
        """`on_mended` is called when the broker takes a kind of message that it had refused."""
        self._on_mended = on_mended
        self._fleeting: deque[Outgoing] = deque(maxlen=_MOST_WAITING)
        self._kept: deque[Outgoing] = deque()
        self._unproven: deque[tuple[str, str, bytes]] = deque(maxlen=_MOST_UNPROVEN)
        self.confirmations = Confirmations(own_topics)
        self.channels: dict[str, Channel] = defaultdict(lambda: Channel(self.confirmations))

    def add(self, message: Outgoing) -> None:
        """Queue a message. One of QoS 1 arrives at least once and in order, and any other in this session or never."""
        queue = self._kept if message.qos else self._fleeting
        queue.append(message)

    def begin(self, session: Session) -> None:
        self.confirmations.begin(session)
        self._fleeting.clear()
        for channel in self.channels.values():
            channel.taken_bytes = 0

    def start_afresh(self) -> None:
        """Try everything again, since the broker's rules may have changed."""
        for channel in self.channels.values():
            channel.start_afresh()

    def send_next(self, session: Session) -> bool:
        """Send what is most urgent, and return whether there may be more. No forecast waits behind a backlog."""
        if self._fleeting:
            message = self._fleeting.popleft()
            if message.late_s is None or time.monotonic() < message.late_s:
                self._send(session, [message])
            return True
        while self._unproven and self.confirmations.can_read:  # The access list has changed, so it may have been wrong.
            self._kept.appendleft(Outgoing(*self._unproven.pop(), qos=1))
        window = min(_WINDOW, session.limits.receive_maximum)
        batch = list(self._kept)[:window]
        if not (batch and self._send(session, batch)):
            return False
        for message in batch:
            self._kept.popleft()
            message.delivered = True
            if not (session.reports_refusals or self.confirmations.can_read):
                self._unproven.append((message.kind, message.topic, message.payload))
        return True

    def _send(self, session: Session, batch: list[Outgoing]) -> bool:
        channel = self.channels[batch[0].kind]
        was_refused = channel.refusal
        if time.monotonic() < channel.retry_s or not channel.send(session, *batch):
            return False
        if was_refused:
            self.start_afresh()
            self._on_mended()
        return True
