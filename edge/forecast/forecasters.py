"""Every forecaster, by the name that `replay --only` takes."""

from collections.abc import Callable
from dataclasses import dataclass

from edge.forecast.scene import Forecaster
from edge.forecast.sector import Sector
from edge.forecast.shape import Shape
from edge.networks import Networks


@dataclass(frozen=True)
class Entry:
    """`say` is the forecaster's weight beside the others, before the unit has learned better."""

    make: Callable[[Networks], Forecaster]
    say: float


FORECASTERS = {
    "sector": Entry(lambda _: Sector(), say=0.8),
    "shape": Entry(lambda networks: Shape(networks.shape), say=1.0),
}
