"""Correct the forecast of cloud cover by how earlier ones turned out. The camera grades itself; it needs no sensor."""

import numpy as np

from edge.forecast.ledger import Ledger
from edge.forecast.recent import RunningMean
from edge.forecast.regression import Regression, stacked
from edge.forecast.scene import COVER_LEAD_S
from edge.sky.view import MAX_GAP_S

_SPANS_S = (300.0, 1800.0)
_PRIOR = {"rolled": [0.5], "coming": [0.5], "to the mean of 1800 s": [0.15]}
_STIFFNESS, _INDEPENDENT_S = 0.05, 200.0
_LEAD_S = np.array([float(COVER_LEAD_S)])


class CoverAhead:
    def __init__(self) -> None:
        self.regression = Regression(_PRIOR, np.ones((1, 1)), _STIFFNESS, logistic=False)
        self.restart()

    def restart(self) -> None:
        self._time_s, self._ledger = -np.inf, Ledger(_LEAD_S)

    def growth(self, time_s: float, cover: float, rolled: float, coming: float) -> float:
        """By how much the `cover` will grow, given what the network has `rolled` it to, and what the wind brings."""
        if not 0 < time_s - self._time_s <= MAX_GAP_S:
            self._means = [RunningMean(span_s) for span_s in _SPANS_S]
        step_s, self._time_s = min(abs(time_s - self._time_s), _INDEPENDENT_S), time_s
        lines, found = self._ledger.due(time_s, within_s=step_s / 2)
        if found.any():
            self.regression.learn(lines["told"], lines["cover"][:, 0], cover, found * step_s / _INDEPENDENT_S, step_s)

        told = {"one": 0.03, "rolled": rolled - cover, "coming": coming - cover}
        for span_s, mean in zip(_SPANS_S, self._means, strict=True):
            told[f"to the mean of {span_s:.0f} s"] = mean.add(cover, step_s) - cover
        self._ledger.enter(time_s, {"told": (table := stacked(told, 1)), "cover": np.array([[cover]])}, np.asarray)
        return float((self.regression.weights(told) * table).sum())
