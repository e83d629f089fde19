"""Weigh the sensor's past against the forecasters, lead by lead, by how each has done here.

There are two stages, so that the first stays right by itself whenever the camera has nothing to say. The first pulls
the latest reading toward its running means. The second pulls that toward each forecaster, and corrects for how wrong
the forecaster is, and has lately been, about the present.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.forecast.ledger import Ledger
from edge.forecast.ridge import OnlineRidge

KNOTS_S = np.array([0, 5, 10, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600, 900, 1200, 1800, 2700, 3600.0])
"""The leads that have weights of their own. Between them, weights are interpolated."""

_INDEPENDENT_S = 30 + 0.5 * KNOTS_S
"""Errors closer together than this repeat one another, and share one case's weight."""
_MEMORY_S = 6 * 3600.0
_BIAS_SPAN_S = 600.0
_SHARING = np.exp(-0.5 * (np.subtract.outer(*[np.log(KNOTS_S + 10)] * 2) / 0.3) ** 2)
_SENSOR_STIFFNESS = 1.5
_SKY_STIFFNESS = 0.5


@dataclass(frozen=True)
class Opinion:
    """One forecaster's `value` and `confidence` by lead."""

    value: Floats
    confidence: Floats


def _sensor_prior() -> Floats:
    """Persistence fades within minutes, toward ever longer means."""
    fading = 0.8 * -np.expm1(-KNOTS_S / 150) + 0.15 * -np.expm1(-KNOTS_S / 1800)
    longer = -np.expm1(-KNOTS_S / 1200)
    return fading[:, None] * np.column_stack([0.3 * (1 - longer), 0.5 - 0.2 * longer, 0.2 + 0.5 * longer])


def _sky_prior(forecasters: int) -> Floats:
    trust = 0.6 * -np.expm1(-KNOTS_S / 30) / max(forecasters, 1)
    return np.tile(np.column_stack([trust, trust * np.exp(-KNOTS_S / 60), 0.5 * trust]), forecasters)


class Blend:
    def __init__(self, lead_s: Floats, forecasters: int) -> None:
        self._to_leads = _interpolation(KNOTS_S, lead_s)
        self._to_knots = _interpolation(lead_s, KNOTS_S)
        sensor, sky = _sensor_prior(), _sky_prior(forecasters)
        self._sensor = OnlineRidge(sensor, np.full(sensor.shape[1], _SENSOR_STIFFNESS), _SHARING, _MEMORY_S)
        self._sky = OnlineRidge(sky, np.full(sky.shape[1], _SKY_STIFFNESS), _SHARING, _MEMORY_S)
        self._split = 2 + sensor.shape[1]
        self._ledger = Ledger(KNOTS_S, self._split + sky.shape[1])
        self._bias = np.zeros(forecasters)
        self._time_s = -np.inf

    def combine(self, time_s: float, latest: float, means: Sequence[float], opinions: Sequence[Opinion]) -> Floats:
        """The forecast by lead. It is kept, to be graded."""
        pulls = np.tile(np.subtract(means, latest), (len(self._to_leads), 1))
        alone = latest + (self._to_leads @ self._sensor.weights() * pulls).sum(axis=1)

        share, self._time_s = -np.expm1((self._time_s - time_s) / _BIAS_SPAN_S), time_s
        terms = np.zeros((len(alone), len(opinions), 3))
        for i, opinion in enumerate(opinions):
            miss = (latest - opinion.value[0]) * (opinion.confidence[0] > 0)
            self._bias[i] += min(share, 0.3) * (miss - self._bias[i])
            terms[:, i, 0], terms[:, i, 1], terms[:, i, 2] = opinion.value - alone, miss, self._bias[i]
            terms[:, i] *= opinion.confidence[:, None]
        sky = terms.reshape(len(alone), -1)

        self._ledger.enter(time_s, self._to_knots @ np.column_stack([np.full_like(alone, latest), alone, pulls, sky]))
        return alone + (self._to_leads @ self._sky.weights() * sky).sum(axis=1)

    def grade(self, time_s: float, truth: float, step_s: float) -> None:
        """Learn from a reading that stands for `step_s` seconds."""
        lines, found = self._ledger.due(time_s)
        weight = found * np.minimum(step_s / _INDEPENDENT_S, 1) * (KNOTS_S > 0)
        self._sensor.learn(lines[:, 2 : self._split], truth - lines[:, 0], weight, step_s)
        self._sky.learn(lines[:, self._split :], truth - lines[:, 1], weight, step_s)


def _interpolation(known: Floats, wanted: Floats) -> Floats:
    """The matrix that interpolates values at `known` places to `wanted` ones."""
    return np.column_stack([np.interp(wanted, known, unit) for unit in np.eye(len(known))])
