"""From the sensor's past and the forecasters' answers to the distribution of the clear-sky index, lead by lead.

The distribution is a mixture of two parts: the sun stays as it is, or it comes or goes. Five steps build it, each with
small regressions of its own. Every reading then teaches those regressions, through the forecasts that aimed at it.
"""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from edge.nowcast.arrays import Floats, finite
from edge.nowcast.blend import features
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.priors import Priors
from edge.nowcast.forecasters.interface import Answers, Evidence, ForecastInputs, IndexForecast
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import MAX_INDEX, OCCLUDED_BELOW, IndexLevels, RecentStatistics
from edge.nowcast.kernels.logistic import probabilities, variance
from edge.nowcast.kernels.tables import values_at
from edge.nowcast.kernels.vector_kernel import Flags, Matrix, Vector, vector_kernel, vector_step
from edge.nowcast.learning.knots import KNOTS_S, SHARING, Resampler, case_weight
from edge.nowcast.learning.online_regression import Features, OnlineRegression, stacked
from edge.nowcast.learning.pending_forecasts import PendingForecasts

Value = TypeVar("Value")

GROUND_WEIGHT = 0.9
"""The weight that a sure forecast from the ground starts with. It sees the shadows themselves."""
_HISTORY_WEIGHT = np.array([60.0, 600]), np.array([0.3, 0.7])
"""By lead, the weight of a forecast from the sensor's history. Learning it did worse: it chased the last hour."""

_NARROWING = 0.65
_LEAST_ERROR, _USUAL_ERROR = 0.002, 0.03  # Of the index: a pyranometer's noise, and a forecast's usual miss.
_LOG_SCALE_RANGE = (math.log(_LEAST_ERROR / 2), -1.5)
_SCALE_PER_ERROR = 1.1  # A logistic distribution's scale over the geometric mean of its errors.
_USUAL_DEVIATION, _LEAST_DEVIATION = 0.3, 0.1  # The mean learns more from a case in which less was left to chance.


class Outcomes(NamedTuple, Generic[Value]):
    """One value for a sun that stays as it is, and one for a sun that comes or goes."""

    unchanged: Value
    changed: Value


class _Prediction(NamedTuple):
    """A regression's `value` (N,) by lead, and the `cases` (N, F + 1) that gave it: the features, then the offset."""

    value: Floats
    cases: Floats


class _Leads:
    """One forecast's leads, counted from the latest reading."""

    def __init__(self, since_s: Floats) -> None:
        self.since_s = since_s
        self.from_knots, self.to_knots = Resampler(KNOTS_S, since_s), Resampler(since_s, KNOTS_S)
        self.ramp_in = np.minimum(since_s / KNOTS_S[0], 1)
        """Short of the first knot, everything closes in on the latest reading."""
        self.history_weight = values_at(since_s, *_HISTORY_WEIGHT)

    def predict(self, regression: OnlineRegression, features: Features, offset: Floats | float) -> _Prediction:
        return self.predict_from(regression, features, stacked({**features, "": offset}, len(self.since_s)))

    def predict_from(self, regression: OnlineRegression, features: Features, cases: Floats) -> _Prediction:
        return _Prediction(self.from_knots.weighted(cases, regression.weights(features)), cases)


class _Record(NamedTuple):
    """What is kept of a forecast until it is verified. Each table has a row for each lead."""

    sensor_cases: Floats
    unchanged_cases: Floats
    changed_cases: Floats
    spread_cases: Floats
    mean_cases: Floats
    expected: Floats
    """The columns are 1 if the sun was covered, the two levels, and the weight of the case for the mean."""


class _Cases(NamedTuple):
    table: Floats


class DistributionModel:
    def __init__(self, priors: Priors, penalty_scale: float = 1.0) -> None:
        self.regressions: dict[str, OnlineRegression] = {}
        """By the names under which they are stored."""

        def regression(name: str, penalty: float, *, logistic: bool = False) -> OnlineRegression:
            made = OnlineRegression(priors.get(name, {}), SHARING, penalty * penalty_scale, logistic=logistic)
            self.regressions[name] = made
            return made

        # The ridge penalties were chosen on the recordings, where skill is flat near these values.
        self._sensor = regression("sensor", 6.0, logistic=True)
        self._camera = regression("camera", 6.0, logistic=True)
        self._ground = regression("ground", 0.6, logistic=True)
        self._level = Outcomes(regression("stays", 1.0), regression("changes", 0.5))
        self._spread = Outcomes(regression("stays spread", 10.0), regression("changes spread", 10.0))
        self._mean = regression("mean", 1.5)
        self._last_leads: _Leads | None = None
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(KNOTS_S, _Record)
        # These two get an entry only while there is such a view.
        self._pending_camera = PendingForecasts(KNOTS_S, _Cases)
        self._pending_ground = PendingForecasts(KNOTS_S, _Cases)

    def mixture(
        self, inputs: ForecastInputs, recent: RecentStatistics, answers: Answers, camera: CameraForecast
    ) -> Mixture:
        leads, history = self._leads(inputs, recent), answers.first(Evidence.SENSOR_HISTORY)

        sensor_odds = self._odds_from_the_sensor(leads, recent, history)
        odds = self._corrected_by_the_cameras(leads, recent, sensor_odds.value, camera, answers)
        p_occluded = probabilities(odds)
        p_change = abs(p_occluded - recent.occluded)
        levels = self._levels(leads, recent, inputs.levels, p_change)
        spreads = self._spreads(leads, recent, inputs.levels, p_change)
        parts = (each.value for each in (*levels, *spreads))
        mixture = Mixture(_assembled(recent.index, leads.ramp_in, p_occluded, *parts))
        if history and history.mixture:
            mixture = mixture.toward(history.mixture, history.confidence * leads.history_weight)
        mean = self._corrected_mean(leads, inputs, answers, camera, mixture)

        cases = (each.cases for each in (sensor_odds, *levels, spreads.unchanged, mean))
        expected = _expected(recent.occluded, levels.unchanged.value, levels.changed.value, mixture.table)
        self._pending.add(recent.time_s, _Record._make([*cases, expected]), leads.to_knots)
        mixture = mixture.with_mean(mixture.mean + leads.ramp_in * (finite(mean.value, "the mean") - mixture.mean))
        return _narrowed(mixture, answers.surest(Evidence.GROUND_SHADOWS))

    def _leads(self, inputs: ForecastInputs, recent: RecentStatistics) -> _Leads:
        """The last cycle's are used again if the reading has the same age, as it always has in a replay."""
        since_s = inputs.since_s(recent.time_s)
        if not self._last_leads or self._last_leads.since_s.tobytes() != since_s.tobytes():
            self._last_leads = _Leads(since_s)
        return self._last_leads

    def _odds_from_the_sensor(
        self, leads: _Leads, recent: RecentStatistics, history: IndexForecast | None
    ) -> _Prediction:
        """The log odds of a covered sun. The regression stays right by itself when no forecaster has an answer."""
        odds, cases = leads.predict(self._sensor, features.for_sensor_odds(recent), 0.0)
        if history:
            odds = _toward_the_chance(odds, history.p_occluded, history.confidence * leads.history_weight)
        return _Prediction(odds, cases)

    def _corrected_by_the_cameras(
        self, leads: _Leads, recent: RecentStatistics, odds: Floats, camera: CameraForecast, answers: Answers
    ) -> Floats:
        """The sky camera corrects the log odds. As far as the ground is in view, its shadows then overrule both."""
        if np.count_nonzero(camera.confidence):
            odds, cases = leads.predict(self._camera, features.for_camera_correction(camera, odds), odds)
            self._pending_camera.add(recent.time_s, _Cases(cases), leads.to_knots)
        if ground := answers.surest(Evidence.GROUND_SHADOWS):
            difference = ground.confidence * (features.LOGIT_SCALE * features.scaled_logit(ground.p_occluded) - odds)
            odds, cases = leads.predict(
                self._ground, features.for_ground_correction(ground, difference), odds + GROUND_WEIGHT * difference
            )
            self._pending_ground.add(recent.time_s, _Cases(cases), leads.to_knots)
        return odds

    def _levels(
        self, leads: _Leads, recent: RecentStatistics, usual: IndexLevels, p_change: Floats
    ) -> Outcomes[_Prediction]:
        other_level = usual.sunny if recent.occluded else usual.shaded
        return Outcomes(
            leads.predict(
                self._level.unchanged, features.for_level_if_unchanged(recent, usual, p_change), recent.index
            ),
            leads.predict(self._level.changed, features.for_level_if_changed(recent, usual), other_level),
        )

    def _spreads(
        self, leads: _Leads, recent: RecentStatistics, usual: IndexLevels, p_change: Floats
    ) -> Outcomes[_Prediction]:
        """The logarithm of each level's error."""
        shared = features.for_spread(recent, usual, p_change)
        unchanged = leads.predict(self._spread.unchanged, shared, math.log(_USUAL_ERROR))
        return Outcomes(unchanged, leads.predict_from(self._spread.changed, shared, unchanged.cases))

    def _corrected_mean(
        self, leads: _Leads, inputs: ForecastInputs, answers: Answers, camera: CameraForecast, mixture: Mixture
    ) -> _Prediction:
        offset = mixture.mean
        if ground := answers.surest(Evidence.GROUND_SHADOWS):
            offset = offset + (1 if ground.is_verified else GROUND_WEIGHT) * (
                ground.confidence * (ground.index - mixture.mean)
            )
        return leads.predict(self._mean, features.for_mean(inputs, answers, camera, mixture), offset)

    def update(self, observation: Observation) -> None:
        if not (due := self._pending.due(observation.time_s)):
            return
        (record, found), index, step_s = due, observation.index, observation.step_s
        weight, unchanged, changed, for_the_mean, *log_errors = _outcomes(
            record.expected, index, found, case_weight(step_s)
        )
        occluded = index < OCCLUDED_BELOW

        def learn(regression: OnlineRegression, cases: Floats, truth: Floats | float, weight: Floats) -> None:
            regression.learn(cases[:, :-1], cases[:, -1], truth, weight, step_s)

        learn(self._sensor, record.sensor_cases, occluded, weight)
        for regression, pending in (self._camera, self._pending_camera), (self._ground, self._pending_ground):
            if in_view := pending.due(observation.time_s):
                learn(regression, in_view[0].table, occluded, weight * in_view[1])
        learn(self._level.unchanged, record.unchanged_cases, index, unchanged)
        learn(self._level.changed, record.changed_cases, index, changed)
        learn(self._spread.unchanged, record.spread_cases, log_errors[0], unchanged)
        learn(self._spread.changed, record.spread_cases, log_errors[1], changed)
        learn(self._mean, record.mean_cases, index, for_the_mean)


@vector_kernel
def _expected(occluded: bool, unchanged_level: Vector, changed_level: Vector, mixture: Matrix) -> Matrix:
    """As in `_Record`."""
    table = np.empty((4, len(unchanged_level)))
    for n in range(table.shape[1]):
        table[0, n], table[1, n], table[2, n] = occluded, unchanged_level[n], changed_level[n]
        table[3, n] = _USUAL_DEVIATION**2 / (variance(mixture, n) + _LEAST_DEVIATION**2)
    return table.T


@vector_kernel
def _outcomes(expected: Matrix, index: float, found: Flags, weights: Vector) -> Matrix:
    """How the forecasts that were `found` turned out, by knot.

    Four rows weigh each case: as a whole, for a sun that stayed as it was, for one that changed, and for the mean.
    Two more are the logarithms of the errors of the two levels.
    """
    rows = np.empty((6, len(found)))
    for k in range(len(found)):
        weight, is_unchanged = found[k] * weights[k], (expected[k, 0] > 0.5) == (index < OCCLUDED_BELOW)
        rows[0, k], rows[1, k], rows[2, k] = weight, weight * is_unchanged, weight * (not is_unchanged)
        rows[3, k] = weight * expected[k, 3]
        for level in range(2):
            rows[4 + level, k] = math.log(abs(index - expected[k, 1 + level]) + _LEAST_ERROR)
    return rows


@vector_kernel
def _toward_the_chance(log_odds: Vector, chances: Vector, shares: Vector) -> Vector:
    moved = np.empty(len(log_odds))
    for n in range(len(moved)):
        chance = min(max(chances[n], 1e-4), 1 - 1e-4)
        moved[n] = log_odds[n] + shares[n] * (math.log(chance / (1 - chance)) - log_odds[n])
    return moved


@vector_kernel
def _assembled(
    index: float,
    ramp_in: Vector,
    p_occluded: Vector,
    unchanged_level: Vector,
    changed_level: Vector,
    unchanged_spread: Vector,
    changed_spread: Vector,
) -> Matrix:
    """The table of a `Mixture`, which starts from the latest `index`."""
    table, occluded = np.empty((5, len(ramp_in))), index < OCCLUDED_BELOW
    unchanged, changed = (3, 1) if occluded else (1, 3)  # The rows of their levels. Their scales come next.
    for n in range(len(ramp_in)):
        table[0, n] = occluded + ramp_in[n] * (p_occluded[n] - occluded)
        table[unchanged, n] = min(max(index + ramp_in[n] * (unchanged_level[n] - index), 0.0), MAX_INDEX)
        table[changed, n] = min(max(changed_level[n], 0.0), MAX_INDEX)
        table[unchanged + 1, n] = _scale(unchanged_spread[n]) * (ramp_in[n] + 0.01)
        table[changed + 1, n] = _scale(changed_spread[n])
    return table


@vector_step
def _scale(spread: float) -> float:
    return _SCALE_PER_ERROR * math.exp(min(max(spread, _LOG_SCALE_RANGE[0]), _LOG_SCALE_RANGE[1]))


def _narrowed(mixture: Mixture, ground: IndexForecast | None) -> Mixture:
    """The spreads were learned from the sensor alone. A verified forecast knows how deep a shadow is, too."""
    if not (ground and ground.is_verified):
        return mixture
    share = 1 - _NARROWING * ground.confidence
    return Mixture.of(
        mixture.p_occluded, mixture.sunny, share * mixture.sunny_scale, mixture.shaded, share * mixture.shaded_scale
    )
