"""Adapt the clear-sky model to the site: its air, its altitude, and how level and how true the sensor is."""

import math

import numpy as np

from edge.nowcast.kernels.tables import place_among, value_at
from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel, vector_step
from edge.nowcast.learning.state import State
from edge.nowcast.solar.sun import SunPath

SPELL_S = 600.0
"""The light must be steady for this long to pass for a clear sky."""

_STEADY = 0.02  # How far the ratio to the model may stray from its mean of the last minutes.
_STEADY_MEAN_S = 180.0
_PLAUSIBLE = (0.72, 1.6)
_ELEVATIONS_DEG = np.array([3, 6, 10, 15, 22, 32, 45, 65, 90.0])
_KNOTS_DEG = np.concatenate([_ELEVATIONS_DEG, 180 - _ELEVATIONS_DEG[-2::-1]])
"""From the eastern horizon to the western: mornings and afternoons differ."""
_PRIOR_S, _MEMORY_S = 900.0, 3 * 3600.0  # In clear seconds at one knot.
_SHARING = np.eye(len(_KNOTS_DEG)) + 0.25 * np.exp(-abs(np.subtract.outer(*[np.arange(len(_KNOTS_DEG))] * 2)) / 2)


class ClearSkyLevel:
    def __init__(self) -> None:
        self._clear_s, self._ratios = np.zeros(len(_KNOTS_DEG)), np.ones(len(_KNOTS_DEG))
        self._factors = np.ones(len(_KNOTS_DEG))
        self._time_s, self._steady_s, self._mean = -math.inf, 0.0, 0.0

    def adapted(self, sun: SunPath) -> SunPath:
        return SunPath(sun.direction, _scaled(sun.ghi_clear, sun.direction, self._factors), sun.beam_share)

    def add(self, time_s: float, ghi: float, sun: SunPath, cover: float | None) -> None:
        """Take in a reading, with the model's `sun` at that time and the camera's cloud `cover`, if there is one."""
        ratio, step_s, self._time_s = ghi / max(float(sun.ghi_clear[0]), 1), time_s - self._time_s, time_s
        plausible = _PLAUSIBLE[0] < ratio < _PLAUSIBLE[1] and (cover is None or cover < 0.3)
        steady = plausible and 0 < step_s < SPELL_S and abs(ratio - self._mean) < _STEADY
        self._steady_s = self._steady_s + step_s if steady else 0.0
        self._mean -= math.expm1(-abs(step_s) / _STEADY_MEAN_S) * (ratio - self._mean)
        if self._steady_s >= SPELL_S:
            _teach(self._clear_s, self._ratios, sun.direction, ratio, step_s)
            self._pool()

    def _pool(self) -> None:
        self._factors = 1 + _SHARING @ (self._clear_s * (self._ratios - 1)) / (_SHARING @ self._clear_s + _PRIOR_S)

    def get_state(self) -> State:
        return {"clear_s": self._clear_s, "ratios": self._ratios}

    def set_state(self, state: State) -> None:
        self._clear_s[:], self._ratios[:] = state["clear_s"], state["ratios"]
        self._pool()


@vector_step
def _place(directions: Matrix, n: int, near: float) -> float:
    """The fractional index of one of the sun's directions among the knots."""
    elevation_deg = math.degrees(math.asin(min(max(directions[n, 2], -1.0), 1.0)))
    return place_among(_KNOTS_DEG, elevation_deg if directions[n, 0] >= 0 else 180 - elevation_deg, near)


@vector_kernel
def _scaled(ghi_clear: Vector, directions: Matrix, factors: Vector) -> Vector:
    scaled, place = np.empty(len(directions)), 0.0
    for n in range(len(scaled)):
        place = _place(directions, n, place)
        scaled[n] = ghi_clear[n] * value_at(factors, place)
    return scaled


@vector_kernel
def _teach(clear_s: Vector, ratios: Vector, directions: Matrix, ratio: float, step_s: float) -> None:
    """Move the two knots on either side of the sun toward the `ratio`."""
    place = _place(directions, 0, 0.0)
    for knot in range(len(ratios)):
        gained_s = step_s * max(1 - abs(knot - place), 0.0)
        clear_s[knot] = min(clear_s[knot] + gained_s, _MEMORY_S)
        ratios[knot] += gained_s / max(clear_s[knot], 1e-9) * (ratio - ratios[knot])
