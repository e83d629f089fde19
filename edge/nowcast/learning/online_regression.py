"""Regressions that start from priors fitted off line, learn as forecasts are verified, and forget."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, expit, finite
from edge.nowcast.learning.state import State

Features = Mapping[str, Floats | float]

MEMORY_S = 12 * 3600.0
"""Evidence fades over about one day's daylight, so that the weights follow the weather and the seasons."""

_LEAST_CURVATURE = 0.01
_NEW_SHARE = 0.01
"""Once the memory is half full, the weights move slowly. They are solved again when this share of it is new."""


def stacked(features: Features, count: int) -> Floats:
    """As a table (count, features)."""
    columns = np.empty((len(features), count))
    for column, values in enumerate(features.values()):
        columns[column] = values
    return columns.T


class _Case(NamedTuple):
    """One case for each of K knots. `features` is (K, F), and the others are (K,)."""

    features: Floats
    offset: Floats
    truth: Floats
    weight: Floats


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
        self._named_prior = prior
        self._sharing = sharing
        self._ridge_penalty = ridge_penalty
        self._logistic = logistic
        self._memory_s = memory_s
        self.names: list[str] = []
        self._prior: Floats = np.zeros((len(sharing), 0))
        self._weights: Floats = self._prior
        self._xx = np.zeros((len(sharing), 0, 0))  # XᵀX
        self._xy = np.zeros((len(sharing), 0, 1))  # Xᵀ(y − X·prior)
        self._new_cases: list[_Case] = []
        self._new_steps_s: list[float] = []
        self._evidence_s = self._unsolved_s = 0.0
        self._is_due = True

    def weights(self, features: Features) -> Floats:
        """(K, F), in the order of `features`."""
        if list(features) != self.names:
            self._arrange(list(features))
        return self._solved()

    def learn(self, table: Floats, offset: Floats, truth: Floats | float, weight: Floats, step_s: float) -> None:
        """Take in one case for each knot: its features (K, F), its offset, and its weight, 0 for no case."""
        self._solved()
        self._new_cases.append(_Case(table, offset, np.full(len(weight), truth), weight))
        self._new_steps_s.append(step_s)
        self._evidence_s = math.exp(-step_s / self._memory_s) * self._evidence_s + step_s
        self._unsolved_s += step_s
        self._is_due = self._evidence_s < self._memory_s / 2 or self._unsolved_s >= _NEW_SHARE * self._memory_s

    def _solved(self) -> Floats:
        if self._is_due:
            self._add_the_new_cases()
            xx, xy = (
                (self._sharing @ each.reshape(len(each), -1)).reshape(each.shape) for each in (self._xx, self._xy)
            )
            departure = np.linalg.solve(xx + self._ridge_penalty * np.eye(len(self.names)), xy)[..., 0]
            self._weights = finite(self._prior + departure, "a learned weight")
            self._unsolved_s = 0.0
            self._is_due = False
        return self._weights

    def _add_the_new_cases(self) -> None:
        """Let the evidence fade, and add the C cases that have come since the weights were last solved."""
        if not self._new_cases:
            return
        x, offset, truth, weight = (np.array(each).swapaxes(0, 1) for each in zip(*self._new_cases, strict=True))
        elapsed_s = np.cumsum(self._new_steps_s)
        self._new_cases = []
        self._new_steps_s = []
        if self._logistic:  # One step of Newton's method: the linear cases that pull as these do.
            shift = (x @ self._weights[..., None])[..., 0]
            chance = expit(offset + shift)
            curvature = chance * (1 - chance) + _LEAST_CURVATURE
            y = shift + (truth - chance) / curvature
            weight = weight * curvature
        else:
            y = truth - offset
        weighted = (x * (weight * np.exp((elapsed_s - elapsed_s[-1]) / self._memory_s))[..., None]).swapaxes(1, 2)
        kept = math.exp(-elapsed_s[-1] / self._memory_s)
        self._xx = kept * self._xx + weighted @ x
        self._xy = kept * self._xy + weighted @ (y[..., None] - x @ self._prior[..., None])

    def _arrange(self, names: list[str]) -> None:
        self._add_the_new_cases()
        chosen = np.equal.outer(np.array(names, object), np.array(self.names, object)).astype(float)
        self.names = names
        self._xx = chosen @ self._xx @ chosen.T
        self._xy = chosen @ self._xy
        knots = len(self._sharing)
        self._prior = np.array([self._named_prior.get(name, [0.0] * knots) for name in names]).reshape(-1, knots).T
        self._is_due = True

    def get_state(self) -> State:
        """The evidence with the priors added back in, so that it holds under a later release's priors too."""
        self._add_the_new_cases()
        xy = self._xy + self._xx @ self._prior[..., None]
        return {"names": np.array(self.names, str), "xx": self._xx, "xy": xy}

    def set_state(self, state: State) -> None:
        self._arrange([str(name) for name in state["names"]])
        self._xx[:] = state["xx"]
        self._xy[:] = state["xy"] - state["xx"] @ self._prior[..., None]
