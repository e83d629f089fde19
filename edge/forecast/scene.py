"""What a forecaster is given, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from edge.arrays import Floats, Grid
from edge.forecast.mixture import Mixture
from edge.forecast.recent import Levels, Recent
from edge.forecast.result import Wind
from edge.forecast.sensor import Grade
from edge.memory import Learner
from edge.shadow.view import GroundView
from edge.sky.sun import SunPath
from edge.sky.view import View

CAMERA_REACH_S = 600
HORIZON_S = 3600
COVER_LEAD_S = 300


def leads(step_s: int) -> Floats:
    """Fine steps as far as the camera sees, then whole minutes to the hour."""
    return np.concatenate([np.arange(0.0, CAMERA_REACH_S, step_s), np.arange(CAMERA_REACH_S, HORIZON_S + 1.0, 60)])


@dataclass(frozen=True)
class Scene:
    """The present. `sun` holds the sun at each of the N leads; a device that is missing leaves its part `None`."""

    time_s: float
    lead_s: Floats
    sun: SunPath
    levels: Levels
    recent: Recent | None
    view: View | None
    ground: GroundView | None = None

    @property
    def has_a_camera(self) -> bool:
        """One that can tell how much light there is."""
        return bool(self.view or (self.ground and self.ground.light))


@dataclass(frozen=True)
class Outlook:
    """One forecaster's answer, each (N,) by lead. Where `confidence` is 0 the answer is "unknown".

    Some know more: the whole `mixture` of the index, the sky's cloud cover `COVER_LEAD_S` ahead, or each layer's wind.
    """

    index: Floats
    p_occluded: Floats
    confidence: Floats
    mixture: Mixture | None = None
    cover_ahead: float | None = None
    winds: tuple[Wind, ...] | None = None


class Forecaster(Protocol):
    def forecast(self, scene: Scene) -> Outlook | None:
        """The clear-sky index by lead, or `None` when the scene lacks what this forecaster needs."""


@runtime_checkable
class Pupil(Forecaster, Learner, Protocol):
    """A forecaster that learns from the pyranometer, and whose learning is stored."""

    def grade(self, grade: Grade) -> None: ...

    def restart(self) -> None:
        """Forget the recent past, but not what it taught."""


@runtime_checkable
class Mapmaker(Protocol):
    def maps(self, view: View, lead_s: Sequence[int]) -> Grid:
        """The cloud map at each lead: (leads, size, size)."""
