"""The `neighbours` forecaster: what the sensors upwind saw will soon arrive here.

A regression on every sensor's last 20 s learns which of them lead. Once the shadows' motion is known, kriging carries
their readings to the unit, and gives the regression a head start. The same regression on the unit's own readings is
the baseline: the forecast counts only as far as it has done better than that.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.nowcast.arrays import Floats, normal_cdf
from edge.nowcast.forecasters.interface import ForecastInputs, IndexForecast
from edge.nowcast.irradiance.statistics import MAX_INDEX, OCCLUDED_BELOW, RecentStatistics
from edge.nowcast.learning.knots import KNOTS_S
from edge.nowcast.learning.ridge_ensemble import LEAST_CHANGE, RidgeEnsemble
from edge.nowcast.neighbours.shadow_field import LONGEST_LAG_S, ShadowField
from edge.nowcast.neighbours.view import NeighbourView, Series

_KNOTS_S = KNOTS_S[KNOTS_S <= LONGEST_LAG_S]
_FADED_S = 420.0
_MOST_SENSORS, _MOST_READINGS, _LEAST_SPAN_S = 10, 18, 40.0
_NOISE = 0.005  # Of the pattern's variance.
_AGES_S = (0, 10, 20)
_PRIOR_CASES = 10
_FULL_GAIN = 0.03
"""The share of the baseline's squared error that it must remove to count in full."""


class NeighboursForecaster:
    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._regression = RidgeEnsemble(np.eye(len(_KNOTS_S)))
        self._baseline = RidgeEnsemble(np.eye(len(_KNOTS_S)))
        self._verified_s = -math.inf

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        view = inputs.neighbours
        recent = inputs.recent
        if view and not view.in_use and self._regression.cases.any():  # What they taught is in doubt too.
            self._forget()
        if not (view and recent and view.in_use and len(view.own.time_s)):
            return None
        if (step_s := min(recent.time_s - self._verified_s, 60)) > 0:
            self._verified_s = recent.time_s
            for regression in self._regression, self._baseline:
                regression.update(recent.time_s, recent.index, step_s)
        since_s = inputs.since_s(recent.time_s)
        near_s = since_s[since_s <= LONGEST_LAG_S + 30]
        if len(near_s) < 2:
            return None

        held = np.full(len(near_s), recent.index)
        kriged = held
        if view.field:
            own = _thinned(view.own, recent.time_s - _LEAST_SPAN_S)
            sensors = [own, *_most_telling(view, view.field, recent.time_s)]
            kriged = _kriged(sensors, view.field, view.mean_index, recent.time_s + near_s)
        features = {  # A feature that is enlarged has a freer weight.
            "mean": view.mean_index - recent.index,
            "recent mean": 3 * (recent.means[1] - recent.index),
            **_differences([view.own], recent),
        }
        self._baseline.forecast(recent.time_s, recent.index, near_s, features, held)
        all_features = {**features, "kriged": 5 * (kriged - held), **_differences(view.neighbours, recent)}
        offset = kriged if view.is_measured else held
        index = self._regression.forecast(recent.time_s, recent.index, near_s, all_features, offset)
        return self._answer(np.clip(index, 0, MAX_INDEX), since_s)

    def _answer(self, index: Floats, since_s: Floats) -> IndexForecast:
        """Beyond the last knot, the index is held while its weight fades."""
        ours, baseline = (each.mean_squared_error + LEAST_CHANGE**2 for each in (self._regression, self._baseline))
        evidence = self._regression.cases / (self._regression.cases + _PRIOR_CASES)
        by_knot = (
            np.clip((1 - ours / baseline) / _FULL_GAIN, 0, 1),
            evidence * np.maximum(1 - np.sqrt(ours / baseline), 0),
        )
        confidence, narrowing = (np.interp(since_s, [*_KNOTS_S, _FADED_S], [*each, 0]) for each in by_knot)
        index = np.pad(index, (0, len(since_s) - len(index)), "edge")
        p_occluded = normal_cdf((OCCLUDED_BELOW - index) / np.interp(since_s, _KNOTS_S, np.sqrt(ours)))
        return IndexForecast(index, p_occluded, confidence, narrowing=narrowing)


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


def _differences(sensors: Sequence[Series], recent: RecentStatistics) -> dict[str, float]:
    """How each sensor differs from the present index, now and a little earlier."""
    return {
        f"{series.name}, {age_s} s ago": series.at(recent.time_s - age_s, recent.index) - recent.index
        for series in sensors
        for age_s in _AGES_S
    }
