"""The `regression` forecaster: the picture's features regress the clearness index at each lead (Fu and Cheng 2013).

At lead 0 it reads the irradiance from the picture, which is what a unit without a working pyranometer stands on.
"""

import io
from functools import cache
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, Mask, expit, logit
from edge.nowcast.forecasters.interface import ForecastInputs, IndexForecast
from edge.nowcast.forecasters.regression.image_features import NAMES, ImageFeatures
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.learning.state import State
from edge.nowcast.solar.almanac import extraterrestrial_wm2
from edge.nowcast.solar.sun import SunPath
from models.runner import SHIPPED

FORMAT = 1
LEADS_S = np.array([0, 30, 60, 120, 300, 600, 900, 1800.0])
SELECTED_ABOVE = 0.2
"""The paper's least correlation for a feature to be used."""

_PRIOR_CASES, _MEMORY_CASES, _CASE_S = 20.0, 5000.0, 120.0
_RIDGE = 0.01
"""A share of each feature's variance. It grows fast as the correlation falls, so a weak feature counts for little."""
_SAME_MOMENT_S = 45.0  # With a reading this near, the index at lead 0 is taken to be as the picture showed it.
_INDICES, _EDGE = (0.08, 1.1), 0.02
"""The index is an S-curve of the features, which spans this range: the sun is mostly out or covered, seldom between."""
_WIDTH = len(NAMES) + 2
_RESOLVE_S = 60.0


@cache
def shipped_moments() -> Floats:
    with np.load(SHIPPED / "regression.npz") as saved:
        return saved["moments"]


def packed(moments: Floats) -> bytes:
    """The file that holds the evidence of many units, as that of one case."""
    one_case = moments / np.maximum(moments[:, :1, :1], 1e-9)
    file = io.BytesIO()
    np.savez_compressed(file, format=FORMAT, names=NAMES, lead_s=LEADS_S, moments=one_case)
    return file.getvalue()


class _Record(NamedTuple):
    features: Floats
    clear_sky_clearness: Floats


class RegressionForecaster:
    """Each feature is multiplied by a clear sky's clearness at the time ahead, so one fit serves every sun.

    `moments` (leads, W, W) are the weighted sums of the products of 1, the features, and the index that came.
    """

    def __init__(self, prior: Floats | None) -> None:
        self.moments = np.zeros((len(LEADS_S), _WIDTH, _WIDTH))
        self._prior = _PRIOR_CASES * ((self.moments if prior is None else prior) + 1e-6 * np.eye(_WIDTH))
        self._solve()
        self.restart()

    def restart(self) -> None:
        self._features = ImageFeatures()
        self._pending = PendingForecasts(LEADS_S, _Record)
        self._solved_s = -np.inf
        self._unmatched: Observation | None = None

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if (view := inputs.view) is None:
            return None
        features = np.append(1, self._features.of(view, inputs.sun.direction[0]))
        since_s = inputs.since_s(view.time_s)
        clear = np.interp(LEADS_S, since_s, _clear_sky_clearness(inputs.time_s, inputs.sun))
        record = _Record(np.tile(features, (len(LEADS_S), 1)), clear[:, None])
        self._pending.add(view.time_s, record)
        # A cycle's reading comes before its frame.
        observation = self._unmatched
        if observation and abs(view.time_s - observation.time_s) <= min(observation.step_s / 2, _SAME_MOMENT_S):
            self._learn(record, LEADS_S == 0, observation)
            self._unmatched = None
        if not 0 <= inputs.time_s - self._solved_s < _RESOLVE_S:
            self._solved_s = inputs.time_s
            self._solve()

        predicted, error = (np.interp(since_s, LEADS_S, each) for each in (self._weights @ features, self._error))
        index = np.interp(expit(predicted), (0, 1), _INDICES)
        confidence = np.interp(since_s, LEADS_S, np.sqrt(self._explained), right=0) * view.quality
        return IndexForecast(index, expit((_index_logit(OCCLUDED_BELOW) - predicted) / (0.55 * error)), confidence)

    def update(self, observation: Observation) -> None:
        due = self._pending.due(observation.time_s, within_s=min(observation.step_s / 2, _SAME_MOMENT_S))
        self._unmatched = None if due and due[1][0] else observation
        if due:
            self._learn(*due, observation)

    def _learn(self, record: _Record, found: Mask, observation: Observation) -> None:
        weight = found * min(observation.step_s / _CASE_S, 1)
        case = np.column_stack([record.features, np.full(len(LEADS_S), _index_logit(observation.index))])
        case *= record.clear_sky_clearness
        self.moments *= 1 - weight[:, None, None] / _MEMORY_CASES
        self.moments += weight[:, None, None] * case[:, :, None] * case[:, None, :]

    def _solve(self) -> None:
        moments = self.moments + self._prior
        cases = moments[:, :1, :1]
        mean = moments[:, 0, 1:] / moments[:, :1, 0]
        covariance = moments[:, 1:, 1:] / cases - mean[:, :, None] * mean[:, None, :]
        variance = np.maximum(np.einsum("kii->ki", covariance), 1e-9)
        correlation = abs(covariance[:, :-1, -1]) / np.sqrt(variance[:, :-1] * variance[:, -1:])
        selected = correlation > SELECTED_ABOVE
        ridge = _RIDGE * variance[:, :-1] / (correlation**4 + 0.001)
        among = covariance[:, :-1, :-1] * selected[:, :, None] * selected[:, None, :]
        toward = covariance[:, :-1, -1] * selected
        slopes = np.linalg.solve(among + ridge[..., None] * np.eye(len(NAMES)), toward[..., None])[..., 0]
        self._weights = np.column_stack([mean[:, -1] - (slopes * mean[:, :-1]).sum(axis=1), slopes])
        self._explained = np.clip((slopes * toward).sum(axis=1) / variance[:, -1], 0, 0.99)
        self._error = np.sqrt(variance[:, -1] * (1 - self._explained)) + 0.02

    def get_state(self) -> State:
        return {"moments": self.moments}

    def set_state(self, state: State) -> None:
        self.moments[:] = state["moments"]
        self._solve()


def _index_logit(index: float) -> float:
    return float(logit(min(max(float(np.interp(index, _INDICES, (0, 1))), _EDGE), 1 - _EDGE)))


def _clear_sky_clearness(time_s: float, sun: SunPath) -> Floats:
    """The share of the light above the atmosphere that a clear sky lets through."""
    return np.minimum(sun.ghi_clear / (extraterrestrial_wm2(time_s) * np.maximum(sun.direction[:, 2], 0.02)), 1)
