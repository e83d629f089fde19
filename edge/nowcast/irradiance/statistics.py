"""Running statistics of the clear-sky index, which is the measured irradiance over that of a cloudless sky."""

import math
from dataclasses import dataclass

from edge.nowcast.arrays import Floats

OCCLUDED_BELOW = 0.65
"""The clear-sky index under which the sun counts as covered."""

SUN_OUT_ABOVE = 0.85
"""The index above which nothing to speak of is in the beam."""

MAX_INDEX = 2.0

MEAN_SPANS_S = (30.0, 120.0, 600.0, 3600.0)
"""The time constants of the running means."""

_VARIABILITY_SPANS_S = (90.0, 900.0)
_LEVEL_MEMORY_S = 900.0  # Counted only while the sun is in that state.
_SAME_MOMENT_S = 10.0
_RESTART_S = 3 * 3600.0


def clear_sky_index(ghi: float, ghi_clear: float) -> float:
    """Near the horizon both are tiny and the model is poor, so the ratio is bounded."""
    return min(max(ghi, 0.0) / max(ghi_clear, 1.0), MAX_INDEX)


def sun_is_out(index: float) -> bool | None:
    return True if index > SUN_OUT_ABOVE else False if index < OCCLUDED_BELOW else None


@dataclass(frozen=True)
class IndexLevels:
    """The usual index with the sun out, and with it covered."""

    sunny: float = 1.0
    shaded: float = 0.4

    def index(self, p_occluded: Floats) -> Floats:
        return self.sunny + (self.shaded - self.sunny) * p_occluded


@dataclass(frozen=True)
class RecentStatistics:
    """The latest `index`, read at `time_s`, and its `means` over each of `MEAN_SPANS_S`; likewise for occlusion.

    `variability` is how much the index has changed in half a minute, just now and of late. `transition_rate` is how
    often in a minute the sun has come or gone.
    """

    time_s: float
    index: float
    means: tuple[float, ...]
    occluded_means: tuple[float, ...]
    variability: tuple[float, ...]
    transition_rate: float

    @property
    def occluded(self) -> bool:
        return self.index < OCCLUDED_BELOW


class RunningMean:
    """An exponential mean over uneven steps. It starts as a plain mean, so the first value does not linger."""

    def __init__(self, span_s: float, value: float = 0.0, weight: float = 0.0) -> None:
        self._span_s = span_s
        self.value = value
        self._weight = weight

    def add(self, value: float, step_s: float) -> float:
        if (share := -math.expm1(-step_s / self._span_s)) > 0:
            self._weight += share * (1 - self._weight)
            self.value += share / self._weight * (value - self.value)
        return self.value


class RunningStatistics:
    def __init__(self) -> None:
        self._sunny = RunningMean(_LEVEL_MEMORY_S, IndexLevels().sunny, weight=0.1)
        self._shaded = RunningMean(_LEVEL_MEMORY_S, IndexLevels().shaded, weight=0.1)
        self.restart()

    def restart(self) -> None:
        self._latest: RecentStatistics | None = None
        self._cadence_s = 60.0
        self._longest_wait_s = 0.0
        self._means = [RunningMean(span_s) for span_s in MEAN_SPANS_S]
        # A first reading says little about the hour, so these start from a changeable sky.
        self._occluded_means = [RunningMean(span_s, 0.4, weight=-math.expm1(-20 / span_s)) for span_s in MEAN_SPANS_S]
        self._variability = [RunningMean(span_s, 0.03, weight=20 / span_s) for span_s in _VARIABILITY_SPANS_S]
        self._transition_rate = RunningMean(_VARIABILITY_SPANS_S[-1], 0.1, weight=0.1)

    def add(self, time_s: float, index: float) -> float:
        """Take in a reading later than the last, and return the seconds that it stands for."""
        if self._latest and time_s - self._latest.time_s > _RESTART_S:
            self.restart()
        last = self._latest
        waited_s = time_s - last.time_s if last else 5.0
        step_s = min(waited_s, 3 * self._cadence_s)
        self._cadence_s += 0.3 * (step_s - self._cadence_s)
        if last:  # A quick sensor must be missed quickly, also just after a start.
            self._longest_wait_s = max(waited_s, 0.8 * self._longest_wait_s)
        occluded = index < OCCLUDED_BELOW
        (self._shaded if occluded else self._sunny).add(index, step_s)
        change = abs(index - last.index) * (30 / max(waited_s, 2)) ** 0.7 if last else 0.0
        self._latest = RecentStatistics(
            time_s,
            index,
            tuple(mean.add(index, waited_s) for mean in self._means),
            tuple(mean.add(occluded, waited_s) for mean in self._occluded_means),
            tuple(mean.add(change, step_s) for mean in self._variability),
            self._transition_rate.add(60 / waited_s * (last is not None and last.occluded != occluded), step_s),
        )
        return step_s

    def recent(self, time_s: float) -> RecentStatistics | None:
        """The summary, unless the sensor has missed more than a couple of its turns."""
        pace_s = min(self._cadence_s, self._longest_wait_s or math.inf)
        if self._latest and time_s - self._latest.time_s <= min(max(2.5 * pace_s, 30), 900):
            return self._latest
        return None

    def sun_out(self, time_s: float) -> bool | None:
        """Whether the sun shines at that moment, if a reading from then says so plainly."""
        if self._latest is None or abs(time_s - self._latest.time_s) > _SAME_MOMENT_S:
            return None
        return sun_is_out(self._latest.index)

    @property
    def levels(self) -> IndexLevels:
        return IndexLevels(self._sunny.value, self._shaded.value)

    @property
    def usual_occlusion(self) -> float:
        """How often the sun was covered in the last hour that it was up; even odds before any reading."""
        return self._latest.occluded_means[-1] if self._latest else 0.5
