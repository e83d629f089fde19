"""Regressions that start from priors fitted off line, learn as forecasts are verified, and forget."""

import math
from collections.abc import Mapping

import numpy as np

from edge.nowcast.arrays import Floats, finite
from edge.nowcast.kernels import ridge
from edge.nowcast.learning.state import State

Features = Mapping[str, Floats | float]

MEMORY_S = 12 * 3600.0
"""Evidence fades over about one day's daylight, so that the weights follow the weather and the seasons."""

_NEW_SHARE = 0.01
"""Once the memory is half full, the weights move slowly. They are solved again when this share of it is new."""


def stacked(features: Features, count: int) -> Floats:
    """As a table (count, features)."""
    columns = np.empty((len(features), count))
    for column, values in enumerate(features.values()):
        columns[column] = values
    return columns.T


class OnlineRegression:
    """A ridge regression for each of K knots, linear or logistic.

    `ridge_penalty` is how much evidence, in squared feature values, moves a weight halfway from its prior.
    `sharing` (K, K) says how far one knot's evidence counts for another's departure from its prior. Evidence is kept
    by the features' names, so it outlives a change in the set of features.
    """

    def __init__(
        self,
        prior: Mapping[str, list[float]],
        sharing: Floats,
        ridge_penalty: float,
        *,
        logistic: bool,
        memory_s: float = MEMORY_S,
    ) -> None:
        self._named_prior, self._sharing, self._ridge_penalty, self._logistic = prior, sharing, ridge_penalty, logistic
        self._memory_s = memory_s
        self.names: list[str] = []
        self.moments = np.zeros((len(sharing), 0, 1))
        """XᵀX beside Xᵀ(y − X·prior): (K, F, F + 1)."""
        self.prior = np.zeros((len(sharing), 0))
        self._weights: Floats | None = None
        self._evidence_s = self._unsolved_s = 0.0

    def weights(self, features: Features) -> Floats:
        """(K, F), in the order of `features`."""
        if list(features) != self.names:
            self._arrange(list(features))
        return self._solved()

    def learn(self, table: Floats, offset: Floats, truth: Floats | float, weight: Floats, step_s: float) -> None:
        """Take in one case for each knot: its features (K, F), its offset, and its weight, 0 for no case."""
        if self._logistic:
            residual, weight = ridge.linearised(table, offset, self._solved(), float(truth), weight)
        else:
            residual = truth - offset
        kept = math.exp(-step_s / self._memory_s)
        ridge.accumulate(self.moments, kept, table, residual, weight, self.prior)
        self._evidence_s, self._unsolved_s = kept * self._evidence_s + step_s, self._unsolved_s + step_s
        if self._evidence_s < self._memory_s / 2 or self._unsolved_s >= _NEW_SHARE * self._memory_s:
            self._weights = None

    def _solved(self) -> Floats:
        if self._weights is None:
            pooled = (self._sharing @ self.moments.reshape(len(self.moments), -1)).reshape(self.moments.shape)
            self._weights = finite(self.prior + ridge.solve(pooled, self._ridge_penalty), "a learned weight")
            self._unsolved_s = 0.0
        return self._weights

    def _arrange(self, names: list[str]) -> None:
        chosen = np.array([[name == old for old in self.names] for name in names], float).reshape(
            len(names), len(self.names)
        )
        square, last = chosen @ self.moments[..., :-1] @ chosen.T, chosen @ self.moments[..., -1:]
        self.names, self.moments, self._weights = names, np.concatenate([square, last], axis=2), None
        knots = len(self._sharing)
        self.prior = (
            np.array([self._named_prior.get(name, [0.0] * knots) for name in names]).reshape(-1, knots).T.copy()
        )

    def get_state(self) -> State:
        """With the priors added back in, so that the evidence holds under a later release's priors too."""
        square = self.moments[..., :-1]
        return {
            "names": np.array(self.names, str),
            "xx": square,
            "xy": self.moments[..., -1:] + square @ self.prior[..., None],
        }

    def set_state(self, state: State) -> None:
        self._arrange([str(name) for name in state["names"]])
        self.moments[..., :-1] = state["xx"]
        self.moments[..., -1:] = state["xy"] - state["xx"] @ self.prior[..., None]
