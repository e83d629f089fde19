"""What a forecaster is given, and what it answers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from edge.arrays import Floats
from edge.forecast.recent import Levels, Recent
from edge.sky.sun import SunPath
from edge.sky.view import View

CAMERA_REACH_S = 600
HORIZON_S = 3600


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


@dataclass(frozen=True)
class Outlook:
    """One forecaster's answer, each (N,) by lead. Where `confidence` is 0 the answer is "unknown"."""

    index: Floats
    p_occluded: Floats
    confidence: Floats


class Forecaster(Protocol):
    def forecast(self, scene: Scene) -> Outlook | None:
        """The clear-sky index by lead, or `None` when the scene lacks what this forecaster needs."""
