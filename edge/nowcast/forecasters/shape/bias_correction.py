"""Correct forecast maps by how the last half hour's turned out: today's clouds may be growing, or dying away."""

import math
from collections import deque

import numpy as np

from edge.nowcast.arrays import Floats, Grid, expit
from edge.nowcast.kernels.warp import blur
from edge.nowcast.sky.cloud_mask.colour_rules import log_odds, probability
from edge.nowcast.sky.view import SkyView

_MEMORY_S, _RIDGE_PENALTY = 1800.0, 0.005
_SAMPLED = np.s_[1::4, 1::4]  # Neighbouring pixels only repeat one another.
_CLOSEST_S = 15.0
_FEATURES = 7
_DICE_OFFSET = math.log(0.6 / 0.4)
"""The best Dice comes from calling cloud above a chance of half that Dice, about 0.4. This moves that chance to 0.5."""


class BiasCorrection:
    """A logistic regression over the pixels of one lead's maps, whose offset is the network's own odds."""

    def __init__(self, lead_s: float) -> None:
        self._lead_s = lead_s
        self._verified_s = -math.inf
        self._waiting: deque[tuple[float, Grid, Grid]] = deque()
        self._xx = np.zeros((_FEATURES, _FEATURES))
        self._xy = np.zeros(_FEATURES)
        self._weights: Floats = np.zeros(_FEATURES)

    def corrected(self, view: SkyView, chance: Grid, usual: Grid) -> Grid:
        """`chance` is the network's map for the lead, and `usual` the mean cloud of late at each place."""
        self._verify(view)
        odds = log_odds(chance)
        levels = (view.plane.height, blur(view.cloud, 8), usual, np.full_like(chance, view.cover))
        features: list[Floats] = [np.ones_like(odds), odds / 3, 2 * (blur(chance, 12) - chance)]
        features += [2 * each - 1 for each in levels]
        if not self._waiting or view.time_s + self._lead_s - self._waiting[-1][0] >= _CLOSEST_S:
            table = np.dstack([each[_SAMPLED] for each in features])
            self._waiting.append((view.time_s + self._lead_s, odds[_SAMPLED].copy(), table))
        shifts = (weight * each for weight, each in zip(self._weights.tolist(), features, strict=True))
        return probability(sum(shifts, odds + _DICE_OFFSET))

    def _verify(self, view: SkyView) -> None:
        seen = view.seen[_SAMPLED]
        while self._waiting and self._waiting[0][0] <= view.time_s + 3:
            due_s, odds, table = self._waiting.popleft()
            if view.time_s - due_s > 10 + 0.1 * self._lead_s or odds.shape != seen.shape or not seen.any():
                continue
            share = -math.expm1(-min(view.time_s - self._verified_s, 60) / _MEMORY_S)
            self._verified_s = view.time_s
            x = table[seen]
            shift = x @ self._weights
            predicted = expit(odds[seen] + shift)
            curvature = predicted * (1 - predicted) + 0.003
            miss = (view.cloud[_SAMPLED][seen] > 0.5) - predicted
            self._xx += share * ((x.T * curvature) @ x / len(x) - self._xx)
            self._xy += share * (x.T @ (curvature * shift + miss) / len(x) - self._xy)
            self._weights = np.linalg.solve(self._xx + _RIDGE_PENALTY * np.eye(_FEATURES), self._xy)
