"""Recalibrate the quantiles by a rank histogram: where in its own distribution each forecast's truth fell."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, expit
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.kernels.logistic import share_below
from edge.nowcast.kernels.tables import places_of_shares
from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel
from edge.nowcast.learning.knots import KNOTS_S, SHARING, Resampler, case_weight
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.learning.state import State

_EDGES = np.linspace(-9, 9, 73)
"""Of the histogram's bins, as logits of the probability below the truth."""
_BIN_WIDTH = float(_EDGES[1] - _EDGES[0])
_PRIOR_CASES, _MEMORY_CASES = 20.0, 120.0  # Enough cases to place a 5% tail, and few enough to follow the weather.
_PRIOR_COUNTS = _PRIOR_CASES * np.diff(expit(_EDGES))


class _Record(NamedTuple):
    mixture: Floats


class QuantileCalibration:
    def __init__(self, percents: Sequence[int]) -> None:
        self._percents, self._levels = percents, np.array(percents) / 100
        self._counts = np.zeros((len(KNOTS_S), len(_PRIOR_COUNTS)))
        self._lead_s: Floats | None = None
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(KNOTS_S, _Record)

    def calibrated(self, time_s: float, lead_s: Floats, mixture: Mixture) -> dict[int, Floats]:
        """The index by percent and lead, for a forecast that starts from a reading and so can be verified."""
        if lead_s is not self._lead_s:
            self._lead_s = lead_s
            self._to_knots, self._to_leads = Resampler(lead_s, KNOTS_S), Resampler(KNOTS_S, lead_s)
        self._pending.add(time_s, _Record(mixture.table.T), self._to_knots)
        bins = places_of_shares(SHARING.dot(self._counts) + _PRIOR_COUNTS, self._levels)
        log_odds = self._to_leads(_EDGES[0] + _BIN_WIDTH * bins).T
        return dict(zip(self._percents, mixture.quantiles_by_odds(log_odds), strict=True))

    def uncalibrated(self, mixture: Mixture) -> dict[int, Floats]:
        levels = np.tile(self._levels[:, None], len(mixture.mean))
        return dict(zip(self._percents, mixture.quantiles(levels), strict=True))

    def update(self, observation: Observation) -> None:
        if due := self._pending.due(observation.time_s):
            record, found = due
            _count(self._counts, record.mixture.T, observation.index, found * case_weight(observation.step_s))

    def get_state(self) -> State:
        return {"counts": self._counts}

    def set_state(self, state: State) -> None:
        self._counts[:] = state["counts"]


@vector_kernel
def _count(counts: Matrix, mixture: Matrix, truth: float, weight: Vector) -> None:
    """Let each knot's histogram fade, and add the probability that its forecast had below the `truth`."""
    for knot in range(len(counts)):
        for column in range(counts.shape[1]):
            counts[knot, column] *= 1 - weight[knot] / _MEMORY_CASES
        below = share_below(mixture, knot, truth)
        log_odds = math.log((below + 1e-12) / (1 - below + 1e-12))
        counts[knot, min(max(int((log_odds - _EDGES[0]) / _BIN_WIDTH), 0), counts.shape[1] - 1)] += weight[knot]
