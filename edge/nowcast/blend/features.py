"""The features of the blend's regressions.

Each is scaled to be of order one, so that one ridge penalty suits them all; the numbers here do that and no more. The
names are keys in priors.json and in every unit's stored state, so they cannot change.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.forecasters.interface import Answers, Evidence, ForecastInputs, IndexForecast
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.statistics import MEAN_SPANS_S, OCCLUDED_BELOW, IndexLevels, RecentStatistics
from edge.nowcast.learning.online_regression import Features

Number = TypeVar("Number", float, Floats)

LOGIT_SCALE = 4
"""A logit is divided by this, which keeps it within about ±1."""
DEPARTURE_PREFIX = "dissent of "

_SUREST = 0.02  # No probability is believed beyond this from 0 or 1.
_BROKEN_CLOUD_DEVIATION = 0.3  # Of the index.
_COVER_LIFE_S = 1800.0
_COVERED_OVER, _INDEX_OVER, _TO_THE_MEAN_OF = (
    [f"{words} {span_s:.0f} s" for span_s in MEAN_SPANS_S] for words in ("covered over", "index over", "to the mean of")
)


def scaled_logit(probability: Number) -> Number:
    log = math.log if isinstance(probability, float) else np.log  # numpy is slow with one number.
    return log((probability + _SUREST) / (1 + _SUREST - probability)) / LOGIT_SCALE


def variability(recent: RecentStatistics) -> Mapping[str, float]:
    """From about −1 under a steady sky to 1 under fast, broken cloud."""
    return _variability(*recent.variability, recent.transition_rate)


@lru_cache(maxsize=1)  # Three regressions ask for it in each cycle.
def _variability(now: float, lately: float, transition_rate: float) -> Mapping[str, float]:
    return {
        "unrest now": math.log(now / 0.03 + 0.05) / 2.5,
        "unrest lately": math.log(lately / 0.03 + 0.05) / 2.5,
        "flips": math.log(transition_rate / 0.08 + 0.1) / 2.3,
    }


def for_sensor_odds(recent: RecentStatistics) -> Features:
    """For the log odds that the sun will be covered."""
    sign = 1.0 if recent.occluded else -1.0
    features = {"one": 1.0, "covered": sign, "depth": math.tanh((OCCLUDED_BELOW - recent.index) / 0.3)}
    for name, mean in zip(_COVERED_OVER[1:], recent.occluded_means[1:], strict=True):
        features[name] = scaled_logit(mean)
    for name, mean in zip(_INDEX_OVER, recent.means, strict=True):
        features[name] = 2 * (OCCLUDED_BELOW - mean)
    for name, value in variability(recent).items():
        features["covered × " + name] = sign * value
    return features


def for_camera_correction(camera: CameraForecast, sensor_odds: Floats) -> Features:
    """For what the sky camera adds to the sensor's log odds. All vanish with its confidence."""
    camera_odds = scaled_logit(camera.p_occluded)
    features: Features = {
        "one": 1.0,
        "camera": camera_odds,
        "sensor": np.clip(sensor_odds / LOGIT_SCALE, -1.5, 1.5),
        "cover": scaled_logit(camera.cover),
        "miss": camera.present_error,
        "bias": 2 * camera.mean_error,
        "camera × flow": camera_odds * (2 * camera.motion_confidence - 1),
        "camera × error": camera_odds * (4 * camera.mean_absolute_error - 1),
    }
    departures = {DEPARTURE_PREFIX + name: 2 * value for name, value in camera.departures.items()}
    return {name: camera.confidence * value for name, value in features.items()} | departures


def for_ground_correction(ground: IndexForecast, difference: Floats) -> Features:
    """For what the ground cameras add. `difference` is their log odds less those so far, times their confidence."""
    return {
        "one": ground.confidence,
        "shadow": ground.confidence * scaled_logit(ground.p_occluded),
        "lean": difference / LOGIT_SCALE,
    }


def for_level_if_unchanged(recent: RecentStatistics, levels: IndexLevels, p_change: Floats) -> Features:
    """For how far the index moves from the latest, if the sun stays as it is."""
    sign, level = (1.0, levels.shaded) if recent.occluded else (-1.0, levels.sunny)
    uncertainty = np.minimum(2 * p_change, 1)
    return {
        **{name: mean - recent.index for name, mean in zip(_TO_THE_MEAN_OF, recent.means, strict=True)},
        "to its level": level - recent.index,
        "to its level × doubt": (level - recent.index) * uncertainty,
        "to the threshold × doubt": (OCCLUDED_BELOW - recent.index) * uncertainty,
        "side × doubt": 0.3 * sign * uncertainty,
    }


def for_level_if_changed(recent: RecentStatistics, levels: IndexLevels) -> Features:
    """For how far the index lies from its usual level, once the sun has come or gone."""
    to_threshold = OCCLUDED_BELOW - (levels.sunny if recent.occluded else levels.shaded)
    gentle = 1 - math.tanh(recent.variability[1] / 0.06)
    near = math.exp(-(((recent.index - OCCLUDED_BELOW) / 0.15) ** 2))
    return {"to the threshold": to_threshold, "if gentle": to_threshold * gentle, "if near it": to_threshold * near}


def for_spread(recent: RecentStatistics, levels: IndexLevels, p_change: Floats) -> Features:
    """For the logarithm of the error's size."""
    off_level = abs(recent.index - (levels.shaded if recent.occluded else levels.sunny))
    return {
        "one": 1.0,
        "covered": recent.occluded - 0.5,
        "off its level": math.log(off_level / 0.05 + 0.1) / 2.3,
        **variability(recent),
        "doubt": scaled_logit(p_change),
    }


def for_mean(inputs: ForecastInputs, answers: Answers, camera: CameraForecast, mixture: Mixture) -> Features:
    """For how far the mean should go toward each forecaster's own, and toward that of the plain cloud cover.

    The cover outlasts any single cloud, so it counts where clouds cannot be followed. The sky camera does not move a
    mean that is already certain, and nothing else counts where the shadows on the ground are seen.
    """
    ground = answers.surest(Evidence.GROUND_SHADOWS)
    unseen = 1 - ground.confidence if ground else 1
    untracked: Floats | float = 0.0
    trackable: Floats | float = 0.0
    if camera.image_quality:
        uncertain = unseen * np.minimum(np.sqrt(mixture.variance) / _BROKEN_CLOUD_DEVIATION, 1)
        untracked = uncertain * (1 - camera.confidence)
        trackable = uncertain * camera.trackability
    relevance = {
        Evidence.SENSOR_HISTORY: unseen,
        Evidence.TRACKED_CLOUDS: trackable,
        Evidence.SKY_STATISTICS: trackable,
        Evidence.PICTURE_BRIGHTNESS: untracked,
        Evidence.GROUND_SHADOWS: 1,
    }
    features: dict[str, Floats | float] = {
        answer.name: relevance[answer.evidence] * each.confidence * (each.index - mixture.mean)
        if (each := answer.forecast) and not each.is_verified
        else 0.0
        for answer in answers
    }
    if not camera.image_quality:
        return features | {"cover": 0.0, "growth": 0.0}
    lasting = untracked * camera.image_quality * np.exp(-inputs.lead_s / _COVER_LIFE_S)
    by_cover = inputs.levels.index(np.array(camera.cover))
    return features | {"cover": lasting * (by_cover - mixture.mean), "growth": 5 * lasting * camera.cover_growth}
