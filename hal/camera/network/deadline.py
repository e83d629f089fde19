"""One time limit for a whole exchange with a camera, from the name lookup to the last byte."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from socket import SHUT_RDWR, socket
from threading import Thread
from typing import TypeVar

from hal.camera.network.errors import CameraError

Result = TypeVar("Result")

_WIND_UP_S = 0.2  # Ample for a thread to end once its sockets are shut down.


class Deadline:
    """Runs one exchange at a time on another thread, and shuts its sockets down when the time is up.

    A socket's own timeout restarts with every byte, so a camera that sends very slowly would never trigger it.
    """

    def __init__(self, limit_s: float) -> None:
        self.limit_s = limit_s
        self._thread: Thread | None = None
        self._sockets: list[socket] = []
        self._has_passed = False

    def run(self, exchange: Callable[[], Result]) -> Result:
        """Return the result of `exchange`, or raise `TimeoutError`."""
        if self._thread:
            self._thread.join(_WIND_UP_S)
            if self._thread.is_alive():  # A lookup has no socket, and so cannot be interrupted.
                raise CameraError("has a name that was not looked up in time; check the DNS server, or give its IP")
        outcome: Future[Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(exchange())
            except Exception as error:
                outcome.set_exception(error)

        self._has_passed = False
        self._thread = Thread(target=work, daemon=True)  # Unlike an executor's, it cannot hold up the process's end.
        self._thread.start()
        try:
            return outcome.result(self.limit_s)
        finally:
            self._has_passed = True
            while self._sockets:
                with suppress(OSError):
                    self._sockets.pop().shutdown(SHUT_RDWR)

    def watch(self, connection: socket) -> None:
        """Put a new socket of the running exchange under the deadline."""
        self._sockets.append(connection)
        if self._has_passed:
            raise TimeoutError
