"""Calibrate the distribution's width by a rank histogram: where each forecast's truth fell in its half of the mixture.

The odds and the levels stay as they are, so a clear spell can narrow the band, but cannot hide a coming cloud.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, bounded, expit, logit
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.knots import KNOTS_S, SHARING, Resampler, case_weight
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.learning.state import ArrayLearner, State

_EDGES = np.linspace(-9, 9, 73)
"""Of the histogram's bins, as logits of the probability below the truth."""
_INNER_EDGES = expit(_EDGES[1:-1])
_KNOT_NUMBERS = np.arange(len(KNOTS_S))
_BIN_WIDTH = float(_EDGES[1] - _EDGES[0])
_PRIOR_CASES, _MEMORY_CASES = 20.0, 120.0  # Enough cases to place a 5% tail, and few enough to follow the weather.
_PRIOR_COUNTS = _PRIOR_CASES * np.diff(expit(_EDGES))
_BAND = np.array([0.05, 0.95])
_LEAST_FACTOR, _MOST_FACTOR = 0.5, 2.5
_CLEAR_SKY_ERROR_WM2 = (0, 900), (0, 7.0)
"""By lead, the scale of the clear-sky model's own error. It matters only at a low sun, where there is little light."""


class _Record(NamedTuple):
    mixture: Floats
    """It has a column for each field of a `Mixture`."""


class WidthCalibration(ArrayLearner):
    def __init__(self) -> None:
        self._counts = np.zeros((len(KNOTS_S), len(_PRIOR_COUNTS)))
        self._lead_s: Floats | None = None
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(KNOTS_S, _Record)

    def calibrated(self, time_s: float, lead_s: Floats, mixture: Mixture) -> Mixture:
        """Scale the halves of a forecast that starts from a reading, and so can be verified.

        Most of the past truths fell in the likelier half, so that is scaled the more.
        """
        if lead_s is not self._lead_s:
            self._lead_s = lead_s
            self._to_knots = Resampler(lead_s, KNOTS_S)
            self._to_leads = Resampler(KNOTS_S, lead_s)
        fields = mixture.p_occluded, mixture.sunny, mixture.sunny_scale, mixture.shaded, mixture.shaded_scale
        self._pending.add(time_s, _Record(np.array(fields).T), self._to_knots)
        widths = np.diff(self._log_odds_of_the_band()) / np.diff(logit(_BAND))
        factor = self._to_leads(bounded(widths[:, 0], _LEAST_FACTOR, _MOST_FACTOR))
        sunny_scale = mixture.sunny_scale * factor ** (1 - mixture.p_occluded)
        return replace(mixture, sunny_scale=sunny_scale, shaded_scale=mixture.shaded_scale * factor**mixture.p_occluded)

    def _log_odds_of_the_band(self) -> Floats:
        """For each knot, the ranks below which 5% and 95% of the past truths fell: (K, 2)."""
        counts = SHARING @ self._counts + _PRIOR_COUNTS
        up_to = counts.cumsum(axis=1)
        wanted = up_to[:, -1:] * _BAND
        bins = (up_to[:, None] >= wanted[..., None]).argmax(axis=2)
        knots = _KNOT_NUMBERS[:, None]
        return _EDGES[bins + 1] - _BIN_WIDTH * (up_to[knots, bins] - wanted) / counts[knots, bins]

    def update(self, observation: Observation) -> None:
        """Let each knot's histogram fade, and add the truth's rank. An unforeseen cloud widens neither half."""
        if not (due := self._pending.due(observation.time_s)):
            return
        record, found = due
        weight = found * case_weight(observation.step_s)
        below = Mixture(*record.mixture.T).rank_in_its_half(observation.index)
        self._counts *= 1 - weight[:, None] / _MEMORY_CASES
        self._counts[_KNOT_NUMBERS, _INNER_EDGES.searchsorted(below, "right")] += weight

    def get_state(self) -> State:
        return {"counts": self._counts}


def with_clear_sky_error(mixture: Mixture, lead_s: Floats, ghi_clear: Floats) -> Mixture:
    error = np.interp(lead_s, *_CLEAR_SKY_ERROR_WM2) / np.maximum(ghi_clear, 1)
    return replace(
        mixture, sunny_scale=np.hypot(mixture.sunny_scale, error), shaded_scale=np.hypot(mixture.shaded_scale, error)
    )
