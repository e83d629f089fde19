"""The probability that the sun, which is out, is about to be cut off.

A good mean does not warn: it spreads a sharp drop thinly over the times at which it might come. So the event has a
logistic regression of its own, which learns from each forecast's window of time as that closes.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.features import scaled_logit, variability
from edge.nowcast.blend.priors import Priors
from edge.nowcast.forecasters.interface import ForecastInputs, within
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, RecentStatistics
from edge.nowcast.learning.online_regression import OnlineRegression
from edge.nowcast.learning.state import State

_RIDGE_PENALTY = 10.0
_RELEASE = 0.9
"""Once raised, the alert stands until the probability falls to this share of the threshold."""
_USUAL_WINDOW_S = 120.0  # The default. A longer window gives a drop more chances.
_FRESH_CHANCE_S, _ARRIVAL_WEIGHT = 100.0, 0.4  # Chosen on real recordings, for the least error in a drop's time.
_CAMERA_WEIGHT = 0.6
"""The priors know cameras only from the simulator, and trust a real one too little. It was chosen on recordings."""
_FALLING = 0.9
"""Below this share of the light before it, a fall is under way, and the time left shrinks with the light."""
_MOST_OPEN_WINDOWS = 25  # Windows that overlap more than this only repeat one another.


@dataclass(frozen=True)
class Drop:
    """Whether a drop is likely, its probability within the window, and, if it is likely, about when it will come.

    `p_fall` is the highest probability of a covered sun within that window. A gentle fall is no drop, but counts there.
    """

    alert: bool
    probability: float
    in_s: float | None
    p_fall: float = 0.0


NO_DROP = Drop(alert=False, probability=0.0, in_s=None)


class _Window(NamedTuple):
    """By lead within the window: the probability of a cut sun, and the camera's of a covered one."""

    p_below: list[float]
    most_occluded: float
    by_camera: list[float]
    confidence: float


@dataclass
class _OpenWindow:
    """A forecast that is still to be verified. There is a drop if GHI falls to `floor_wm2` before `end_s`."""

    end_s: float
    floor_wm2: float
    features: Floats
    weight: float
    observed_s: float = 0.0
    dropped: bool = False


class DropProbability:
    def __init__(self, settings: Alert, priors: Priors, penalty_scale: float = 1.0) -> None:
        self._settings = settings
        penalty = _RIDGE_PENALTY * penalty_scale
        self.regression = OnlineRegression(priors.get("drop", {}), np.ones((1, 1)), penalty, logistic=True)
        self.restart()

    def restart(self) -> None:
        self._open: deque[_OpenWindow] = deque()
        self._opened_s = -math.inf
        self._raised = False

    def forecast(self, inputs: ForecastInputs, mixture: Mixture, p_covered: Floats, camera: CameraForecast) -> Drop:
        """`p_covered` is the probability of a covered sun by lead, as it is published."""
        recent = inputs.recent
        clear = inputs.sun.ghi_clear
        if recent.occluded if recent else mixture.p_occluded[0] > 0.5:
            self._raised = False
            return NO_DROP
        leads = within(inputs.lead_s, self._settings.window_s)
        floor_wm2 = float((1 - self._settings.depth) * (recent.index if recent else mixture.sunny[0]) * clear[0])
        p_below = mixture.cdf(floor_wm2 / np.maximum(clear, 1))[leads]
        window = _Window(p_below.tolist(), max(mixture.p_occluded[leads].tolist()), *_of_the_camera(camera, leads))
        probability = max(window.p_below)
        if recent:
            features = self._features(recent, window, camera.cover)
            table = np.array([list(features.values())])
            probability = 0.5 + 0.5 * math.tanh(np.vdot(self.regression.weights(features), table) / 2)
            self._open_a_window(recent.time_s, floor_wm2, table)
            probability = _toward_the_camera(probability, window)
        self._raised = probability >= self._settings.drop_threshold * (_RELEASE if self._raised else 1)
        in_s = self._in_s(inputs, mixture, leads) if self._raised else None
        return Drop(self._raised, probability, in_s, float(p_covered[leads].max()))

    def _in_s(self, inputs: ForecastInputs, mixture: Mixture, leads: slice) -> float:
        """When the drop will come. A fall that has begun is measured from the light before it, so this runs down."""
        recent = inputs.recent
        present = recent.index if recent else float(mixture.sunny[0])
        before = max(present, recent.means[0]) if recent else present
        cut = (1 - self._settings.depth) * before
        in_s = _likeliest_s(inputs.lead_s[leads], mixture.cdf(cut)[leads])
        return in_s * min(max((present - OCCLUDED_BELOW) / max(_FALLING * before - OCCLUDED_BELOW, 0.01), 0), 1)

    def _features(self, recent: RecentStatistics, window: _Window, cover: float) -> dict[str, float]:
        return {
            "one": 1.0,
            "most below": scaled_logit(max(window.p_below)),
            "mean below": scaled_logit(_mean(window.p_below)),
            "most covered": scaled_logit(window.most_occluded),
            "window": math.log(self._settings.window_s / _USUAL_WINDOW_S),
            "index": 3 * (recent.index - 1),
            "falling": 5 * (recent.means[0] - recent.index),
            **variability(recent),
            "camera: one": window.confidence,
            "camera: most cloud": window.confidence * scaled_logit(max(window.by_camera)),
            "camera: mean cloud": window.confidence * scaled_logit(_mean(window.by_camera)),
            "camera: cover": window.confidence * scaled_logit(cover),
        }

    def _open_a_window(self, time_s: float, floor_wm2: float, features: Floats) -> None:
        window_s = self._settings.window_s
        if (waited_s := time_s - self._opened_s) >= window_s / _MOST_OPEN_WINDOWS:
            self._opened_s = time_s
            self._open.append(_OpenWindow(time_s + window_s, floor_wm2, features, min(2 * waited_s / window_s, 1.0)))

    def update(self, observation: Observation) -> None:
        for window in self._open:
            if observation.time_s <= window.end_s:
                window.observed_s += observation.step_s
                window.dropped |= observation.ghi <= window.floor_wm2
        while self._open and self._open[0].end_s <= observation.time_s:
            window = self._open.popleft()
            if window.observed_s >= 0.5 * self._settings.window_s:  # Otherwise a drop could have gone unseen.
                weight = np.array([window.weight])
                span_s = window.weight * self._settings.window_s / 2
                self.regression.learn(window.features, np.zeros(1), window.dropped, weight, span_s)

    def get_state(self) -> State:
        return self.regression.get_state() | {"event": np.array([self._settings.depth, self._settings.window_s])}

    def set_state(self, state: State) -> None:
        """What was learned of another depth or window does not hold for this one."""
        if np.array_equal(state["event"], self.get_state()["event"]):
            self.regression.set_state(state)


def _mean(values: list[float]) -> float:
    return sum(values) / len(values)


def _of_the_camera(camera: CameraForecast, leads: slice) -> tuple[list[float], float]:
    return camera.p_occluded[leads].tolist(), _mean(camera.confidence[leads].tolist())


def _toward_the_camera(probability: float, window: _Window) -> float:
    """The camera foresees a covered sun. That is a drop as far as the shade is deep enough."""
    later = window.by_camera[len(window.by_camera) // 2 :]  # Sooner than this, cloud is inside the glare.
    deep_enough = min(max(window.p_below) / (window.most_occluded + 1e-9), 1)
    return probability + _CAMERA_WEIGHT * window.confidence * (deep_enough * max(later) - probability)


def _likeliest_s(lead_s: Floats, p_below: Floats) -> float:
    """The median time of the drop, if there is one. `p_below` is the probability of a cut sun at each single lead.

    The hazard has two parts. A rise of that probability is a cloud that arrives. A level one is a sky in which the sun
    has a fresh chance of being cut every so often.
    """
    highest = np.maximum.accumulate(p_below)
    rise = np.diff(highest, prepend=0)
    hazard = (
        _ARRIVAL_WEIGHT * rise / (1 - highest + rise + 1e-6) + p_below * np.diff(lead_s, prepend=0) / _FRESH_CHANCE_S
    )
    dropped = -np.expm1(-np.cumsum(hazard))
    return float(lead_s[np.argmax(dropped >= 0.5 * dropped[-1])])
