"""What a plant's controller acts on: the floor, and the reserve that must stand behind the plant."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reserve:
    """What a plant could give now with no limit on it, and what it keeps throughout the window. The gap is at risk."""

    available_kw: float
    floor_kw: float
    limit_kw: float | None = None
    """The most that it should give now, if it has a ramp limit."""


@dataclass(frozen=True)
class Dispatch:
    """Irradiance stays above `floor_ghi` for the next `window_s`, except with the probability `risk`."""

    window_s: float
    risk: float
    floor_ghi: float
    plant: Reserve | None
