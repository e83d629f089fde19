"""What the sensors nearby show at one moment."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.neighbours.shadow_field import ShadowField

_STALE_S = 60.0


@dataclass(frozen=True)
class NeighbourReading:
    """`ghi` is NaN if the neighbour has failed to give a reading."""

    name: str
    time: datetime
    ghi: float


@dataclass(frozen=True)
class Series:
    """One sensor's recent clear-sky index, on the scale of the unit's own. `place_m` is east then north of the unit."""

    name: str
    place_m: Floats
    time_s: Floats
    index: Floats

    def at(self, time_s: float, otherwise: float) -> float:
        """The index at that time, or `otherwise` if the sensor had long been silent by then."""
        is_known = len(self.time_s) and time_s - self.time_s[-1] < _STALE_S
        return float(np.interp(time_s, self.time_s, self.index)) if is_known else otherwise


@dataclass(frozen=True)
class NeighbourView:
    """`neighbours` has an entry for each that is configured. One that is left out has no readings.

    The `field` is known once shadows have passed. Its velocity `is_measured` if the sensors' lags leave no doubt of it.
    """

    own: Series
    neighbours: tuple[Series, ...]
    mean_index: float
    field: ShadowField | None
    is_measured: bool

    @property
    def in_use(self) -> list[Series]:
        return [each for each in self.neighbours if len(each.time_s)]

    @property
    def velocity(self) -> Floats | None:
        return self.field.velocity if self.field and self.is_measured else None
