"""The loop of a running unit: read, look, forecast, publish."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol, TypeVar

from edge.config import Config
from edge.devices import open_camera, open_pyranometer
from edge.outputs.messages import Health, Message, forecast_message, measurement_message, status_message
from edge.pipeline import Pipeline
from hal.clock import Clock
from hal.errors import DeviceError

log = logging.getLogger(__name__)
Value = TypeVar("Value")

STATUS_EVERY_S = 60.0
"""And at once when the mode or a fault changes."""


class Outlet(Protocol):
    """Where messages go; `Publisher` says what each way of sending promises."""

    def send_now(self, name: str, message: Message) -> None: ...
    def send_surely(self, name: str, message: Message) -> None: ...
    def retain(self, name: str, message: Message) -> None: ...


class Service:
    def __init__(self, config: Config, clock: Clock, pipeline: Pipeline, outlet: Outlet) -> None:
        self._unit, self._clock, self._pipeline, self._outlet = config.unit, clock, pipeline, outlet
        self._camera, self._pyranometer = open_camera(config, clock), open_pyranometer(config, clock)
        self._faults: dict[str, str] = {}
        self._reported: Health | None = None

    def run(self, stop: threading.Event, *, cycles: int | None = None, speed: float = 1.0) -> None:
        """Cycle until stopped. `speed` is how much faster than a real one the clock runs."""
        period_s, start_s, done = self._unit.cycle_s / speed, time.monotonic(), 0
        with ExitStack() as devices:
            for device in (self._camera, self._pyranometer):
                if device:
                    devices.callback(device.close)
            while not stop.is_set():
                self.cycle()
                if (done := done + 1) == cycles:
                    break
                # Waiting for the next beat, whichever that is, skips the ones that a slow cycle missed.
                stop.wait(period_s - (time.monotonic() - start_s) % period_s)

    def cycle(self) -> None:
        trusted = self._clock.trusted()
        self._note("clock", None if trusted else "not synchronised; wait for NTP, or set unit.trust_clock = true")
        if not trusted:
            self._report(mode=None)
            return
        frame = self._ask("camera", self._camera.capture) if self._camera else None
        reading = self._ask("pyranometer", self._pyranometer.read) if self._pyranometer else None
        if reading:
            self._outlet.send_surely("measurement", measurement_message(self._unit.name, reading))
        forecast = self._pipeline.step(self._clock.now(), frame, reading)
        if forecast:
            self._outlet.send_now("forecast", forecast_message(self._unit.name, forecast, self._unit.cycle_s))
        self._report(forecast.mode if forecast else None)

    def _ask(self, device: str, ask: Callable[[], Value]) -> Value | None:
        try:
            answer = ask()
        except DeviceError as error:
            self._note(device, str(error))
            return None
        self._note(device, None)
        return answer

    def _note(self, part: str, fault: str | None) -> None:
        """Log changes only: a fault can last for months."""
        if fault is None:
            if self._faults.pop(part, None):
                log.info("%s: working again", part)
            return
        if part not in self._faults:
            log.warning("%s: %s", part, fault)
        self._faults[part] = fault

    def _report(self, mode: str | None) -> None:
        now, last = Health(self._clock.now(), mode, dict(self._faults), dict(self._pipeline.skipped)), self._reported
        unchanged = last and (last.mode, last.faults.keys()) == (now.mode, now.faults.keys())
        if not (last and unchanged and 0 <= (now.time - last.time).total_seconds() < STATUS_EVERY_S):
            self._outlet.retain("status", status_message(self._unit.name, now))
            self._reported = now
