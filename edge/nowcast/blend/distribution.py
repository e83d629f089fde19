"""From the sensor's past and the forecasters' answers to the distribution of the clear-sky index, lead by lead.

The distribution is a mixture of two parts: the sun stays as it is, or it comes or goes. Five steps build it, each with
small regressions of its own. Every reading then teaches those regressions, through the forecasts that aimed at it.
"""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from edge.nowcast.arrays import Floats, bounded, expit, finite, logit
from edge.nowcast.blend import features
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.priors import Priors
from edge.nowcast.forecasters.interface import Answers, Evidence, ForecastInputs, IndexForecast
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import MAX_INDEX, OCCLUDED_BELOW, IndexLevels, RecentStatistics
from edge.nowcast.learning.knots import KNOTS_S, SHARING, Resampler, case_weight
from edge.nowcast.learning.online_regression import Features, OnlineRegression, stacked
from edge.nowcast.learning.pending_forecasts import PendingForecasts

Value = TypeVar("Value")

GROUND_WEIGHT = 0.9
"""The weight that a sure forecast from the ground starts with. It sees the shadows themselves."""
_HISTORY_WEIGHT = np.array([60.0, 600]), np.array([0.3, 0.7])
"""By lead, the weight of a forecast from the sensor's history. Learning it did worse: it chased the last hour."""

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
        self.from_knots = Resampler(KNOTS_S, since_s)
        self.to_knots = Resampler(since_s, KNOTS_S)
        self.ramp_in = np.minimum(since_s / KNOTS_S[0], 1)
        """Short of the first knot, everything closes in on the latest reading."""
        self.history_weight = np.interp(since_s, *_HISTORY_WEIGHT)
        self._weights: dict[OnlineRegression, tuple[Floats, Floats]] = {}

    def predict(self, regression: OnlineRegression, features: Features, offset: Floats | float) -> _Prediction:
        return self.predict_from(regression, features, stacked({**features, "": offset}, len(self.since_s)))

    def predict_from(self, regression: OnlineRegression, features: Features, cases: Floats) -> _Prediction:
        return _Prediction(np.einsum("fn,fn->n", cases.T, self._by_lead(regression, features)), cases)

    def _by_lead(self, regression: OnlineRegression, features: Features) -> Floats:
        """The weights (F + 1, N), with 1 for the offset. They are interpolated again only when they have changed."""
        weights = regression.weights(features)
        known, by_lead = self._weights.get(regression, (None, weights))
        if known is not weights:
            by_lead = np.ones((len(features) + 1, len(self.since_s)))
            by_lead[:-1] = self.from_knots(weights).T
            self._weights[regression] = weights, by_lead
        return by_lead


class _Record(NamedTuple):
    """What is kept of a forecast until it is verified. Each table has a row for each lead."""

    sensor_cases: Floats
    unchanged_cases: Floats
    changed_cases: Floats
    spread_cases: Floats
    mean_cases: Floats
    expected: Floats
    """It has a column for each field of `_Expected`."""


class _Expected(NamedTuple):
    """`was_occluded` is 1 or 0. The mean learns more from a case with a higher `precision`."""

    was_occluded: Floats
    unchanged_level: Floats
    changed_level: Floats
    precision: Floats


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
        leads = self._leads(inputs, recent)
        history = answers.first(Evidence.SENSOR_HISTORY)

        sensor_odds = self._odds_from_the_sensor(leads, recent, history)
        odds = self._corrected_by_the_cameras(leads, recent, sensor_odds.value, camera, answers)
        p_occluded = expit(odds)
        p_change = abs(p_occluded - recent.occluded)
        levels = self._levels(leads, recent, inputs.levels, p_change)
        spreads = self._spreads(leads, recent, inputs.levels, p_change)
        mixture = _from_the_latest(recent, leads.ramp_in, p_occluded, levels, spreads)
        if history and history.mixture:
            mixture = mixture.toward(history.mixture, history.confidence * leads.history_weight)
        mean = self._corrected_mean(leads, inputs, answers, camera, mixture)

        cases = (each.cases for each in (sensor_odds, *levels, spreads.unchanged, mean))
        precision = _USUAL_DEVIATION**2 / (mixture.variance + _LEAST_DEVIATION**2)
        was_occluded = np.full(len(precision), recent.occluded)
        expected = _Expected(was_occluded, levels.unchanged.value, levels.changed.value, precision)
        self._pending.add(recent.time_s, _Record._make([*cases, np.array(expected).T]), leads.to_knots)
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
            by_history = logit(bounded(history.p_occluded, 1e-4, 1 - 1e-4))
            odds = odds + history.confidence * leads.history_weight * (by_history - odds)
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
        record, found = due
        expected = _Expected(*record.expected.T)
        index, step_s = observation.index, observation.step_s
        occluded = index < OCCLUDED_BELOW
        weight = found * case_weight(step_s)
        unchanged = weight * ((expected.was_occluded > 0.5) == occluded)
        changed = weight - unchanged

        def learn(regression: OnlineRegression, cases: Floats, truth: Floats | float, weight: Floats) -> None:
            regression.learn(cases[:, :-1], cases[:, -1], truth, weight, step_s)

        learn(self._sensor, record.sensor_cases, occluded, weight)
        for regression, pending in (self._camera, self._pending_camera), (self._ground, self._pending_ground):
            if in_view := pending.due(observation.time_s):
                learn(regression, in_view[0].table, occluded, weight * in_view[1])
        learn(self._level.unchanged, record.unchanged_cases, index, unchanged)
        learn(self._level.changed, record.changed_cases, index, changed)
        learn(self._spread.unchanged, record.spread_cases, _log_error(index, expected.unchanged_level), unchanged)
        learn(self._spread.changed, record.spread_cases, _log_error(index, expected.changed_level), changed)
        learn(self._mean, record.mean_cases, index, weight * expected.precision)


def _log_error(index: float, level: Floats) -> Floats:
    return np.log(abs(index - level) + _LEAST_ERROR)


def _from_the_latest(
    recent: RecentStatistics,
    ramp_in: Floats,
    p_occluded: Floats,
    levels: Outcomes[_Prediction],
    spreads: Outcomes[_Prediction],
) -> Mixture:
    """The mixture of the regressions' answers, which at the shortest leads closes in on the latest reading."""
    p_occluded = recent.occluded + ramp_in * (p_occluded - recent.occluded)
    level = bounded(recent.index + ramp_in * (levels.unchanged.value - recent.index), 0.0, MAX_INDEX)
    scale = _scale(spreads.unchanged.value) * (ramp_in + 0.01)
    other_level = bounded(levels.changed.value, 0.0, MAX_INDEX)
    other_scale = _scale(spreads.changed.value)
    if recent.occluded:
        return Mixture(p_occluded, other_level, other_scale, level, scale)
    return Mixture(p_occluded, level, scale, other_level, other_scale)


def _scale(log_error: Floats) -> Floats:
    return _SCALE_PER_ERROR * np.exp(bounded(log_error, *_LOG_SCALE_RANGE))


def _narrowed(mixture: Mixture, ground: IndexForecast | None) -> Mixture:
    """The spreads were learned from the sensor alone. A verified forecast knows how deep a shadow is, too."""
    if not ground or ground.narrowing is None:
        return mixture
    share = 1 - ground.narrowing
    return Mixture(
        mixture.p_occluded, mixture.sunny, share * mixture.sunny_scale, mixture.shaded, share * mixture.shaded_scale
    )
