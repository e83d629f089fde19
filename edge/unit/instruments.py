"""The cameras, the pyranometer and the plant's meter, asked side by side. Whatever goes wrong is a fault."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from datetime import timedelta
from typing import TypeVar

from edge.nowcast.irradiance.quality_checks import ADVICE, TOO_LOW, FailedCheck, QualityChecks
from edge.nowcast.solar.sun import posix_s
from edge.outputs.messages import camera_part
from edge.unit.device_call import DeviceCall
from edge.unit.devices import Devices
from edge.unit.faults import Faults, unforeseen
from edge.unit.store.journal import Journal, Undated
from hal.camera import Frame
from hal.clock import Clock
from hal.errors import DeviceError, InputError
from hal.sensors import ImpossibleReadingError, PowerReading, Reading, SilenceError

Result = TypeVar("Result")

SILENCE_IS_A_FAULT_ABOVE_DEG = 10.0
"""Under a lower sun an inverter may be asleep, and a value that stays at zero may not be sent again."""

_DATED_IN_A_CYCLE = 2000
_CLOSING_S = 4.0


class Instruments:
    def __init__(self, devices: Devices, clock: Clock, checks: QualityChecks, journal: Journal, faults: Faults) -> None:
        self._cameras = {name: DeviceCall(each.capture, each.close) for name, each in devices.cameras.items()}
        sensor = devices.pyranometer
        self._metered = devices.metered
        self._sensor = DeviceCall(sensor.read, sensor.close) if sensor else None
        self._meter = DeviceCall(devices.meter.read, devices.meter.close) if devices.meter else None
        self.sun_is_high = True
        self._clock, self._journal, self._faults, self._checks = clock, journal, faults, checks
        self._checks_of_the_past: QualityChecks | None = copy(checks)  # Until no reading waits for its time.
        fitted = [*map(camera_part, self._cameras), *["pyranometer"] * bool(sensor), *["meter"] * bool(self._meter)]
        self._answered_s: dict[str, float | None] = dict.fromkeys(fitted)
        self.raw_reading: Reading | None = None
        """What the pyranometer last gave, whether or not it could be dated and passed its checks."""

    def ask(self, *, cameras_too: bool, sun_deg: float | None) -> None:
        """Cameras that are not asked rest. `sun_deg` is the sun's elevation, if the site and the time are known."""
        self.sun_is_high = sun_deg is None or sun_deg > SILENCE_IS_A_FAULT_ABOVE_DEG
        for call in self._sensor, self._meter:
            if call:
                call.start()
        for metered in self._metered:
            metered.sun_is_known = sun_deg is not None
        for camera in self._cameras.values():
            camera.start() if cameras_too else camera.close_device()

    def frames(self, timeout_s: float) -> dict[str, Frame]:
        """The latest of each camera that gave any."""
        latest = {}
        for name, camera in self._cameras.items():
            for frame in self._collect(camera_part(name), camera, timeout_s):
                latest[name] = frame
                self._note_answer(camera_part(name))
        for metered in self._metered:
            self._faults.note(f"exposure {metered.name}".strip(), metered.fault)
        return latest

    def reading(self, timeout_s: float, *, dated: bool) -> Reading | None:
        """The latest sound reading. Until the clock is trusted to have `dated` them, they wait in the journal."""
        if "pyranometer" in self._faults.causes:
            self.raw_reading = None
        readings = self._collect("pyranometer", self._sensor, timeout_s)
        if not dated:
            for reading in readings:
                self.raw_reading = reading
                self._journal.add_undated(Undated(self._clock.steady_origin(), self._clock.steady_s(), reading))
                self._note_answer("pyranometer")
            return None
        if self._checks_of_the_past:
            self._date_waiting_readings(self._checks_of_the_past)
        sound = [reading for reading in readings if self._accept(reading)]
        return sound[-1] if sound else None

    def power(self, timeout_s: float) -> PowerReading | None:
        """The meter's latest reading."""
        if readings := list(self._collect("meter", self._meter, timeout_s)):
            self._note_answer("meter")
        return readings[-1] if readings else None

    def note_sun(self, sun_out: bool | None) -> None:
        """Tell the cameras that are measuring their exposure what this cycle's reading said, if it was plain."""
        for metered in self._metered:
            metered.sun_out = sun_out

    def ages_s(self) -> dict[str, float | None]:
        """Since each device last gave something sound; `None` if it never has."""
        now_s = self._clock.steady_s()
        return {name: None if then_s is None else now_s - then_s for name, then_s in self._answered_s.items()}

    def close(self) -> None:
        calls = [call for call in (*self._cameras.values(), self._sensor, self._meter) if call]
        for timeout_s in (0, _CLOSING_S / 2):
            for call in calls:
                call.close_device(timeout_s)

    def _date_waiting_readings(self, checks: QualityChecks) -> None:
        """The time of a reading from before the last boot cannot be known. It is kept, but marked as `undated`."""
        now, now_s = self._clock.now(), self._clock.steady_s()
        for boot, steady_s, reading in (waiting := self._journal.take_undated(_DATED_IN_A_CYCLE)):
            if boot == self._clock.steady_origin():
                dated = replace(reading, time=now - timedelta(seconds=now_s - steady_s))
                self._journal.add_reading(dated, checks.check(posix_s(dated.time), dated.ghi))
            else:
                self._journal.add_reading(reading, "undated")
        if len(waiting) < _DATED_IN_A_CYCLE and not self._journal.fault:
            self._checks_of_the_past = None

    def _accept(self, reading: Reading) -> bool:
        self.raw_reading = reading
        self._journal.add_reading(reading, failed := self._failed_check(reading))
        if failed is None:
            self._note_answer("pyranometer")
        elif failed != "scale":
            self._faults.note("pyranometer", ADVICE[failed])
        return failed is None

    def _failed_check(self, reading: Reading) -> FailedCheck | None:
        failed = self._checks.check(posix_s(reading.time), reading.ghi)
        self._faults.note("scale", ADVICE["scale"] if failed == "scale" else TOO_LOW if self._checks.too_low else None)
        return failed

    def _note_answer(self, name: str) -> None:
        self._answered_s[name] = self._clock.steady_s()
        self._faults.note(name, None)

    def _collect(self, name: str, call: DeviceCall[Result] | None, timeout_s: float) -> Iterator[Result]:
        for result in call.collect(timeout_s) if call else ():
            if not isinstance(result, Exception):
                yield result
                continue
            may_be_asleep = isinstance(result, DeviceError if name == "meter" else SilenceError)
            if may_be_asleep and not self.sun_is_high:
                self._faults.note(name, None)
                continue
            self._faults.note(name, str(result) if isinstance(result, DeviceError | InputError) else unforeseen(result))
            if isinstance(result, ImpossibleReadingError) and self._clock.trusted():
                self._failed_check(Reading(self._clock.now(), result.ghi))
