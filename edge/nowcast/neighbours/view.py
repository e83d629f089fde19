"""What the sensors nearby show at one moment."""

from dataclasses import dataclass
from datetime import datetime

from edge.nowcast.arrays import Floats
from edge.nowcast.neighbours.shadow_field import ShadowField


@dataclass(frozen=True)
class NeighbourReading:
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
    def velocity(self) -> Floats | None:
        return self.field.velocity if self.field and self.is_measured else None
