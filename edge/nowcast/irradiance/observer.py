"""From a sound reading to the sky's clear-sky index, and the summary of its past."""

import math
from dataclasses import dataclass

from edge.nowcast.irradiance.clear_sky_level import ClearSkyLevel
from edge.nowcast.irradiance.fixed_shadows import FixedShadows
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, RecentStatistics, RunningStatistics, clear_sky_index
from edge.nowcast.learning.state import Learner
from edge.nowcast.solar.sun import SunPath

_LONG_SHADOW_S = 300.0
_CLOUDY_SHARE = 0.1  # Of the last ten minutes. After that much cloud, a dip in a fixed shadow may well be more of it.


@dataclass(frozen=True)
class Observation:
    """What the sky gave at one moment, which stands for `step_s` seconds. It verifies earlier forecasts."""

    time_s: float
    index: float
    ghi: float
    step_s: float


class IrradianceObserver:
    def __init__(self, longitude: float) -> None:
        self.clear_sky_level = ClearSkyLevel()
        self.fixed_shadows = FixedShadows(longitude)
        self.statistics = RunningStatistics()
        self._time_s = self._lit_s = -math.inf
        self.shows_shade = False
        """Whether the latest reading means that cloud covers the sun. Where a fixed shadow leaves a doubt, it does."""

    @property
    def learners(self) -> dict[str, Learner]:
        return {"level": self.clear_sky_level, "shadows": self.fixed_shadows}

    def observe(self, time_s: float, ghi: float, sun: SunPath, cover: float | None) -> Observation | None:
        """`cover` is the camera's, if there is one. A reading that is out of order or in a shadow gives `None`."""
        if time_s <= self._time_s or not math.isfinite(ghi):
            return None
        self._time_s = time_s
        self.clear_sky_level.add(time_s, ghi, sun, cover)
        measured = self._index(ghi, sun)
        index = self.fixed_shadows.removed(time_s, measured)
        was_cloudy = (recent := self.statistics.recent(time_s)) and recent.occluded_means[2] > _CLOUDY_SHARE
        self.shows_shade = (measured if was_cloudy or self.fixed_shadows.is_in_doubt else index) < OCCLUDED_BELOW
        step_s = self.statistics.add(time_s, index)
        if self.fixed_shadows.falls_at(time_s):
            return None
        self._lit_s = time_s
        return Observation(time_s, index, ghi, step_s)

    def observe_shadows(self, time_s: float, ghi: float, sun: SunPath) -> None:
        """Look for fixed shadows in a reading that is too dim to use. Until it is learned, a shadow makes it so."""
        self.fixed_shadows.removed(time_s, self._index(ghi, sun))

    def _index(self, ghi: float, sun: SunPath) -> float:
        return clear_sky_index(ghi, float(self.clear_sky_level.adapted(sun).ghi_clear[0]))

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
