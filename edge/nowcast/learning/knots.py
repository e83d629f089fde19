"""The leads that have weights of their own. Between them, weights are interpolated."""

from functools import lru_cache

import numpy as np

from edge.nowcast.arrays import Floats

KNOTS_S = np.array([5, 10, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600, 900, 1200, 1800, 2700, 3600.0])

SHARING = np.exp(-0.5 * (np.subtract.outer(*[np.log(KNOTS_S + 10)] * 2) / 0.4) ** 2)
"""How far what is learned at one knot counts at another."""

_INDEPENDENT_S = 30 + 0.3 * KNOTS_S


@lru_cache(maxsize=4)
def case_weight(step_s: float) -> Floats:
    """A reading's weight at each knot. Errors close together in time repeat one another, and share one case's."""
    return np.minimum(step_s / _INDEPENDENT_S, 1)


class Resampler:
    """Interpolates the rows of finite tables from `known` places to `wanted` ones, as `np.interp` does with values."""

    def __init__(self, known: Floats, wanted: Floats) -> None:
        places = np.interp(wanted, known, np.arange(len(known)))
        self._matrix = np.maximum(1 - abs(places[:, None] - np.arange(len(known))), 0)

    def __call__(self, table: Floats) -> Floats:
        return self._matrix.dot(table)
