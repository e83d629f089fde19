"""Call a device on another thread, so that one which hangs holds nothing else up."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any, Generic, TypeVar

from hal.errors import DeviceError

Result = TypeVar("Result")

OVERDUE_S = 40.0
"""Longer than any device's own deadline, opening included."""
_PROMPT_S = 0.2


class DeviceCall(Generic[Result]):
    """At most one call runs at a time. A result that comes late is collected in a later cycle."""

    def __init__(self, ask: Callable[[], Result | None], close: Callable[[], None]) -> None:
        self._ask = ask
        self._close = close
        self._running: Future[Any] | None = None
        self._finished: list[Future[Any]] = []
        self._sent_s = self._took_s = 0.0
        self._open = False
        self._wait_for_it = True

    def start(self) -> None:
        self._collect_finished()
        if self._running is None:
            self._open = True
            self._begin(self._ask)

    def collect(self, timeout_s: float) -> Iterator[Result | Exception]:
        """Any late result, then one that comes within `timeout_s`. One that was slow to fail is not waited for."""
        if self._running:
            wait([self._running], max(self._sent_s + timeout_s * self._wait_for_it - time.monotonic(), 0))
        self._collect_finished()
        finished = self._finished
        self._finished = []
        yield from filter(None, (each.exception() or each.result() for each in finished))
        if self._running and time.monotonic() - self._sent_s > OVERDUE_S:
            yield DeviceError("its driver does not answer; plug the device in again, or cycle the power")

    def _collect_finished(self) -> None:
        if self._running and self._running.done():
            self._finished.append(self._running)
            self._wait_for_it = self._running.exception() is None or self._took_s < _PROMPT_S
            self._running = None

    def close_device(self, timeout_s: float = 0) -> None:
        """Close the device, once it has given the result of any call that is still running."""
        until_s = time.monotonic() + timeout_s
        while self._running is None or wait([self._running], max(until_s - time.monotonic(), 0)).done:
            self._running = None
            if not self._open:
                return
            self._open = False
            self._begin(self._close)

    def _begin(self, call: Callable[[], object]) -> None:
        future: Future[Any] = Future()

        def work() -> None:
            try:
                future.set_result(call())
            except Exception as error:
                self._took_s = time.monotonic() - self._sent_s
                future.set_exception(error)

        self._running = future
        self._sent_s = time.monotonic()
        # A daemon, unlike an executor's thread, is not waited for when the process ends.
        Thread(target=work, daemon=True).start()
