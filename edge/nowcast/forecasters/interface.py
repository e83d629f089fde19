"""What a forecaster is given, and what it answers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.ground.view import GroundView
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import IndexLevels, RecentStatistics
from edge.nowcast.learning.state import Learner
from edge.nowcast.neighbours.view import NeighbourView
from edge.nowcast.sky.plane import PIXEL
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import SunPath

CAMERA_REACH_S = 600
HORIZON_S = 3600
COVER_LEAD_S = 300


def leads(step_s: int) -> Floats:
    """Fine steps as far as the camera sees, then whole minutes to the hour."""
    return np.concatenate([np.arange(0.0, CAMERA_REACH_S, step_s), np.arange(CAMERA_REACH_S, HORIZON_S + 1.0, 60)])


def within(lead_s: Floats, window_s: float) -> slice:
    """The leads after the present that lie in a window of time. There is always one."""
    return slice(1, max(int(lead_s.searchsorted(window_s, "right")), 2))


@dataclass(frozen=True)
class ForecastInputs:
    """The present. `sun` holds the sun at each of the N leads; a device that is missing leaves its part `None`."""

    time_s: float
    lead_s: Floats
    sun: SunPath
    levels: IndexLevels
    recent: RecentStatistics | None
    view: SkyView | None
    ground: GroundView | None = None
    neighbours: NeighbourView | None = None

    @property
    def has_a_camera(self) -> bool:
        """One that can tell how much light there is."""
        return bool(self.view or (self.ground and self.ground.irradiance))

    def since_s(self, earlier_s: float) -> Floats:
        """The time to each lead from an earlier moment, such as that of the latest frame or reading."""
        return self.lead_s + (self.time_s - earlier_s)


@dataclass(frozen=True)
class Wind:
    """How one layer of cloud moves: the azimuth that it heads for, and its angular speed at the zenith."""

    toward_deg: float
    speed_deg_s: float

    @classmethod
    def of(cls, velocity: Floats) -> Self:
        """From pixels a second on the sky plane."""
        east, south = velocity
        return cls(math.degrees(math.atan2(east, -south)) % 360, math.degrees(PIXEL * math.hypot(east, south)))


@dataclass(frozen=True)
class IndexForecast:
    """One forecaster's clear-sky index, each array (N,) by lead. Where `confidence` is 0 the forecast is "unknown".

    Some know more: the whole `mixture` of the index, the sky's cloud cover `COVER_LEAD_S` ahead, or each layer's wind.
    """

    index: Floats
    p_occluded: Floats
    confidence: Floats
    mixture: Mixture | None = None
    cover_ahead: float | None = None
    winds: tuple[Wind, ...] | None = None
    narrowing: Floats | None = None
    """The share by which its errors have been smaller than those of the sensor alone, if it keeps count of them."""

    @property
    def is_verified(self) -> bool:
        """Whether it has corrected its own mean by the readings, so that the blend need not."""
        return self.narrowing is not None


class Evidence(Enum):
    """What a forecast rests on. The blend goes by this, and never by a forecaster's name."""

    SENSOR_HISTORY = auto()
    """The pyranometer's own past."""
    TRACKED_CLOUDS = auto()
    """Single clouds that are followed across the sky to the sun."""
    SKY_STATISTICS = auto()
    """The amount of cloud around the sun. Like tracking, this needs frames that are close together in time."""
    PICTURE_BRIGHTNESS = auto()
    """The light that one picture shows, which holds even where no cloud can be followed."""
    GROUND_SHADOWS = auto()
    """The shadows themselves, seen on the ground by cameras or by sensors upwind."""


class Answer(NamedTuple):
    """What one forecaster said in one cycle. The `forecast` is `None` if it lacked its inputs.

    `weight` is its share among the forecasters that track clouds, before the unit has learned better.
    """

    name: str
    evidence: Evidence
    weight: float
    forecast: IndexForecast | None


@dataclass(frozen=True)
class Answers:
    """Those of every forecaster that the unit runs, always in the same order."""

    each: tuple[Answer, ...] = ()

    def __iter__(self) -> Iterator[Answer]:
        return iter(self.each)

    def first(self, evidence: Evidence) -> IndexForecast | None:
        return found[0] if (found := self._of(evidence)) else None

    def surest(self, evidence: Evidence) -> IndexForecast | None:
        """At each lead, that of whichever is most confident."""
        if len(found := self._of(evidence)) < 2:
            return found[0] if found else None
        table = np.array([(each.index, each.p_occluded, each.confidence) for each in found])
        index, p_occluded, confidence = np.take_along_axis(table, table[:, 2:].argmax(axis=0)[None], axis=0)[0]
        return IndexForecast(index, p_occluded, confidence)

    def _of(self, evidence: Evidence) -> list[IndexForecast]:
        return [forecast for _, its_evidence, _, forecast in self.each if forecast and its_evidence is evidence]

    @property
    def forecasts(self) -> list[IndexForecast]:
        return [answer.forecast for answer in self if answer.forecast]


class Forecaster(Protocol):
    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        """The clear-sky index by lead, or `None` when the inputs lack what this forecaster needs."""


@runtime_checkable
class LearningForecaster(Forecaster, Learner, Protocol):
    """A forecaster that learns from the pyranometer, and whose learning is stored."""

    def update(self, observation: Observation) -> None: ...

    def restart(self) -> None:
        """Forget the recent past, but not what it taught."""


@runtime_checkable
class MapForecaster(Protocol):
    def maps(self, view: SkyView, lead_s: Sequence[int]) -> Grid:
        """The cloud map at each lead: (leads, size, size)."""
