"""A connection to a broker that is made in the background, and again after every loss, and says why it is down."""

import logging
import secrets
import socket
import threading
from contextlib import suppress
from typing import Self

from edge.outputs.mqtt.handshake import BrokerError, Handshake, UnreachableError
from edge.outputs.mqtt.session import Session
from edge.outputs.mqtt.subscriptions import Subscriptions

log = logging.getLogger(__name__)

_POLL_S = 0.2
_CLOSING_S = 6.0
"""Longer than any goodbye. Only a thread that is stuck in looking up or dialling a host is left behind."""


def unique_client_id(name: str) -> str:
    """Two clients with one id throw each other off the broker, and freshly flashed units share a host name."""
    return f"sunward-{name}-{secrets.token_hex(3)}"


class Connection:
    """Entering waits up to `first_attempt_s` for the first attempt, so that a first message is not lost by a moment.

    A subclass does its work in the `_on_...` methods, which all run in the connection's thread.
    """

    retry_s = 1.0, 30.0
    """The wait before the next attempt doubles from the first of these to the second."""

    def __init__(self, handshake: Handshake, *, first_attempt_s: float = 5.0, quiet: bool = False) -> None:
        self._handshake, self._first_attempt_s, self._quiet = handshake, first_attempt_s, quiet
        self._closing, self._settled = handshake.cancelled, threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name="mqtt", daemon=True)
        self._wakers: tuple[socket.socket, socket.socket] | None = None
        self._failures = 0
        self.subscriptions = Subscriptions()
        self.connected = False
        self.failure: BrokerError | None = None
        """Why there is no connection, once an attempt has failed."""

    def __enter__(self) -> Self:
        self._wakers = socket.socketpair()
        for waker in self._wakers:
            waker.setblocking(False)
        self._thread.start()
        try:
            self._settled.wait(self._first_attempt_s)
        except KeyboardInterrupt:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._wake()
        self._thread.join(_CLOSING_S if self.connected else 1.0)
        for waker in self._wakers or ():
            waker.close()

    @property
    def fault(self) -> str | None:
        return self._handshake.describe(failure) if (failure := self.failure) else None

    def _on_connected(self, session: Session) -> None:
        """A session has begun."""

    def _on_poll(self, session: Session) -> None:
        """Something has come from the broker, `_wake` was called, or a moment has passed."""

    def _on_closing(self, session: Session) -> None:
        """The last chance to send."""

    def _on_lost(self, session: Session) -> None:
        """The session has ended against our will."""

    def _on_unreachable(self) -> None:
        """The broker is away, and may come back with other settings."""

    def _wake(self) -> None:
        if self._wakers:
            with suppress(OSError):
                self._wakers[0].send(b"!")

    def _pause_s(self) -> float:
        shortest_s, longest_s = self.retry_s
        return min(shortest_s * 2.0 ** min(self._failures - 1, 16), longest_s)

    def _stay_connected(self) -> None:
        while not self._closing.is_set():
            try:
                self._serve(self._handshake.open())
            except BrokerError as error:
                self._fail(error)
            except Exception as error:  # Otherwise this thread, and so reconnection, would end for good.
                self._fail(BrokerError(f"could not be understood ({type(error).__name__}); check its host and port"))
            self._closing.wait(self._pause_s())

    def _serve(self, session: Session) -> None:
        try:
            self.connected, self.failure, self._failures = True, None, 0
            if not self._quiet:
                log.info("connected to %s", self._handshake.describe(f"with MQTT {session.protocol}"))
            self._on_connected(session)
            self._settled.set()
            while not (session.ended or self._closing.is_set()):
                self._exchange(session)
            if not session.ended:
                self._on_closing(session)
        finally:
            self.connected = False
            session.close()
            self.subscriptions.end(session)
            if not self._closing.is_set():
                self._on_lost(session)
        raise BrokerError(_why_lost(session))

    def _exchange(self, session: Session) -> None:
        self.subscriptions.update(session)
        self._on_poll(session)
        self.subscriptions.update(session)
        self._receive(session)

    def _receive(self, session: Session) -> None:
        waker = self._wakers[1] if self._wakers else None
        for message in session.poll(_POLL_S, waker):
            self.subscriptions.dispatch(message)
        if waker:
            with suppress(OSError):
                waker.recv(4096)

    def _fail(self, error: BrokerError) -> None:
        if self._closing.is_set():
            return
        error.__context__ = error.__traceback__ = None  # They hold the socket of a failed TLS handshake open.
        self.failure, self._failures = error, self._failures + 1
        self._settled.set()
        if isinstance(error, UnreachableError):
            self.subscriptions.forget_hang_ups()
            self._on_unreachable()


def _why_lost(session: Session) -> str:
    if session.timed_out:
        return "stopped answering; if this lasts, check the network"
    if session.end_reason == "Session taken over":
        return "gave the connection to another client; give each unit a login of its own"
    reason = f" ({session.end_reason})" if session.end_reason else ""
    return f"closed the connection{reason}; if this lasts, its log may say why"
