"""Recalibrate the quantiles by a rank histogram: where in its own distribution each forecast's truth fell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, expit
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.knots import KNOTS_S, SHARING, Resampler, case_weight
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.learning.state import State

_EDGES = np.linspace(-9, 9, 73)
"""Of the histogram's bins, as logits of the probability below the truth."""
_INNER_EDGES = expit(_EDGES[1:-1])
_KNOT_NUMBERS = np.arange(len(KNOTS_S))
_BIN_WIDTH = float(_EDGES[1] - _EDGES[0])
_PRIOR_CASES, _MEMORY_CASES = 20.0, 120.0  # Enough cases to place a 5% tail, and few enough to follow the weather.
_PRIOR_COUNTS = _PRIOR_CASES * np.diff(expit(_EDGES))


class _Record(NamedTuple):
    mixture: Floats
    """It has a column for each field of a `Mixture`."""


class QuantileCalibration:
    def __init__(self, percents: Sequence[int]) -> None:
        self._percents = percents
        self._levels = np.array(percents) / 100
        self._counts = np.zeros((len(KNOTS_S), len(_PRIOR_COUNTS)))
        self._lead_s: Floats | None = None
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(KNOTS_S, _Record)

    def calibrated(self, time_s: float, lead_s: Floats, mixture: Mixture) -> dict[int, Floats]:
        """The index by percent and lead, for a forecast that starts from a reading and so can be verified."""
        if lead_s is not self._lead_s:
            self._lead_s = lead_s
            self._to_knots = Resampler(lead_s, KNOTS_S)
            self._to_leads = Resampler(KNOTS_S, lead_s)
        fields = mixture.p_occluded, mixture.sunny, mixture.sunny_scale, mixture.shaded, mixture.shaded_scale
        self._pending.add(time_s, _Record(np.array(fields).T), self._to_knots)
        levels = expit(self._to_leads(self._log_odds_of_the_levels()).T)
        return dict(zip(self._percents, mixture.quantiles(levels), strict=True))

    def _log_odds_of_the_levels(self) -> Floats:
        """For each knot and level, the rank below which that share of the past truths fell: (K, Q)."""
        counts = SHARING @ self._counts + _PRIOR_COUNTS
        up_to = counts.cumsum(axis=1)
        wanted = up_to[:, -1:] * self._levels
        bins = (up_to[:, None] >= wanted[..., None]).argmax(axis=2)
        knots = _KNOT_NUMBERS[:, None]
        return _EDGES[bins + 1] - _BIN_WIDTH * (up_to[knots, bins] - wanted) / counts[knots, bins]

    def uncalibrated(self, mixture: Mixture) -> dict[int, Floats]:
        levels = np.tile(self._levels[:, None], len(mixture.mean))
        return dict(zip(self._percents, mixture.quantiles(levels), strict=True))

    def update(self, observation: Observation) -> None:
        """Let each knot's histogram fade, and add the probability that its forecast had below the truth."""
        if not (due := self._pending.due(observation.time_s)):
            return
        record, found = due
        weight = found * case_weight(observation.step_s)
        below = Mixture(*record.mixture.T).cdf(observation.index)
        self._counts *= 1 - weight[:, None] / _MEMORY_CASES
        self._counts[_KNOT_NUMBERS, _INNER_EDGES.searchsorted(below, "right")] += weight

    def get_state(self) -> State:
        return {"counts": self._counts}

    def set_state(self, state: State) -> None:
        self._counts[:] = state["counts"]
