"""A connection to a broker that is made in the background, and again after every loss, and says why it is down."""

import threading
import time
from contextlib import closing
from typing import Self

from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.session import BrokerError, Session
from edge.outputs.mqtt.subscriptions import Subscriptions

GOODBYE_S = 2.5
"""How long the last messages may take. A publisher's `offline` may take as long again."""


class Connection:
    """Entering waits up to `first_attempt_s` for the first attempt, so that a first message is not lost by a moment.

    A subclass does its work in `_begin` and `_serve`, which run in the connection's thread.
    """

    retry_s = 1.0, 30.0
    """The wait before the next attempt doubles from the first of these to the second."""

    def __init__(self, handshake: Handshake, *, first_attempt_s: float = 5.0) -> None:
        self._handshake = handshake
        self._first_attempt_s = first_attempt_s
        self._closing = threading.Event()
        self._attempted = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name="mqtt", daemon=True)
        self.session: Session | None = None
        self._failures = 0
        self.subscriptions = Subscriptions()
        self.failure: BrokerError | None = None
        """Why there is no connection, once an attempt has failed."""

    def __enter__(self) -> Self:
        self._thread.start()
        self._attempted.wait(self._first_attempt_s)
        return self

    def __exit__(self, *_: object) -> None:
        """Say goodbye. A thread that is still dialling is left behind, and ends with its attempt."""
        if session := self.session:
            session.deadline_s = time.monotonic() + GOODBYE_S
        self._closing.set()
        self._thread.join(2 * GOODBYE_S + 1 if session else 1)

    @property
    def connected(self) -> bool:
        return self.session is not None

    @property
    def fault(self) -> str | None:
        return self._handshake.describe(failure) if (failure := self.failure) else None

    def _begin(self, session: Session) -> None:
        """Prepare a session, before it counts as connected."""
        self.subscriptions.begin(session)

    def _serve(self, session: Session) -> None:
        """Work until the connection is closed, or raise `BrokerError` when it is lost."""
        while not self._closing.is_set():
            session.poll()

    def _stay_connected(self) -> None:
        while not self._closing.is_set():
            try:
                self._connect_and_serve()
            except BrokerError as error:
                self._fail(error)
            except Exception as error:  # Otherwise this thread, and so reconnection, would end for good.
                self._fail(BrokerError(f"could not be understood ({type(error).__name__}); check its host and port"))
            self.session = None
            shortest_s, longest_s = self.retry_s
            self._closing.wait(min(shortest_s * 2 ** min(self._failures - 1, 16), longest_s))

    def _connect_and_serve(self) -> None:
        with closing(self._handshake.open()) as session:
            self._begin(session)
            if self._closing.is_set():
                return
            self.failure = None
            self._failures = 0
            self.session = session
            self._attempted.set()
            self._serve(session)

    def _fail(self, error: BrokerError) -> None:
        error.__context__ = error.__traceback__ = None  # They hold the socket of a failed TLS handshake open.
        self.failure = error
        self._failures += 1
        self._attempted.set()
