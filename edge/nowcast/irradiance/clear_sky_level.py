"""Adapt the clear-sky model to the site: its air, its altitude, and how level and how true the sensor is."""

import math

import numpy as np

from edge.nowcast.arrays import Floats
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
        self._clear_s = np.zeros(len(_KNOTS_DEG))
        self._ratios = np.ones(len(_KNOTS_DEG))
        self._factors = np.ones(len(_KNOTS_DEG))
        self._time_s = -math.inf
        self._steady_s = 0.0
        self._mean = 0.0

    def adapted(self, sun: SunPath) -> SunPath:
        factors = np.interp(_from_the_east_deg(sun), _KNOTS_DEG, self._factors)
        return SunPath(sun.direction, sun.ghi_clear * factors, sun.beam_share)

    def add(self, time_s: float, ghi: float, sun: SunPath, cover: float | None) -> None:
        """Take in a reading, with the model's `sun` at that time and the camera's cloud `cover`, if there is one."""
        ratio = ghi / max(float(sun.ghi_clear[0]), 1)
        step_s = time_s - self._time_s
        self._time_s = time_s
        plausible = _PLAUSIBLE[0] < ratio < _PLAUSIBLE[1] and (cover is None or cover < 0.3)
        steady = plausible and 0 < step_s < SPELL_S and abs(ratio - self._mean) < _STEADY
        self._steady_s = self._steady_s + step_s if steady else 0.0
        self._mean -= math.expm1(-abs(step_s) / _STEADY_MEAN_S) * (ratio - self._mean)
        if self._steady_s >= SPELL_S:
            self._learn(sun, ratio, step_s)

    def _learn(self, sun: SunPath, ratio: float, step_s: float) -> None:
        """Move the two knots on either side of the sun toward the `ratio`."""
        knots = np.arange(len(_KNOTS_DEG))
        gained_s = step_s * np.maximum(1 - abs(knots - np.interp(_from_the_east_deg(sun), _KNOTS_DEG, knots)), 0)
        self._clear_s = np.minimum(self._clear_s + gained_s, _MEMORY_S)
        self._ratios += gained_s / np.maximum(self._clear_s, 1e-9) * (ratio - self._ratios)
        self._pool()

    def _pool(self) -> None:
        self._factors = 1 + _SHARING @ (self._clear_s * (self._ratios - 1)) / (_SHARING @ self._clear_s + _PRIOR_S)

    def get_state(self) -> State:
        return {"clear_s": self._clear_s, "ratios": self._ratios}

    def set_state(self, state: State) -> None:
        self._clear_s[:], self._ratios[:] = state["clear_s"], state["ratios"]
        self._pool()


def _from_the_east_deg(sun: SunPath) -> Floats:
    return 90 - np.copysign(np.degrees(np.arccos(sun.direction[:, 2])), sun.direction[:, 0])
