"""Collect the neighbours' readings. A neighbour that is slow or dead never holds up a cycle."""

import math
from collections.abc import Mapping

from edge.unit.device_call import DeviceCall
from edge.unit.faults import unforeseen
from hal.clock import Clock
from hal.errors import DeviceError
from hal.sensors import Pyranometer, Reading, SilenceError
from hal.sensors.modbus.bus import NoResponseError

_RETRY_S = 30.0
"""A sensor that did not answer is asked this seldom, since each try holds a shared line for its whole timeout."""


class NeighbourReadings:
    def __init__(self, sensors: Mapping[str, Pyranometer], clock: Clock) -> None:
        self._calls = {name: DeviceCall(sensor.read, sensor.close) for name, sensor in sensors.items()}
        self._clock, self._retry_s = clock, dict.fromkeys(sensors, -math.inf)
        self.faults: dict[str, str | None] = dict.fromkeys(sensors)

    def collect(self, timeout_s: float, *, sun_is_high: bool) -> dict[str, Reading]:
        """The latest reading of each that has a new one. Call it once the unit's own sensor has answered."""
        for name, call in self._calls.items():
            if self._clock.steady_s() >= self._retry_s[name]:
                call.start()
        latest = {}
        for name, call in self._calls.items():
            for result in call.collect(timeout_s):
                if not isinstance(result, Exception):
                    latest[name], self.faults[name] = result, None
                elif isinstance(result, SilenceError):
                    self.faults[name] = str(result) if sun_is_high else None
                else:
                    self.faults[name] = str(result) if isinstance(result, DeviceError) else unforeseen(result)
                    self._retry_s[name] = self._clock.steady_s() + _RETRY_S * isinstance(result, NoResponseError)
        return latest

    def close(self) -> None:
        for call in self._calls.values():
            call.close_device(0.1)
