"""The `blocks` forecaster (Huang et al. 2013): block matching finds each layer's wind, and moves it by that."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.advection import moved
from edge.nowcast.forecasters.blocks.layers import Layer, Layers
from edge.nowcast.forecasters.blocks.matching import matched
from edge.nowcast.forecasters.blocks.sun_path import sky_at_the_sun
from edge.nowcast.forecasters.blocks.tracks import Tracks
from edge.nowcast.forecasters.interface import CAMERA_REACH_S, ForecastInputs, IndexForecast, Wind
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.knots import KNOTS_S, SHARING, Resampler, case_weight
from edge.nowcast.learning.online_regression import OnlineRegression
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.learning.state import State
from edge.nowcast.sky.texture import Snapshot, texture
from edge.nowcast.sky.view import MAX_GAP_S, SkyView

_EVERY_S = (19.0, 59.0)
_SHIFT_PX = 6.0
"""Frames are compared once the clouds have moved this far. Sooner, two layers in one block match as their mean."""
_EXPECTED_FADE = 0.7  # What fills a gap is believed less with each frame that it stays hidden.
_SLOPE, _RIDGE_PENALTY = -0.4, 3.0
"""The index's change as the sun goes from clear sky to usual cloud, until the unit has learned its own."""
_FEATURE_NAMES = {"redness": 0.0}
_LEADS_S = np.arange(0.0, CAMERA_REACH_S + 31, 5)


class _Record(NamedTuple):
    redness_change: Floats
    index_then: Floats


class BlocksForecaster:
    def __init__(self) -> None:
        self._slope = OnlineRegression({"redness": [_SLOPE] * len(KNOTS_S)}, SHARING, _RIDGE_PENALTY, logistic=False)
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(KNOTS_S, _Record)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._snapshot: Snapshot | None = None
        self._sampled_s = -np.inf
        self._tracks = Tracks()
        self._layers = Layers()

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if (view := inputs.view) is None:
            return None
        if self._track(view) or view.time_s - self._sampled_s >= _EVERY_S[0]:
            sun_px = view.plane.locate(Resampler(inputs.lead_s, _LEADS_S)(inputs.sun.direction))
            self._sampled_s = view.time_s
            self._at_the_sun = sky_at_the_sun(view, *self._parts(view), sun_px, _LEADS_S)
        since_s = inputs.since_s(self._sampled_s)
        redness, opacity, known = (np.interp(since_s, _LEADS_S, each) for each in self._at_the_sun)

        change = redness - redness[0]
        now = inputs.recent.index if inputs.recent else inputs.levels.index(opacity)[0]
        slope = np.interp(inputs.lead_s, KNOTS_S, self._slope.weights(_FEATURE_NAMES)[:, 0])
        index = np.clip(now + slope * change, min(now, inputs.levels.shaded / 2), max(now, inputs.levels.sunny))
        if inputs.recent:
            record = _Record(change[:, None], np.full((len(change), 1), now))
            self._pending.add(inputs.time_s, record, Resampler(inputs.lead_s, KNOTS_S))
        confidence = (inputs.lead_s <= CAMERA_REACH_S) * (0.3 + 0.7 * known) * view.quality
        return IndexForecast(
            index, opacity, confidence, winds=tuple(Wind.of(each.velocity) for each in self._layers.lowest_first)
        )

    def maps(self, view: SkyView, lead_s: Sequence[int]) -> Grid:
        self._track(view)
        clear = np.ones((len(lead_s), *view.plane.shape), np.float32)
        for layer, cloud in zip(*self._parts(view), strict=True):
            field = cv2.resize(layer.field.astype(np.float32), view.plane.shape).transpose(2, 0, 1)
            usual = float(np.average(cloud, weights=view.solid_angle_seen + 1e-9))
            clear *= 1 - moved(cloud, field, lead_s, usual).clip(0, 1)
        return 1 - clear

    def _parts(self, view: SkyView) -> tuple[list[Layer], list[Grid]]:
        """The layers and their clouds. Where the blocks show no wind, the sky is one with the principal motion."""
        if layers := self._layers.lowest_first:
            return layers, self._layers.split(view)
        return [Layer.steady(view.motion.velocity, view.time_s)], [view.cloud]

    def _track(self, view: SkyView) -> bool:
        """Match the blocks and update the layers if that is due, and return whether it was."""
        then = self._snapshot
        span_s = view.time_s - then.time_s if then else np.inf
        if then and not (0 <= span_s <= MAX_GAP_S and then.seen.shape == view.seen.shape):
            self._start_afresh()
            then = None
        wait_s = np.clip(_SHIFT_PX / (np.hypot(*view.motion.velocity) + 1e-6), *_EVERY_S)
        if then and (view.defers_slow_work or span_s < wait_s):
            return False
        levels = texture(view.picture, view.seen)
        if then and (layers := self._layers.lowest_first):  # Gaps are filled with what is expected there.
            expected = sum(layer.moved(then.texture * layer.share, span_s) for layer in layers)
            levels = np.where(view.seen, levels, _EXPECTED_FADE * expected)
        now = self._snapshot = Snapshot(view.time_s, levels, view.seen)
        if then:
            found = matched(then, now, view)
            self._layers.update(then, now, found, self._tracks.steadied(found, span_s), view)
        return True

    def update(self, observation: Observation) -> None:
        if due := self._pending.due(observation.time_s):
            record, found = due
            step_s = observation.step_s
            weight = found * case_weight(step_s)
            self._slope.learn(record.redness_change, record.index_then[:, 0], observation.index, weight, step_s)

    def get_state(self) -> State:
        return self._slope.get_state()

    def set_state(self, state: State) -> None:
        self._slope.set_state(state)
