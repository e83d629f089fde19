"""The cameras, the pyranometers and the plant's meter, asked side by side. Whatever goes wrong is a problem."""

import math
from collections.abc import Callable
from dataclasses import replace

from edge.nowcast.neighbours.view import NeighbourReading
from edge.nowcast.problems import METER, PYRANOMETER, Code, Part, Problem, neighbour_part
from edge.nowcast.products.alert import LOW_SUN_DEG
from edge.unit.device_call import DeviceCall, Result
from edge.unit.devices import Devices
from edge.unit.exposure.camera import TOO_BRIGHT
from edge.unit.health import unforeseen
from hal.camera import SKY_CAMERA, Frame
from hal.clock import Clock
from hal.errors import DeviceError, InputError
from hal.sensors import ImpossibleReadingError, PowerReading, Reading, SilenceError
from hal.sensors.modbus.bus import NoResponseError

_LIMIT = Part("limit", "meter")
_CLOSING_S = 4.0
_RETRY_S = 30.0
"""A neighbour that did not answer is asked this seldom, since each try holds a shared line for its whole timeout."""


class Instrument(DeviceCall[Result]):
    """A device, with the error that it last gave.

    Under a low sun an error of the kind `asleep` is no problem: an inverter may be off, and a value that stays at zero
    may not be sent again.
    """

    def __init__(
        self,
        part: Part,
        ask: Callable[[], Result | None],
        close: Callable[[], None],
        asleep: type[Exception] = SilenceError,
    ) -> None:
        super().__init__(ask, close)
        self.part = part
        self._asleep = asleep
        self.error: Exception | None = None
        self.answered_s: float | None = None

    def answers(self, timeout_s: float) -> list[Result]:
        answers = []
        for outcome in self.collect(timeout_s):
            if isinstance(outcome, Exception):
                self.error = outcome
            else:
                self.error = None
                answers.append(outcome)
        return answers

    def problem(self, *, sun_is_high: bool) -> Problem | None:
        error = self.error
        if error is None or (isinstance(error, self._asleep) and not sun_is_high):
            return None
        code: Code = "impossible" if isinstance(error, ImpossibleReadingError) else "silent"
        return Problem(
            self.part, code, str(error) if isinstance(error, DeviceError | InputError) else unforeseen(error)
        )


class Instruments:
    def __init__(self, devices: Devices, clock: Clock) -> None:
        self._clock = clock
        self._metered_cameras = devices.metered
        self._cameras = {
            name: Instrument(_of_a_camera("camera", name), each.capture, each.close)
            for name, each in devices.cameras.items()
        }
        sensor, meter = devices.pyranometer, devices.meter
        self._sensor = Instrument(PYRANOMETER, sensor.read, sensor.close) if sensor else None
        self._meter = Instrument(METER, meter.read, meter.close, asleep=DeviceError) if meter else None
        limit = devices.limit
        self._limit = Instrument(_LIMIT, limit.read, limit.close, asleep=DeviceError) if limit else None
        self._limit_kw: float | None = None
        self._neighbours = {
            name: Instrument(neighbour_part(name), each.read, each.close) for name, each in devices.neighbours.items()
        }
        self._own = [each for each in (*self._cameras.values(), self._sensor, self._meter, self._limit) if each]
        self._retry_s = dict.fromkeys(self._neighbours, -math.inf)
        self._sun_is_high = True
        self.raw_kw: float | None = None
        self.raw_reading: Reading | None = None
        """What the pyranometer last gave, whether or not it could be dated and passed its checks."""

    def ask(self, *, cameras_too: bool, sun_deg: float | None) -> None:
        """Cameras that are not asked rest. `sun_deg` is the sun's elevation, if the site and the time are known."""
        self._sun_is_high = sun_deg is None or sun_deg > LOW_SUN_DEG
        for sensor in self._sensor, self._meter:
            if sensor:
                sensor.start()
        for metered in self._metered_cameras:
            metered.sun_is_known = sun_deg is not None
        for camera in self._cameras.values():
            if cameras_too:
                camera.start()
            else:
                camera.close_device()

    def readings(self, timeout_s: float) -> list[Reading]:
        """The pyranometer's. An impossible value is among them, since it is evidence of a wrong scale."""
        if not self._sensor:
            return []
        earlier_error = self._sensor.error
        readings = self._sensor.answers(timeout_s)
        error = self._sensor.error
        if readings or error:
            self.raw_reading = None if error else readings[-1]
        if isinstance(error, ImpossibleReadingError) and error is not earlier_error and math.isfinite(error.ghi):
            readings.append(Reading(self._clock.now(), error.ghi))
        return readings

    def power(self, timeout_s: float) -> list[PowerReading]:
        """The meter's readings, each with the limit that is in force. Call it once in a cycle."""
        readings = self._answers(self._meter, timeout_s) if self._meter else []
        if readings or (self._meter and self._meter.error):
            self.raw_kw = readings[-1].kw if readings else None
        if self._limit:
            self._limit.start()  # After the meter, since both may be one device that serves a single client.
            for limit in self._answers(self._limit, timeout_s):
                self._limit_kw = limit.kw
            if self._limit.error:
                self._limit_kw = None
        return [replace(each, limit_kw=self._limit_kw) for each in readings]

    def frames(self, timeout_s: float) -> dict[str, Frame]:
        """The latest of each camera that gave any."""
        return {name: frame for name, camera in self._cameras.items() for frame in self._answers(camera, timeout_s)}

    def neighbours(self, timeout_s: float) -> list[NeighbourReading]:
        """Ask the neighbours, and collect their readings. Call it once the unit's own sensor has answered."""
        now_s = self._clock.steady_s()
        for name, sensor in self._neighbours.items():
            if now_s >= self._retry_s[name]:
                sensor.start()
        readings = []
        for name, sensor in self._neighbours.items():
            readings += [NeighbourReading(name, each.time, each.ghi) for each in sensor.answers(timeout_s)]
            if sensor.error:
                readings.append(NeighbourReading(name, self._clock.now(), math.nan))
            if isinstance(sensor.error, NoResponseError) and now_s >= self._retry_s[name]:
                self._retry_s[name] = now_s + _RETRY_S
        return readings

    def note_findings(self, *, has_a_sound_reading: bool, sun_out: bool | None) -> None:
        """Take in what the pipeline made of this cycle. Cameras that are measuring their exposure need `sun_out`."""
        if self._sensor and has_a_sound_reading:
            self._sensor.answered_s = self._clock.steady_s()
        for metered in self._metered_cameras:
            metered.sun_out = sun_out

    def problems(self, *, by_day: bool) -> list[Problem]:
        asked = [*self._own, *self._neighbours.values()] if by_day else self._own
        problems = [problem for each in asked if (problem := each.problem(sun_is_high=self._sun_is_high))]
        too_bright = [each for each in self._metered_cameras if each.is_too_bright]
        return problems + [
            Problem(_of_a_camera("exposure", each.name), "overexposed", TOO_BRIGHT) for each in too_bright
        ]

    def ages_s(self) -> dict[str, float | None]:
        """The time since each of the unit's own devices last gave something sound; `None` if it never has."""
        now_s = self._clock.steady_s()
        return {each.part.name: None if each.answered_s is None else now_s - each.answered_s for each in self._own}

    def close(self) -> None:
        for sensor in self._neighbours.values():
            sensor.close_device(0.1)
        for timeout_s in (0, _CLOSING_S / 2):
            for each in self._own:
                each.close_device(timeout_s)

    def _answers(self, instrument: Instrument[Result], timeout_s: float) -> list[Result]:
        if answers := instrument.answers(timeout_s):
            instrument.answered_s = self._clock.steady_s()
        return answers


def _of_a_camera(what: str, name: str) -> Part:
    return Part(what, "camera") if name == SKY_CAMERA else Part(f"{what} {name}", "ground")
