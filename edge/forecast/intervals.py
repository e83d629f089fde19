"""Keep the quantiles honest: learn where in its own distribution each forecast's truth fell, and allow for that."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from edge.arrays import Floats
from edge.forecast.knots import KNOTS_S, SHARING, Resampler, worth
from edge.forecast.ledger import Ledger
from edge.forecast.mixture import Mixture
from edge.kernels.tables import places_of_shares
from edge.memory import Memory

_EDGES = np.linspace(-9, 9, 73)
"""Of the bins that count where the truth fell, as logits of the probability below it."""
_SHARES, _EVEN = expit(_EDGES[1:-1]), np.diff(expit(_EDGES))
_PRIOR_CASES, _MEMORY_CASES = 20.0, 120.0


class Intervals:
    def __init__(self, percents: Sequence[int]) -> None:
        self._levels = np.array(percents) / 100
        self._counts = np.zeros((len(KNOTS_S), len(_EVEN)))
        self._ledger = Ledger(KNOTS_S)

    def quantiles(self, time_s: float, lead_s: Floats, mixture: Mixture, *, graded: bool) -> Floats:
        """The index at each level and lead: (Q, N). Only a forecast that stands on a reading is `graded`."""
        if not graded:
            return mixture.quantiles(np.tile(self._levels[:, None], len(lead_s)))
        self._ledger.enter(time_s, {"mixture": mixture.table}, Resampler(lead_s, KNOTS_S))
        bins = places_of_shares(SHARING @ self._counts + _PRIOR_CASES * _EVEN, self._levels)
        asked = _EDGES[0] + (_EDGES[1] - _EDGES[0]) * bins
        return np.maximum.accumulate(mixture.quantiles(expit(Resampler(KNOTS_S, lead_s)(asked).T)))

    def grade(self, time_s: float, index: float, step_s: float) -> None:
        lines, found = self._ledger.due(time_s)
        if found.any():
            weight = found * worth(step_s)
            fell = np.searchsorted(_SHARES, Mixture(*lines["mixture"].T).below(index))
            self._counts *= 1 - weight[:, None] / _MEMORY_CASES
            self._counts[np.arange(len(fell)), fell] += weight

    def restart(self) -> None:
        self._ledger = Ledger(KNOTS_S)

    def memory(self) -> Memory:
        return {"counts": self._counts}

    def recall(self, memory: Memory) -> None:
        self._counts[:] = memory["counts"]
