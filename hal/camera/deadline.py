"""A time limit on calls into a driver that may never return."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

from hal.errors import DeviceError

T = TypeVar("T")


class Deadline:
    """Runs one call at a time. A call that overruns cannot be killed, so no other starts until it has returned."""

    def __init__(self) -> None:
        self._thread: Thread | None = None

    def run(self, call: Callable[[], T], limit_s: float) -> T:
        if self._thread is not None and self._thread.is_alive():
            raise DeviceError("the camera's driver is still stuck; restart the service, or cycle the power")
        outcome: Future[T] = Future()

        def work() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)

        # A daemon, unlike an executor's thread, is not waited for when the process ends.
        self._thread = Thread(target=work, name="camera", daemon=True)
        self._thread.start()
        self._thread.join(limit_s)
        if not outcome.done():
            raise DeviceError(f"the camera's driver did not answer in {limit_s:g} s; check the ribbon cable")
        self._thread = None
        return outcome.result()
