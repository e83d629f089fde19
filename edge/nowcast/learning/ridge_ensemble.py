"""Forecast how an index will change, with a regression that is useful after minutes and needs no tuning.

No one ridge penalty suits every sky and lead. So several run side by side, and each counts by how it has lately done.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.learning.knots import KNOTS_S, Resampler, case_weight
from edge.nowcast.learning.online_regression import Features, OnlineRegression, stacked
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.learning.state import CompositeLearner, State

LEAST_CHANGE = 0.02
"""Of the index. Under a calmer sky than this there is little to learn."""

_PENALTIES = (8, 50, 1000)
_SHARPNESS = 8  # A regression with 9% more squared error than another counts half as much.
_MEMORY_S = 3600.0


class _Record(NamedTuple):
    features: Floats
    offset: Floats
    forecasts: Floats
    """Persistence, the ensemble, and then each regression."""


class RidgeEnsemble(CompositeLearner):
    """It has weights at the first K of the knots, and `sharing` (K, K) is as for an `OnlineRegression`."""

    def __init__(self, sharing: Floats) -> None:
        self.knots_s = KNOTS_S[: len(sharing)]
        self._parts = self._members = {
            str(penalty): OnlineRegression({}, sharing, penalty, logistic=False, memory_s=_MEMORY_S)
            for penalty in _PENALTIES
        }
        self._sharing = sharing
        self._squared_errors = np.zeros((len(sharing), 2 + len(_PENALTIES)))
        self.cases = np.zeros(len(sharing))
        """By knot, the independent cases that it has lately learned from."""
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(self.knots_s, _Record)

    @property
    def mean_squared_error(self) -> Floats:
        """By knot."""
        return self._squared_errors[:, 1] / (self.cases + 1e-9)

    def forecast(self, time_s: float, index: float, since_s: Floats, features: Features, offset: Floats) -> Floats:
        """The index at `since_s` after the reading `index` of `time_s`. The regressions correct the `offset`."""
        to_leads = Resampler(self.knots_s, since_s)
        table = stacked(features, len(since_s))
        corrections = [(table * to_leads(each.weights(features))).sum(axis=1) for each in self._members.values()]
        members = offset + np.minimum(since_s / self.knots_s[0], 1) * corrections
        errors = self._sharing @ self._squared_errors[:, 2:] + LEAST_CHANGE**2
        shares = (errors / errors.min(axis=1, keepdims=True)) ** -_SHARPNESS
        mean = np.average(members, axis=0, weights=to_leads(shares).T)
        forecasts = np.column_stack([np.full(len(mean), index), mean, *members])
        self._pending.add(time_s, _Record(table, offset[:, None], forecasts), Resampler(since_s, self.knots_s))
        return mean

    def update(self, time_s: float, index: float, step_s: float) -> None:
        """Learn from a reading. Cases count relative to how much the index usually changes at their lead."""
        if not (due := self._pending.due(time_s)):
            return
        record, found = due
        weight = found * case_weight(step_s)[: len(found)]
        kept = math.exp(-step_s / _MEMORY_S)
        self._squared_errors = kept * self._squared_errors + weight[:, None] * (record.forecasts - index) ** 2
        self.cases = kept * self.cases + weight
        usual_change = self._squared_errors[:, 0] / (self.cases + 1e-9) + LEAST_CHANGE**2
        for member in self._members.values():
            member.learn(record.features, record.offset[:, 0], index, weight / usual_change, step_s)

    def get_state(self) -> State:
        return super().get_state() | {"squared_errors": self._squared_errors, "cases": self.cases}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._squared_errors[:] = state["squared_errors"]
        self.cases[:] = state["cases"]
