"""What a plant's controller acts on: the floor, and the reserve that must stand behind the plant."""

from dataclasses import dataclass
from typing import Self

from edge.nowcast.arrays import Floats


@dataclass(frozen=True)
class Reserve:
    """What a plant could give now with no limit on it, and what it keeps throughout the window. The gap is at risk."""

    available_kw: float
    floor_kw: float

    @classmethod
    def of(cls, available_kw: float, modelled_kw: Floats) -> Self:
        """`modelled_kw` (2, leads) is the power through the window, under the present index and under the floor.

        An array that faces away from the sun gains from cloud, so either index may give the less. A plant that gives
        less than its model now is taken to do so in shade too.
        """
        performance = min(available_kw / max(float(modelled_kw[0, 0]), 1e-9), 1)
        return cls(available_kw, min(performance * float(modelled_kw.min()), available_kw))


@dataclass(frozen=True)
class Dispatch:
    """Irradiance stays above `floor_ghi` for the next `window_s`, except with the probability `risk`."""

    window_s: float
    risk: float
    floor_ghi: float
    plant: Reserve | None
