"""The `blocks` forecaster (Huang et al. 2013): block matching finds each layer's wind, and moves it by that."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge.arrays import Floats, Grid
from edge.forecast.blocks.layers import Layer, Layers
from edge.forecast.blocks.matching import Snapshot, matched
from edge.forecast.blocks.sunlight import passing
from edge.forecast.blocks.tracks import Tracks
from edge.forecast.knots import KNOTS_S, SHARING, Resampler, worth
from edge.forecast.ledger import Ledger
from edge.forecast.maps import moved
from edge.forecast.regression import Regression
from edge.forecast.result import Wind
from edge.forecast.scene import CAMERA_REACH_S, Outlook, Scene
from edge.forecast.sensor import Grade
from edge.memory import Memory
from edge.sky.view import MAX_GAP_S, View

_EVERY_S = (19.0, 59.0)
_SHIFT_PX = 6.0
"""Frames are compared once the clouds have moved this far. Sooner, two layers in one block match as their mean."""
_EXPECTED_FADE = 0.7  # What fills a gap is believed less with each frame that it stays hidden.
_SLOPE, _STIFFNESS = -0.4, 3.0
"""The index's change as the sun goes from clear sky to usual cloud, until the unit has learned its own."""
_TOLD = {"redness": 0.0}
_LEADS_S = np.arange(0.0, CAMERA_REACH_S + 31, 5)


class Blocks:
    def __init__(self) -> None:
        self._slope = Regression({"redness": [_SLOPE] * len(KNOTS_S)}, SHARING, _STIFFNESS, logistic=False)
        self.restart()

    def restart(self) -> None:
        self._ledger = Ledger(KNOTS_S)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._snapshot: Snapshot | None = None
        self._passing_s = -np.inf
        self._tracks, self._layers = Tracks(), Layers()

    def forecast(self, scene: Scene) -> Outlook | None:
        if (view := scene.view) is None:
            return None
        if self._track(view) or view.time_s - self._passing_s >= _EVERY_S[0]:
            sun_px = view.plane.locate(Resampler(scene.lead_s, _LEADS_S)(scene.sun.direction))
            self._passing_s, self._passing = view.time_s, passing(view, *self._parts(view), sun_px, _LEADS_S)
        since_s = scene.lead_s + (scene.time_s - self._passing_s)
        redness, opacity, known = (np.interp(since_s, _LEADS_S, each) for each in vars(self._passing).values())

        change, now = redness - redness[0], scene.recent.index if scene.recent else scene.levels.index(opacity)[0]
        slope = np.interp(scene.lead_s, KNOTS_S, self._slope.weights(_TOLD)[:, 0])
        index = np.clip(now + slope * change, min(now, scene.levels.shaded / 2), max(now, scene.levels.sunny))
        if scene.recent:
            lines = {"change": change[:, None], "now": np.full((len(change), 1), now)}
            self._ledger.enter(scene.time_s, lines, Resampler(scene.lead_s, KNOTS_S))
        confidence = (scene.lead_s <= CAMERA_REACH_S) * (0.3 + 0.7 * known) * view.quality
        return Outlook(
            index, opacity, confidence, winds=tuple(Wind.of(each.velocity) for each in self._layers.lowest_first)
        )

    def maps(self, view: View, lead_s: Sequence[int]) -> Grid:
        self._track(view)
        clear = np.ones((len(lead_s), *view.plane.shape), np.float32)
        for layer, cloud in zip(*self._parts(view), strict=True):
            field = cv2.resize(layer.field.astype(np.float32), view.plane.shape).transpose(2, 0, 1)
            usual = float(np.average(cloud, weights=view.seen * view.plane.solid_angle + 1e-9))
            clear *= 1 - moved(cloud, field, lead_s, usual).clip(0, 1)
        return 1 - clear

    def _parts(self, view: View) -> tuple[list[Layer], list[Grid]]:
        """Where the blocks show no wind, the whole sky is one layer with the principal motion."""
        if layers := self._layers.lowest_first:
            return layers, self._layers.split(view)
        return [Layer.steady(view.motion.velocity, view.time_s)], [view.cloud]

    def _track(self, view: View) -> bool:
        """Whether it was time to."""
        then = self._snapshot
        span_s = view.time_s - then.time_s if then else np.inf
        if then and not (0 <= span_s <= MAX_GAP_S and then.seen.shape == view.seen.shape):
            self._start_afresh()
            then = None
        if then and span_s < np.clip(_SHIFT_PX / (np.hypot(*view.motion.velocity) + 1e-6), *_EVERY_S):
            return False
        self._snapshot = now = Snapshot.of(view, self._expected(then, span_s) if then else None)
        if then:
            found = matched(then, now, view)
            self._layers.update(then, now, found, self._tracks.steadied(found, span_s), view)
        return True

    def _expected(self, then: Snapshot, span_s: float) -> Floats | None:
        layers = self._layers.lowest_first
        if not layers:
            return None
        parts = (layer.moved(then.texture * layer.share, span_s) for layer in layers)
        return np.float32(_EXPECTED_FADE) * sum(parts, np.zeros_like(then.texture))

    def grade(self, grade: Grade) -> None:
        lines, found = self._ledger.due(grade.time_s)
        if found.any():
            weight = found * worth(grade.step_s)
            self._slope.learn(lines["change"], lines["now"][:, 0], grade.index, weight, grade.step_s)

    def memory(self) -> Memory:
        return self._slope.memory()

    def recall(self, memory: Memory) -> None:
        self._slope.recall(memory)
