"""The pyranometer's part of a cycle: from a reading to the sky's clear-sky index, and the summary of its past."""

import math
from dataclasses import dataclass

from edge.nowcast.irradiance.clear_sky_level import ClearSkyLevel
from edge.nowcast.irradiance.fixed_shadows import FixedShadows
from edge.nowcast.irradiance.statistics import RecentStatistics, RunningStatistics, clear_sky_index
from edge.nowcast.learning.state import Learner
from edge.nowcast.solar.sun import SunPath

_LONG_SHADOW_S = 300.0


@dataclass(frozen=True)
class Observation:
    """What the sky gave at one moment, which stands for `step_s` seconds. It verifies earlier forecasts."""

    time_s: float
    index: float
    ghi: float
    step_s: float


class IrradianceObserver:
    def __init__(self, longitude: float) -> None:
        self.clear_sky_level, self.fixed_shadows, self.statistics = (
            ClearSkyLevel(),
            FixedShadows(longitude),
            RunningStatistics(),
        )
        self._time_s = self._lit_s = -math.inf

    @property
    def learners(self) -> dict[str, Learner]:
        return {"level": self.clear_sky_level, "shadows": self.fixed_shadows}

    def observe(self, time_s: float, ghi: float, sun: SunPath, cover: float | None) -> Observation | None:
        """`cover` is the camera's, if there is one. A reading that is out of order or in a shadow gives `None`."""
        if time_s <= self._time_s or not math.isfinite(ghi):
            return None
        self._time_s = time_s
        self.clear_sky_level.add(time_s, ghi, sun, cover)
        index = self.fixed_shadows.removed(
            time_s, clear_sky_index(ghi, float(self.clear_sky_level.adapted(sun).ghi_clear[0]))
        )
        step_s = self.statistics.add(time_s, index)
        if self.fixed_shadows.falls_at(time_s):
            return None
        self._lit_s = time_s
        return Observation(time_s, index, ghi, step_s)

    @property
    def is_in_a_long_shadow(self) -> bool:
        """In a long shadow the sensor cannot tell whether the sun shines beside it."""
        return self._time_s - self._lit_s > _LONG_SHADOW_S

    def sun_out(self, time_s: float) -> bool | None:
        return None if self.fixed_shadows.falls_at(time_s) else self.statistics.sun_out(time_s)

    def in_the_open(self, time_s: float) -> RecentStatistics | None:
        """The summary of the last readings, if they are recent and saw the open sky."""
        return None if self.fixed_shadows.falls_at(time_s) else self.statistics.recent(time_s)

    def latest(self, time_s: float) -> tuple[float, float] | None:
        """The time and the index of the last of those."""
        return (recent.time_s, recent.index) if (recent := self.in_the_open(time_s)) else None

    def restart(self) -> None:
        self._time_s = self._lit_s = -math.inf
        self.statistics.restart()
        self.fixed_shadows.restart()
