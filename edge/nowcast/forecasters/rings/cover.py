"""Correct the forecast of cloud cover by how earlier ones turned out. Later frames verify it, with no sensor."""

from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.interface import COVER_LEAD_S
from edge.nowcast.irradiance.statistics import RunningMean
from edge.nowcast.learning.online_regression import OnlineRegression, stacked
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.sky.view import MAX_GAP_S

_SPANS_S = (300.0, 1800.0)
_PRIOR = {"rolled": [0.5], "coming": [0.5], "to the mean of 1800 s": [0.15]}
_RIDGE_PENALTY, _INDEPENDENT_S = 0.05, 200.0
_LEAD_S = np.array([float(COVER_LEAD_S)])


class _Record(NamedTuple):
    features: Floats
    cover_then: Floats


class CoverAhead:
    def __init__(self) -> None:
        self.regression = OnlineRegression(_PRIOR, np.ones((1, 1)), _RIDGE_PENALTY, logistic=False)
        self.restart()

    def restart(self) -> None:
        self._time_s = -np.inf
        self._pending = PendingForecasts(_LEAD_S, _Record)

    def growth(self, time_s: float, cover: float, by_network: float, by_wind: float) -> float:
        """By how much the `cover` will grow, given the cover ahead by the network, and by the wind alone."""
        if not 0 < time_s - self._time_s <= MAX_GAP_S:
            self._means = [RunningMean(span_s) for span_s in _SPANS_S]
        step_s = min(abs(time_s - self._time_s), _INDEPENDENT_S)
        self._time_s = time_s
        if due := self._pending.due(time_s, within_s=step_s / 2):
            record, found = due
            weight = found * step_s / _INDEPENDENT_S
            self.regression.learn(record.features, record.cover_then[:, 0], cover, weight, step_s)

        features = {"one": 0.03, "rolled": by_network - cover, "coming": by_wind - cover}
        for span_s, mean in zip(_SPANS_S, self._means, strict=True):
            features[f"to the mean of {span_s:.0f} s"] = mean.add(cover, step_s) - cover
        table = stacked(features, 1)
        self._pending.add(time_s, _Record(table, np.array([[cover]])))
        return float((self.regression.weights(features) * table).sum())
