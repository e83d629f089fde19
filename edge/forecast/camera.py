"""Pool the forecasters into the camera's one opinion, and keep track of how right that is about the present."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.forecast.forecasters import FORECASTERS
from edge.forecast.recent import RunningMean
from edge.forecast.scene import Outlook, Scene

_SUREST = 0.02  # No forecaster is believed beyond this from 0 or 1.
_BIAS_SPAN_S, _ERROR_SPAN_S = 300.0, 900.0


def odds(chance: Floats | float) -> Floats:
    """A logit that stays within about ±1, the range of the blend's other features."""
    return np.log((chance + _SUREST) / (1 + _SUREST - chance)) / 4


@dataclass(frozen=True)
class Opinion:
    """`p_occluded` and `confidence` are (N,) by lead, and so is each forecaster's `dissent` from them.

    `miss` is by how much the sun is more covered now than the camera says; `bias` and `error` are the running mean
    of that, and of its size. `flow` is the motion's confidence, and `cover` the opaque share of the sky.
    """

    p_occluded: Floats
    confidence: Floats
    dissent: Mapping[str, Floats]
    miss: float
    bias: float
    error: float
    flow: float
    cover: float


class Pool:
    def __init__(self) -> None:
        self._bias, self._error = RunningMean(_BIAS_SPAN_S, 0, weight=0.3), RunningMean(_ERROR_SPAN_S, 0.25, weight=0.2)
        self._time_s = -np.inf

    def opinion(self, scene: Scene, outlooks: Mapping[str, Outlook | None]) -> Opinion:
        none = np.zeros(len(scene.lead_s))
        heard = {name: outlook for name, outlook in outlooks.items() if outlook}
        dissent = dict.fromkeys(outlooks, none)
        if not (heard and scene.view):
            return Opinion(none + 0.5, none, dissent, 0, 0, 0, 0, 0.5)
        say = {name: FORECASTERS[name].say * outlook.confidence + 1e-9 for name, outlook in heard.items()}
        p_occluded = sum((say[name] * heard[name].p_occluded for name in heard), none) / sum(say.values())
        confidence: Floats = np.stack([outlook.confidence for outlook in heard.values()]).max(axis=0)
        dissent |= {name: outlook.confidence * (outlook.p_occluded - p_occluded) for name, outlook in heard.items()}

        miss = float(scene.recent.occluded - p_occluded[0]) * (confidence[0] > 0) if scene.recent else 0.0
        step_s, self._time_s = min(abs(scene.time_s - self._time_s), 60) * bool(scene.recent), scene.time_s
        bias, error = self._bias.add(miss, step_s), self._error.add(abs(miss), step_s)
        return Opinion(
            p_occluded, confidence, dissent, miss, bias, error, scene.view.motion.confidence, scene.view.opaque_cover
        )
