"""Pool the forecasters into the camera's one opinion, and keep track of how right that is about the present."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from edge.arrays import Floats
from edge.forecast.forecasters import FORECASTERS
from edge.forecast.recent import OCCLUDED_BELOW, RunningMean
from edge.forecast.result import Clouds, Wind
from edge.forecast.scene import Outlook, Scene
from edge.sky.view import MAX_GAP_S, View

_SUREST = 0.02  # No forecaster is believed beyond this from 0 or 1.
_BIAS_SPAN_S, _ERROR_SPAN_S, _COVER_SPAN_S = 300.0, 900.0, 180.0
_WIND_FOUND = 0.3
_BY_GAP = ((60, 240), (1, 0.1))
"""Between frames that are minutes apart a cloud changes too much to be followed, and confidence falls."""


def odds(chance: Floats | float) -> Floats:
    """A logit that stays within about ±1, the range of the blend's other features."""
    return np.log((chance + _SUREST) / (1 + _SUREST - chance)) / 4


@dataclass(frozen=True)
class Opinion:
    """`p_occluded` and `confidence` are (N,) by lead, and so is each forecaster's `dissent` from them.

    `miss` is by how much the sun is more covered now than the camera says; `bias` and `error` are the running mean
    of that, and of its size. `flow` is the motion's confidence, and `cover` the opaque share of the sky.
    `quality` is the picture's, or 0; `growth` is the cover's of late; and `closeness` falls from 1 as frames come
    further apart. `outlooks` are all the forecasters' own answers.
    """

    p_occluded: Floats
    confidence: Floats
    dissent: Mapping[str, Floats]
    miss: float
    bias: float
    error: float
    flow: float
    cover: float
    quality: float = 0.0
    growth: float = 0.0
    closeness: float = 1.0
    outlooks: Mapping[str, Outlook | None] = field(default_factory=dict)


class Pool:
    def __init__(self) -> None:
        self._bias, self._error = RunningMean(_BIAS_SPAN_S, 0, weight=0.3), RunningMean(_ERROR_SPAN_S, 0.25, weight=0.2)
        self._time_s, self._viewed_s, self._gap_s = -np.inf, -np.inf, 0.0
        self._cover, self._grown = RunningMean(_COVER_SPAN_S), 0.0

    def opinion(self, scene: Scene, outlooks: Mapping[str, Outlook | None]) -> Opinion:
        none, view = np.zeros(len(scene.lead_s)), scene.view
        dissent = {name: none for name in outlooks if FORECASTERS[name].say}
        plain = Opinion(none + 0.5, none, dissent, 0, 0, 0, 0, _cover(scene), outlooks=outlooks)
        if not (view and any(each and not each.mixture for each in outlooks.values())):  # Any but `history` looks.
            return plain
        growth, closeness = self._growth(view), float(np.interp(self._gap_s, *_BY_GAP))
        plain = replace(plain, quality=view.quality, growth=growth, closeness=closeness)
        if not (heard := {name: outlook for name in dissent if (outlook := outlooks[name])}):
            return plain
        say = {name: FORECASTERS[name].say * outlook.confidence + 1e-9 for name, outlook in heard.items()}
        p_occluded = sum((say[name] * heard[name].p_occluded for name in heard), none) / sum(say.values())
        confidence: Floats = np.stack([outlook.confidence for outlook in heard.values()]).max(axis=0)
        dissent = dissent | {name: each.confidence * (each.p_occluded - p_occluded) for name, each in heard.items()}

        miss = float(scene.recent.occluded - p_occluded[0]) * (confidence[0] > 0) if scene.recent else 0.0
        step_s, self._time_s = min(abs(scene.time_s - self._time_s), 60) * bool(scene.recent), scene.time_s
        bias, error = self._bias.add(miss, step_s), self._error.add(abs(miss), step_s)
        pooled = replace(plain, p_occluded=p_occluded, confidence=confidence * closeness, dissent=dissent)
        return replace(pooled, miss=miss, bias=bias, error=error, flow=view.motion.confidence)

    def _growth(self, view: View) -> float:
        """Notes the time between frames too."""
        gap_s, self._viewed_s = view.time_s - self._viewed_s, view.time_s
        if not 0 <= gap_s <= MAX_GAP_S:
            self._cover, self._grown = RunningMean(_COVER_SPAN_S, view.opaque_cover, weight=0.1), 0.0
        elif gap_s:
            self._gap_s += 0.5 * (gap_s - self._gap_s)
            self._grown = view.opaque_cover - self._cover.value
            self._cover.add(view.opaque_cover, gap_s)
        return self._grown


def _cover(scene: Scene) -> float:
    if scene.view:
        return scene.view.opaque_cover
    light = scene.ground.light if scene.ground else None
    return float((light.index[light.known] < OCCLUDED_BELOW).mean()) if light else 0.5


def clouds(view: View, outlooks: Mapping[str, Outlook | None]) -> Clouds:
    """Where no forecaster tells layers apart, the principal motion is the one wind, if it has been found."""
    heard = [outlook for outlook in outlooks.values() if outlook]
    principal = (Wind.of(view.motion.velocity),) if view.motion.confidence >= _WIND_FOUND else ()
    ahead = next((outlook.cover_ahead for outlook in heard if outlook.cover_ahead is not None), None)
    return Clouds(view.cover, ahead, next((outlook.winds for outlook in heard if outlook.winds), principal))
