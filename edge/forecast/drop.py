"""The chance that the sun, which is out, is about to be cut off.

A good mean does not warn: it spreads a sharp drop thinly over the times at which it might come. So the event has a
logistic regression of its own, which each window grades as it closes.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from edge.arrays import Floats
from edge.config.sections import Alert
from edge.forecast import features
from edge.forecast.camera import Opinion, odds
from edge.forecast.mixture import Mixture
from edge.forecast.recent import Recent
from edge.forecast.regression import Features, Priors, Regression, stacked
from edge.forecast.result import Drop
from edge.forecast.scene import Scene
from edge.memory import Memory

_STIFFNESS = 2.0
_RELEASE = 0.9
"""Once raised, the alert stands until the probability falls to this share of the threshold."""
_TYPICAL_GAP_S = 60.0  # How long it takes for the sun to have a fresh chance of being covered.


@dataclass
class _Window:
    """A forecast that waits for its grade."""

    end_s: float
    floor_wm2: float
    table: Floats
    worth: float
    watched_s: float = 0.0
    dropped: bool = False


class DropModel:
    def __init__(self, settings: Alert, priors: Priors, stiffening: float = 1.0) -> None:
        self._settings = settings
        self.regression = Regression(priors.get("drop", {}), np.ones((1, 1)), _STIFFNESS * stiffening, logistic=True)
        self._open: deque[_Window] = deque()
        self._opened_s, self._raised = -math.inf, False

    def drop(self, scene: Scene, mixture: Mixture, camera: Opinion) -> Drop:
        window_s, depth, recent = self._settings.window_s, self._settings.depth, scene.recent
        within = (scene.lead_s > 0) & (scene.lead_s <= max(window_s, scene.lead_s[1]))
        if recent.occluded if recent else mixture.p_occluded[0] > 0.5:
            self._raised = False
            return Drop(alert=False, probability=0.0, in_s=None)
        floor = (1 - depth) * (recent.index if recent else mixture.sunny[0])
        below = mixture.below(floor * scene.sun.ghi_clear[0] / np.maximum(scene.sun.ghi_clear, 1))[within]
        probability = float(below.max())
        if recent:
            told = self._features(recent, below, mixture.p_occluded[within], camera, within)
            table = stacked(told, 1)
            probability = float(expit((self.regression.weights(told) * table).sum()))
            self._watch(recent.time_s, floor * float(scene.sun.ghi_clear[0]), table)
        self._raised = probability >= self._settings.threshold * (_RELEASE if self._raised else 1)
        in_s = float(scene.lead_s[within][np.argmax(below >= 0.5 * below.max())])
        return Drop(self._raised, probability, in_s if self._raised else None)

    def _features(
        self, recent: Recent, below: Floats, covered: Floats, camera: Opinion, within: np.ndarray
    ) -> Features:
        said, confidence = camera.p_occluded[within], float(camera.confidence[within].mean())
        chances = self._settings.window_s / _TYPICAL_GAP_S
        seen: Features = {
            "one": 1.0,
            "most cloud": odds(said.max()),
            "mean cloud": odds(said.mean()),
            "cover": odds(camera.cover),
        }
        return {
            "one": 1.0,
            "most below": odds(float(below.max())),
            "mean below": odds(float(below.mean())),
            "most covered": odds(float(covered.max())),
            "window": math.log(chances / 2),
            "index": 3 * (recent.index - 1),
            "falling": 5 * (recent.means[0] - recent.index),
            **features.unrest(recent),
            **{f"camera: {name}": confidence * value for name, value in seen.items()},
        }

    def _watch(self, time_s: float, floor_wm2: float, table: Floats) -> None:
        window_s = self._settings.window_s
        if (waited_s := time_s - self._opened_s) >= window_s / 25:
            self._opened_s = time_s
            self._open.append(_Window(time_s + window_s, floor_wm2, table, min(2 * waited_s / window_s, 1)))

    def grade(self, time_s: float, ghi: float, step_s: float) -> None:
        for window in self._open:
            if time_s <= window.end_s:
                window.watched_s += step_s
                window.dropped |= ghi <= window.floor_wm2
        while self._open and self._open[0].end_s <= time_s:
            window = self._open.popleft()
            if window.watched_s >= 0.5 * self._settings.window_s:  # Otherwise a drop could have gone unseen.
                weight, span_s = np.array([window.worth]), window.worth * self._settings.window_s / 2
                self.regression.learn(window.table, np.zeros(1), window.dropped, weight, span_s)

    def restart(self) -> None:
        self._open.clear()
        self._opened_s, self._raised = -math.inf, False

    def memory(self) -> Memory:
        return self.regression.memory() | {"event": np.array([self._settings.depth, self._settings.window_s])}

    def recall(self, memory: Memory) -> None:
        """What was learned of another depth or window does not hold for this one."""
        if np.array_equal(memory["event"], self.memory()["event"]):
            self.regression.recall(memory)
