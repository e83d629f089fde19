"""The loop of a running unit: read, look, forecast, publish."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol, TypeVar

from edge.config import Config
from edge.devices import open_camera, open_pyranometer
from edge.forecast.alarm import Alarm
from edge.forecast.result import Forecast
from edge.outputs.messages import Health, Message, alert_message, forecast_message, measurement_message, status_message
from edge.pipeline import Pipeline
from edge.sky.quality import BLIND_BELOW
from edge.store.state import StateKeeper
from hal.clock import Clock
from hal.errors import DeviceError

log = logging.getLogger(__name__)
Value = TypeVar("Value")

STATUS_EVERY_S = 60.0
"""And at once when the mode or a fault changes."""

_OVERRULED = "the sun is not where [lens] puts it, so the unit has fitted its own; remove [lens], or calibrate again"


class Outlet(Protocol):
    """Where messages go; `Publisher` says what each way of sending promises."""

    def send_now(self, name: str, message: Message) -> None: ...
    def send_surely(self, name: str, message: Message) -> None: ...
    def retain(self, name: str, message: Message) -> None: ...


class Service:
    def __init__(
        self, config: Config, clock: Clock, pipeline: Pipeline, outlet: Outlet, state_dir: Path | None = None
    ) -> None:
        """What the unit learns is kept in `state_dir`, if there is one."""
        self._unit, self._clock, self._pipeline, self._outlet = config.unit, clock, pipeline, outlet
        self._camera, self._pyranometer = open_camera(config, clock), open_pyranometer(config, clock)
        self._faults = dict(pipeline.networks.faults)
        self._reported: Health | None = None
        self._alarm, self._announced = Alarm(config.alert.hold_s), False
        self._keeper = StateKeeper(state_dir, pipeline.learners) if state_dir else None
        if self._keeper and (complaints := self._keeper.restore()):
            self._faults["stored state"] = "; ".join(complaints)
        self._stored_lens = pipeline.observer.calibrator.lens

    def run(self, stop: threading.Event, *, cycles: int | None = None, speed: float = 1.0) -> None:
        """Cycle until stopped. `speed` is how much faster than a real one the clock runs."""
        period_s, start_s, done = self._unit.cycle_s / speed, time.monotonic(), 0
        with ExitStack() as devices:
            devices.callback(self._store)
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
            self._report(None)
            return
        frame = self._ask("camera", self._camera.capture) if self._camera else None
        reading = self._ask("pyranometer", self._pyranometer.read) if self._pyranometer else None
        if reading:
            self._outlet.send_surely("measurement", measurement_message(self._unit.name, reading))
        skipped = self._pipeline.observer.skipped.copy()
        forecast = self._pipeline.step(self._clock.now(), frame, reading)
        if forecast:
            self._outlet.send_now("forecast", forecast_message(self._unit.name, forecast, self._unit.cycle_s))
        self._sound(forecast)
        if frame:
            self._check_the_picture(forecast, self._pipeline.observer.skipped - skipped)
        by_day = forecast is not None and forecast.mode != "night"
        if self._pipeline.observer.calibrator.lens != self._stored_lens or (
            by_day and self._keeper and self._keeper.due
        ):
            self._store()
        self._report(forecast)

    def _sound(self, forecast: Forecast | None) -> None:
        """The first forecast is announced too, since the broker may hold an alert from before a restart."""
        was = self._alarm.active
        self._alarm.update(self._clock.now().timestamp(), forecast)
        if forecast and (self._alarm.active != was or not self._announced):
            self._announced = True
            self._outlet.retain("alert", alert_message(self._unit.name, self._alarm.active, forecast))

    def _check_the_picture(self, forecast: Forecast | None, skipped: Counter[str]) -> None:
        calibrator, quality = self._pipeline.observer.calibrator, forecast.image_quality if forecast else None
        spoilt = quality is not None and quality < BLIND_BELOW
        self._note("frames", f"they are {next(iter(skipped))}; check the camera and [lens]" if skipped else None)
        self._note("dome", "dew, rain or dirt blinds the camera; if this lasts, clean the dome" if spoilt else None)
        if calibrator.lens is None:
            self._note("lens", "not calibrated yet; that takes about half an hour of sun")
        else:
            self._note("lens", _OVERRULED if calibrator.overruled else None)

    def _store(self) -> None:
        self._stored_lens = self._pipeline.observer.calibrator.lens
        if self._keeper:
            self._note("disk", self._keeper.save())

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

    def _report(self, forecast: Forecast | None) -> None:
        mode, quality = (forecast.mode, forecast.image_quality) if forecast else (None, None)
        observer, last = self._pipeline.observer, self._reported
        now = Health(
            self._clock.now(), mode, dict(self._faults), dict(observer.skipped), quality, observer.calibrator.lens
        )
        unchanged = last and (last.mode, last.faults.keys()) == (now.mode, now.faults.keys())
        if not (last and unchanged and 0 <= (now.time - last.time).total_seconds() < STATUS_EVERY_S):
            self._outlet.retain("status", status_message(self._unit.name, now))
            self._reported = now
