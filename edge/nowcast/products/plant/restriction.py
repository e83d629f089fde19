"""Tell when something other than the sky sets a plant's output: the inverter's limit, a curtailment or an outage."""

import math
from dataclasses import dataclass

from edge.nowcast.products.forecast import PlantState
from hal.sensors import PowerReading

FLAT_S = 330.0
"""Power that stands still for this long is being held. Some meters repeat one value for five minutes."""

_FLAT, _FLAT_ALONE = 0.01, 0.003  # Of the power: with a pyranometer to show that the light changed, and without one.
_LIGHT_CHANGED, _STILL_HELD = 0.04, 0.025
_CLIPPED_ABOVE, _NOTHING_BELOW = 0.985, 0.005
_LEAST_EXPECTED = 0.1  # Of the limit. In less light, an inverter may be asleep.


@dataclass(frozen=True)
class Expectation:
    """What the plant should give: by the pyranometer if it is `measured`, and otherwise under a clear sky.

    `cover` is the share of the sky in which a camera sees cloud.
    """

    kw: float
    limit_kw: float
    measured: bool
    cover: float | None


class RestrictionDetector:
    def __init__(self) -> None:
        self._flat_since_s = math.inf
        self._flat_kw = math.nan
        self._flat_readings = 0
        self._least_expected = self._most_expected = 0.0
        self._last_kw = math.nan
        self._resolution_kw = math.inf
        self._held_kw = math.nan
        self._was_throttled = False

    def state(self, reading: PowerReading, expected: Expectation) -> PlantState:
        """What sets the output at this reading. Give it each reading by day, in order."""
        state = self._judged(reading, expected)
        is_still_held = abs(reading.kw - self._held_kw) < _STILL_HELD * reading.kw and reading.kw < 0.95 * expected.kw
        if state == "producing" and is_still_held and not self._was_throttled:
            return "curtailed"  # Around noon the light hardly changes, and so gives no new evidence.
        self._held_kw = reading.kw if state == "curtailed" and expected.measured else math.nan
        self._was_throttled = reading.throttled
        return state

    def _judged(self, reading: PowerReading, expected: Expectation) -> PlantState:
        kw = reading.kw
        is_flat = self._is_flat(reading, expected)
        if expected.kw > _LEAST_EXPECTED * expected.limit_kw and kw < _NOTHING_BELOW * expected.kw:
            return "outage"
        if abs(kw / expected.limit_kw - 1) < 1 - _CLIPPED_ABOVE:
            return "clipped"
        if reading.throttled:
            return "curtailed"
        if expected.measured:
            light_changed = self._least_expected < (1 - _LIGHT_CHANGED) * self._most_expected
            return "curtailed" if is_flat and light_changed and kw < 0.95 * self._most_expected else "producing"
        if expected.cover is not None and expected.cover < 0.03 and kw < 0.65 * expected.kw:
            return "curtailed"
        could_be_cloud = (expected.cover or 0) > 0.8 or self._resolution_kw > _FLAT_ALONE * kw
        return "curtailed" if is_flat and kw < 0.8 * expected.kw and not could_be_cloud else "producing"

    def _is_flat(self, reading: PowerReading, expected: Expectation) -> bool:
        time_s = reading.time.timestamp()
        kw = reading.kw
        if (change_kw := abs(kw - self._last_kw)) > 0:
            self._resolution_kw = min(self._resolution_kw, change_kw)
        self._last_kw = kw
        if not abs(kw - self._flat_kw) <= (_FLAT if expected.measured else _FLAT_ALONE) * kw:
            self._flat_since_s = time_s
            self._flat_kw = kw
            self._flat_readings = 0
            self._least_expected = self._most_expected = expected.kw
        self._flat_readings += 1
        self._least_expected = min(self._least_expected, expected.kw)
        self._most_expected = max(self._most_expected, expected.kw)
        return time_s - self._flat_since_s >= FLAT_S and self._flat_readings >= 4
