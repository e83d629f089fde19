"""A log reduced to means over ten minutes, in which the flashes at the edges of clouds have gone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.quality_checks import HIGH_SUN
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import Log

SPAN_S = 600.0


@dataclass(frozen=True)
class Means:
    """Arrays are (N,), with an element for each span that has readings. `step_s` is the log's own usual step."""

    time_s: Floats
    ghi: Floats
    ghi_clear: Floats
    sun_is_high: Mask
    step_s: float

    @classmethod
    def of(cls, log: Log, sun: Sun) -> Self:
        starts = np.flatnonzero(np.diff(log.time_s // SPAN_S, prepend=-np.inf))
        counts = np.diff(starts, append=len(log))
        time_s, ghi = (np.add.reduceat(column, starts) / counts for column in (log.time_s, log.ghi))
        path = sun.at(time_s)
        steps_s = np.diff(log.time_s[:10_000])
        step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
        return cls(time_s, ghi, path.ghi_clear, path.direction[:, 2] > HIGH_SUN, step_s)

    @property
    def index(self) -> Floats:
        """The clear-sky index while the sun is high."""
        return self.ghi[self.sun_is_high] / self.ghi_clear[self.sun_is_high]
