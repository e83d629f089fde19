"""Check a unit's floors against what follows, and make them more or less cautious until they keep their risk."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, bounded
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.state import State

_FIRST_CAUTION, _LEAST_CAUTION, _MOST_CAUTION = 0.3, -0.3, 4.0
"""In log odds. A long clear spell has no shortfalls, and must not leave the floor careless."""
_RATE = 0.15
"""The caution that one whole window of shortfall adds, as in Gibbs and Candès' adaptive conformal inference."""
_MEMORY_S = 100 * 3600.0
_MOST_OPEN = 12  # Windows that overlap more than this only repeat one another.


class Tally(NamedTuple):
    """The `hours` of floors that were checked, the share of them that were `short`, the `risk`, and the `caution`."""

    hours: float
    short: float | None
    risk: float
    caution: float


class FloorTallies(NamedTuple):
    sensor_alone: Tally
    with_camera: Tally


@dataclass
class _Open:
    """A floor at each risk, whose window lasts until `end_s`. It stands for the floors of `span_s` seconds."""

    end_s: float
    floors: Floats
    with_camera: bool
    span_s: float
    lowest: float = math.inf


class FloorRecord:
    """Each table has a row for the sensor alone, and one for the sensor with a camera."""

    def __init__(self, window_s: float, risks: Floats) -> None:
        self._window_s = window_s
        self._risks = risks
        self._caution = np.full((2, len(risks)), _FIRST_CAUTION)
        self._seconds = np.zeros((2, 2))  # Those that were checked, and those that were short, at the first risk.
        self.restart()

    def restart(self) -> None:
        self._open: deque[_Open] = deque(maxlen=_MOST_OPEN + 2)
        self._opened_s = -math.inf

    def caution(self, with_camera: bool) -> Floats:
        """What to add to the log odds of a shortfall, at each risk."""
        return self._caution[int(with_camera)]

    @property
    def tallies(self) -> FloorTallies:
        rows = zip(self._seconds.tolist(), self._caution[:, 0].tolist(), strict=True)
        risk = float(self._risks[0])
        return FloorTallies._make(
            Tally(all_s / 3600, short_s / all_s if all_s else None, risk, caution) for (all_s, short_s), caution in rows
        )

    def open(self, time_s: float, floors: Floats, *, with_camera: bool) -> None:
        if (waited_s := time_s - self._opened_s) >= self._window_s / _MOST_OPEN:
            self._opened_s = time_s
            self._open.append(_Open(time_s + self._window_s, floors, with_camera, min(waited_s, self._window_s)))

    def update(self, observation: Observation) -> None:
        for window in self._open:
            if observation.time_s <= window.end_s:
                window.lowest = min(window.lowest, observation.index)
        while self._open and self._open[0].end_s <= observation.time_s:
            if math.isfinite((window := self._open.popleft()).lowest):
                self._learn(window)

    def _learn(self, window: _Open) -> None:
        row = int(window.with_camera)
        is_short = window.lowest < window.floors
        caution = self._caution[row] + _RATE * window.span_s / self._window_s * (is_short - self._risks)
        self._caution[row] = bounded(caution, _LEAST_CAUTION, _MOST_CAUTION)
        self._seconds[row] *= 1 - window.span_s / _MEMORY_S
        self._seconds[row] += window.span_s, window.span_s * is_short[0]

    def get_state(self) -> State:
        return {"caution": self._caution, "seconds": self._seconds, "event": np.append(self._window_s, self._risks)}

    def set_state(self, state: State) -> None:
        """What was learned of another window or risk does not hold for this one."""
        if np.array_equal(state["event"], self.get_state()["event"]):
            self._caution[:] = state["caution"]
            self._seconds[:] = state["seconds"]
