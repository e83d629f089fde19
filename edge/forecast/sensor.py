"""The pyranometer's half of a cycle: from a reading to the sky's clear-sky index, and the summary of its past."""

import math
from dataclasses import dataclass

from edge.forecast.fixed_shadows import FixedShadows
from edge.forecast.level import ClearLevel
from edge.forecast.recent import SensorHistory, clear_sky_index
from edge.memory import Learner
from edge.sky.sun import SunPath

_HELD_S = 300.0


@dataclass(frozen=True)
class Grade:
    """What the sky gave at one moment, which stands for `step_s` seconds. It grades the forecasts that aimed at it."""

    time_s: float
    index: float
    ghi: float
    step_s: float


class Sensor:
    def __init__(self, longitude: float) -> None:
        self.level, self.shadows, self.history = ClearLevel(), FixedShadows(longitude), SensorHistory()
        self._time_s = self._lit_s = -math.inf

    @property
    def learners(self) -> dict[str, Learner]:
        return {"level": self.level, "shadows": self.shadows}

    def take(self, time_s: float, ghi: float, sun: SunPath, cover: float | None) -> Grade | None:
        """`cover` is the camera's, if there is one. A reading that is out of order or in a shadow grades nothing."""
        if time_s <= self._time_s or not math.isfinite(ghi):
            return None
        self._time_s = time_s
        self.level.add(time_s, ghi, sun, cover)
        index = self.shadows.removed(time_s, clear_sky_index(ghi, float(self.level.adapted(sun).ghi_clear[0])))
        step_s = self.history.add(time_s, index)
        if self.shadows.falls_at(time_s):
            return None
        self._lit_s = time_s
        return Grade(time_s, index, ghi, step_s)

    @property
    def has_lost_the_sky(self) -> bool:
        """In a long shadow the sensor cannot tell whether the sun shines beside it."""
        return self._time_s - self._lit_s > _HELD_S

    def sun_out(self, time_s: float) -> bool | None:
        return None if self.shadows.falls_at(time_s) else self.history.sun_out(time_s)

    def latest(self, time_s: float) -> tuple[float, float] | None:
        """The time and the index of the last reading, if that is recent and saw the open sky."""
        recent = None if self.shadows.falls_at(time_s) else self.history.recent(time_s)
        return (recent.time_s, recent.index) if recent else None

    def restart(self) -> None:
        self._time_s = self._lit_s = -math.inf
        self.history.restart()
        self.shadows.restart()
