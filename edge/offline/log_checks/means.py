"""A log reduced to means over ten minutes, in which the flashes at the edges of clouds have gone."""

from dataclasses import dataclass
from typing import Self

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.quality_checks import HIGH_SUN
from edge.nowcast.solar.sun import Sun
from edge.offline.averages import means_by, usual_step_s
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
        time_s, ghi = means_by(log.time_s // SPAN_S, log.time_s, log.ghi)
        path = sun.at(time_s)
        step_s = usual_step_s(log.time_s[:10_000])
        return cls(time_s, ghi, path.ghi_clear, path.direction[:, 2] > HIGH_SUN, step_s)

    @property
    def index(self) -> Floats:
        """The clear-sky index while the sun is high."""
        return self.ghi[self.sun_is_high] / self.ghi_clear[self.sun_is_high]
