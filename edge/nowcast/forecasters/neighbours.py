"""The `neighbours` forecaster: what the sensors upwind saw will soon arrive here.

Kriging with a moving pattern of shadows carries their readings to the unit, whatever their times and
places. A small regression then corrects that by what has lately happened. The same kriging on the unit's own readings
alone is the baseline: the forecast loses its weight where it has done worse than that.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, normal_cdf
from edge.nowcast.forecasters.interface import ForecastInputs, IndexForecast
from edge.nowcast.irradiance.statistics import MAX_INDEX, OCCLUDED_BELOW, RecentStatistics
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.learning.online_regression import Features, OnlineRegression, stacked
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.neighbours.shadow_field import LONGEST_LAG_S, ShadowField
from edge.nowcast.neighbours.view import NeighbourView, Series

_KNOTS_S = np.array([5, 10, 15, 20, 30, 45, 60, 90, 120, 180, LONGEST_LAG_S])
_MOST_SENSORS, _MOST_READINGS, _LEAST_SPAN_S = 10, 18, 40.0
_NOISE = 0.005  # Of the pattern's variance.
_AGES_S, _STALE_S = (0, 10, 20), 60.0
_MEMORY_S, _ERROR_MEMORY_S = 3600.0, 900.0
_RIDGE_PENALTY = 100.0
_KRIGING_WEIGHT, _RECENT_WEIGHT = 7.0, 3.0  # These two features are enlarged, so that their weights are freer.
_LEAST_CHANGE = 0.02  # Of the index.
_DOUBTED_GAIN, _TRUSTED_GAIN = -0.3, -0.1  # The share of the baseline's squared error that is removed.


class _Record(NamedTuple):
    features: Floats
    kriged: Floats
    compared: Floats
    """Three forecasts whose errors are kept: persistence, the corrected one, and the baseline."""


class NeighboursForecaster:
    def __init__(self) -> None:
        self._regression = OnlineRegression(
            {}, np.eye(len(_KNOTS_S)), _RIDGE_PENALTY, logistic=False, memory_s=_MEMORY_S
        )
        self._pending = PendingForecasts(_KNOTS_S, _Record)
        self._squared_errors = np.zeros((3, len(_KNOTS_S)))  # Fading sums over time, of those `compared`.
        self._seconds = np.zeros(len(_KNOTS_S))
        self._verified_s = -math.inf

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        view = inputs.neighbours
        recent = inputs.recent
        if not (view and view.field and recent and len(view.own.time_s)):
            return None
        self._verify(recent)
        if not (upwind := _most_telling(view, view.field, recent.time_s)):
            return None
        since_s = inputs.since_s(recent.time_s)
        near_s = since_s[since_s <= LONGEST_LAG_S + 30]
        own = _thinned(view.own, recent.time_s - _LEAST_SPAN_S)
        kriged, baseline = (
            _kriged(each, view.field, view.mean_index, recent.time_s + near_s) for each in ([own, *upwind], [own])
        )

        features = _features(view, recent, kriged)
        table = stacked(features, len(near_s))
        correction = (table * Resampler(_KNOTS_S, near_s)(self._regression.weights(features))).sum(axis=1)
        index = np.clip(kriged + np.minimum(near_s / _KNOTS_S[0], 1) * correction, 0, MAX_INDEX)
        compared = np.column_stack([np.full(len(near_s), recent.index), index, baseline])
        self._pending.add(recent.time_s, _Record(table, kriged[:, None], compared), Resampler(near_s, _KNOTS_S))
        return self._answer(index, near_s, len(since_s))

    def _verify(self, recent: RecentStatistics) -> None:
        step_s = min(recent.time_s - self._verified_s, 60)
        self._verified_s = recent.time_s
        if step_s <= 0 or not (due := self._pending.due(recent.time_s)):
            return
        record, found = due
        kept = math.exp(-step_s / _ERROR_MEMORY_S)
        self._squared_errors = kept * self._squared_errors + step_s * found * (record.compared.T - recent.index) ** 2
        self._seconds = kept * self._seconds + step_s * found
        persistence, _, _ = self._squared_errors
        usual_change = persistence / (self._seconds + 1e-9) + _LEAST_CHANGE**2
        weight = found * step_s / 10 / usual_change
        self._regression.learn(record.features, record.kriged[:, 0], recent.index, weight, step_s)

    def _answer(self, index: Floats, near_s: Floats, leads: int) -> IndexForecast:
        _, ours, baseline = self._squared_errors
        seconds = self._seconds
        gain = (baseline - ours) / (baseline + 120 * _LEAST_CHANGE**2) * seconds / (seconds + 60 + _KNOTS_S)
        confidence = np.interp(near_s, _KNOTS_S, np.interp(gain, (_DOUBTED_GAIN, _TRUSTED_GAIN), (0, 1)), right=0)
        deviation = np.interp(near_s, _KNOTS_S, np.sqrt(ours / (seconds + 1e-9))) + _LEAST_CHANGE
        fields = index, normal_cdf((OCCLUDED_BELOW - index) / deviation), confidence
        index, p_occluded, confidence = (np.pad(each, (0, leads - len(near_s))) for each in fields)
        return IndexForecast(index, p_occluded, confidence, is_verified=True)


def _most_telling(view: NeighbourView, field: ShadowField, time_s: float) -> list[Series]:
    """The sensors nearest to the line upwind, each with its readings of the shadows that have not yet arrived."""
    ranked = []
    for series in view.neighbours:
        if len(series.time_s) and time_s - series.time_s[-1] < LONGEST_LAG_S:
            lag_s = float(np.clip(-series.place_m @ field.velocity / field.speed_ms**2, 0, LONGEST_LAG_S))
            off_the_line_m = float(np.hypot(*(series.place_m + lag_s * field.velocity)))
            since_s = min(time_s - lag_s, series.time_s[-1]) - _LEAST_SPAN_S
            ranked.append((off_the_line_m - 2 * min(lag_s, 60), _thinned(series, since_s)))
    return [series for _, series in sorted(ranked, key=lambda each: each[0])[:_MOST_SENSORS]]


def _thinned(series: Series, since_s: float) -> Series:
    rows = np.flatnonzero(series.time_s >= since_s)[::-1]
    rows = rows[:: max(math.ceil(len(rows) / _MOST_READINGS), 1)]
    return Series(series.name, series.place_m, series.time_s[rows], series.index[rows])


def _kriged(sensors: list[Series], field: ShadowField, mean: float, wanted_s: Floats) -> Floats:
    """The likeliest index at the unit, at each of these times."""
    places_m = np.concatenate([np.tile(each.place_m, (len(each.time_s), 1)) for each in sensors])
    time_s, index = np.hstack([(each.time_s, each.index) for each in sensors])
    among = field.correlation(places_m[:, None] - places_m, time_s[:, None] - time_s) + _NOISE * np.eye(len(index))
    toward = field.correlation(-places_m[:, None], wanted_s - time_s[:, None])
    return mean + np.linalg.solve(among, index - mean) @ toward


def _features(view: NeighbourView, recent: RecentStatistics, kriged: Floats) -> Features:
    """How each sensor differs from the present index, now and a little earlier."""
    features: dict[str, Floats | float] = {
        "kriged": _KRIGING_WEIGHT * (kriged - recent.index),
        "mean": view.mean_index - recent.index,
        "recent mean": _RECENT_WEIGHT * (recent.means[1] - recent.index),
    }
    for number, series in enumerate((view.own, *view.neighbours)):
        is_fresh = len(series.time_s) and recent.time_s - series.time_s[-1] < _STALE_S
        for age_s in _AGES_S:
            then = np.interp(recent.time_s - age_s, series.time_s, series.index) if is_fresh else recent.index
            features[f"{number}, {age_s} s ago"] = float(then) - recent.index
    return features
