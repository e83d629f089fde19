"""What the blend's regressions are told. Every feature is of order one, and each name is a key in priors.json."""

import math

import numpy as np

from edge.arrays import Floats
from edge.forecast.camera import Opinion, odds
from edge.forecast.mixture import Mixture
from edge.forecast.recent import MEAN_SPANS_S, OCCLUDED_BELOW, Levels, Recent
from edge.forecast.regression import Features
from edge.forecast.scene import Outlook, Scene

_FULL_DOUBT = 0.3  # The deviation of the index under broken cloud.
_COVER_LIFE_S = 1800.0
_SPANS = [f"{span_s:.0f} s" for span_s in MEAN_SPANS_S]


def unrest(recent: Recent) -> dict[str, float]:
    """From about −1 under a steady sky to 1 under a wild one."""
    now, lately = (math.log(value / 0.03 + 0.05) / 2.5 for value in recent.unrest)
    return {"unrest now": now, "unrest lately": lately, "flips": math.log(recent.flips / 0.08 + 0.1) / 2.3}


def by_sensor(recent: Recent) -> Features:
    """For the odds that the sun will be covered."""
    side = 1.0 if recent.occluded else -1.0
    return (
        {"one": 1.0, "covered": side, "depth": math.tanh((OCCLUDED_BELOW - recent.index) / 0.3)}
        | {
            f"covered over {span}": float(odds(mean))
            for span, mean in zip(_SPANS[1:], recent.occluded_means[1:], strict=True)
        }
        | {f"index over {span}": 2 * (OCCLUDED_BELOW - mean) for span, mean in zip(_SPANS, recent.means, strict=True)}
        | {f"covered × {name}": side * value for name, value in unrest(recent).items()}
    )


def by_camera(camera: Opinion, sensor_logit: Floats) -> Features:
    """For what the camera adds to the sensor's odds. All vanish with its confidence."""
    said, sensed = odds(camera.p_occluded), np.clip(sensor_logit / 4, -1.5, 1.5)
    features: Features = {
        "one": 1.0,
        "camera": said,
        "sensor": sensed,
        "cover": odds(camera.cover),
        "miss": camera.miss,
        "bias": 2 * camera.bias,
        "camera × flow": said * (2 * camera.flow - 1),
        "camera × error": said * (4 * camera.error - 1),
    }
    dissent = {f"dissent of {name}": 2 * value for name, value in camera.dissent.items()}
    return {name: camera.confidence * value for name, value in features.items()} | dissent


def by_ground(ground: Outlook, lean: Floats) -> Features:
    """For what the ground cameras add. `lean` is the way to their odds, as far as they are sure."""
    return {"one": ground.confidence, "shadow": ground.confidence * odds(ground.p_occluded), "lean": lean / 4}


def if_it_stays(recent: Recent, levels: Levels, p_change: Floats) -> Features:
    """For how far the index moves from the latest, if the sun stays as it is."""
    side, level = (1.0, levels.shaded) if recent.occluded else (-1.0, levels.sunny)
    doubt = np.minimum(2 * p_change, 1)
    return {
        **{f"to the mean of {span}": mean - recent.index for span, mean in zip(_SPANS, recent.means, strict=True)},
        "to its level": level - recent.index,
        "to its level × doubt": (level - recent.index) * doubt,
        "to the threshold × doubt": (OCCLUDED_BELOW - recent.index) * doubt,
        "side × doubt": 0.3 * side * doubt,
    }


def if_it_changes(recent: Recent, levels: Levels) -> Features:
    """For how far the index lies from its usual level, once the sun has come or gone."""
    level, gentle = levels.sunny if recent.occluded else levels.shaded, 1 - math.tanh(recent.unrest[1] / 0.06)
    near = math.exp(-(((recent.index - OCCLUDED_BELOW) / 0.15) ** 2))
    toward = OCCLUDED_BELOW - level
    return {"to the threshold": toward, "if gentle": toward * gentle, "if near it": toward * near}


def for_spread(recent: Recent, levels: Levels, p_change: Floats) -> Features:
    """For the logarithm of the error's size."""
    off_level = abs(recent.index - (levels.shaded if recent.occluded else levels.sunny))
    features = {"one": 1.0, "covered": recent.occluded - 0.5, "off its level": math.log(off_level / 0.05 + 0.1) / 2.3}
    return features | unrest(recent) | {"doubt": odds(p_change)}


def by_each(camera: Opinion, mixture: Mixture, scene: Scene) -> Features:
    """For how far the mean should go toward each forecaster's own, and toward that of the plain cloud cover.

    The cover outlasts any single cloud, so it speaks where they cannot be followed. The camera does not move a mean
    that is in no doubt.
    """
    mean, past, ground = mixture.mean, camera.outlooks.get("history"), camera.outlooks.get("shadow")
    unseen = 1 - ground.confidence if ground else 1
    told: dict[str, Floats | float] = dict.fromkeys([*camera.outlooks, "cover", "growth"], 0.0)
    if past:
        told["history"] = unseen * past.confidence * (past.index - mean)
    if ground:
        told["shadow"] = ground.confidence * (ground.index - mean)
    if not camera.quality:
        return told
    doubt = unseen * np.minimum(mixture.deviation / _FULL_DOUBT, 1)
    unfollowed = doubt * (1 - camera.confidence)
    for name, each in camera.outlooks.items():
        if each and each is not past and each is not ground:
            say = unfollowed if name == "regression" else doubt * camera.closeness
            told[name] = say * each.confidence * (each.index - mean)
    lasting = unfollowed * camera.quality * np.exp(-scene.lead_s / _COVER_LIFE_S)
    by_cover = scene.levels.index(np.array(camera.cover))
    return told | {"cover": lasting * (by_cover - mean), "growth": 5 * lasting * camera.growth}
