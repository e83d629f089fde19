"""How a plant's measured power compares with what its model makes of the pyranometer's reading.

The ratio is the product of three parts, which change ever more slowly: that of the last minutes, that of the last
hours, and that of the sun's position, which holds shading and any error in the configured tilt.
"""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.learning.state import State
from edge.nowcast.solar.sun import SunPath

SHORTFALL = 0.15
"""A lasting loss of this share is reported. The weather's warmth alone moves the output by up to half as much."""

_CELL_DEG = 5
_CELLS = (90 // _CELL_DEG + 1, 360 // _CELL_DEG)
_WRAP = 2  # The cells from either side of north that are repeated on the other.
_CELL_PRIOR_S, _CELL_MEMORY_S = 100.0, 6000.0  # The sun spends about 1,000 s in a cell each day.
_SUN_OUT = (0.5, 0.9)  # Of the index. Shading and tilt matter only as far as there is a beam.
_STEADY_RECENT_S, _CHANGING_RECENT_S, _RECENT_LIFE_S = 20.0, 300.0, 5400.0
_HOURS_S, _USUAL_S = 5 * 3600.0, 100 * 3600.0  # Of daylight.
_LEAST_EVIDENCE = 0.1  # Of the hours' memory, at full power.


class _Ratio:
    """Of two exponential means, so that strong light counts the most."""

    def __init__(self, prior: float = 0.0) -> None:
        self.sums = np.full(2, prior)

    def add(self, measured: float, expected: float, share: float) -> None:
        self.sums += share * (np.array([measured, expected]) - self.sums)

    @property
    def value(self) -> float:
        return float((self.sums[0] + 1e-9) / (self.sums[1] + 1e-9))


class Performance:
    """Powers are given as shares of the plant's rating."""

    def __init__(self) -> None:
        self._cells = np.zeros((2, *_CELLS))  # Seconds of sun times the ratio that they showed, and those seconds.
        self._by_position = np.ones(_CELLS)
        self._hours = _Ratio(prior=0.01)
        self._usual = 1.0
        self._pooled_s = -math.inf
        self.restart()

    def restart(self) -> None:
        self._recent = _Ratio()
        self._time_s = self._recent_s = -math.inf

    @property
    def shortfall(self) -> float | None:
        """The share that has lately been missing, beside what this plant usually gives, if that is to be reported."""
        missing = 1 - self._hours.value / self._usual
        return missing if missing > SHORTFALL and self._hours.sums[1] > _LEAST_EVIDENCE else None

    def gain(self, time_s: Floats, index: Floats, sun: SunPath) -> Floats:
        """The factor (..., N) on the model's power, at these times and under this `index` (..., N)."""
        lasting = np.exp(-abs(time_s - self._recent_s) / _RECENT_LIFE_S)
        return self.of_the_position(index, sun) * self._hours.value * (1 + (self._recent.value - 1) * lasting)

    def assume(self, time_s: float, ratio: float) -> None:
        """Take this as the part of the last minutes, in place of what was measured."""
        self._recent.sums[:] = ratio, 1
        self._recent_s = time_s

    def add(self, time_s: float, measured: float, modelled: float, index: float, sun: SunPath, *, steady: bool) -> None:
        """Compare one reading with the model. Under a `steady` sky, plant and pyranometer are in the same light."""
        waited_s = time_s - self._time_s
        self._time_s = self._recent_s = time_s
        step_s = min(waited_s, 900) if waited_s < 3600 else 5.0
        expected = modelled * float(self.of_the_position(np.array([index]), sun)[0])
        self._hours.add(measured, expected, -math.expm1(-step_s / _HOURS_S))
        recent_s = _STEADY_RECENT_S if steady else _CHANGING_RECENT_S
        self._recent.add(measured, expected * self._hours.value, -math.expm1(-waited_s / recent_s))
        if self._hours.value > (1 - SHORTFALL) * self._usual:
            self._usual += step_s / _USUAL_S * (self._hours.value - self._usual)
        if steady and index > _SUN_OUT[1] and self._hours.value > 0.2:
            self._add_to_a_cell(measured / (modelled * self._hours.value), step_s, sun)
        if abs(time_s - self._pooled_s) > 600:
            self._pooled_s = time_s
            self._pool()

    def _add_to_a_cell(self, ratio: float, step_s: float, sun: SunPath) -> None:
        row, column = np.rint(_place(sun)[:, 0]).astype(int)
        cell = self._cells[:, row, column % _CELLS[1]]
        cell += step_s * np.array([min(ratio, 3), 1])
        cell *= min(_CELL_MEMORY_S / cell[1], 1)

    def _pool(self) -> None:
        """Each cell borrows from its neighbours, since the sun's track moves with the seasons."""
        padded = (cv2.copyMakeBorder(each, 0, 0, _WRAP, _WRAP, cv2.BORDER_WRAP) for each in self._cells)
        total, seconds = (
            cv2.GaussianBlur(each, (5, 9), 0.5, sigmaY=1.0, borderType=cv2.BORDER_REPLICATE)[:, _WRAP:-_WRAP]
            for each in padded
        )
        self._by_position = (total + _CELL_PRIOR_S) / (seconds + _CELL_PRIOR_S)

    def of_the_position(self, index: Floats, sun: SunPath) -> Floats:
        rows, columns = _place(sun)
        by_azimuth = Resampler(np.arange(float(_CELLS[0])), rows)(self._by_position)
        left, share = np.divmod(columns, 1)
        before, after = (by_azimuth[np.arange(len(rows)), (left.astype(int) + step) % _CELLS[1]] for step in (0, 1))
        in_sun = before + share * (after - before)
        return 1 + (in_sun - 1) * np.interp(index, _SUN_OUT, (0, 1))

    def get_state(self) -> State:
        return {"cells": self._cells, "hours": self._hours.sums, "usual": np.array(self._usual)}

    def set_state(self, state: State) -> None:
        self._cells[:] = state["cells"]
        self._hours.sums[:] = state["hours"]
        self._usual = float(state["usual"])
        self._pool()


def _place(sun: SunPath) -> Floats:
    return np.array([np.maximum(sun.elevation_deg, 0), sun.azimuth_deg]) / _CELL_DEG
