"""The distribution of a plant's own clear-sky index: its model's, corrected by what its meter has lately shown.

A large plant has momentum, since a shadow takes time to cross it, and it varies less than the spot of one sensor.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.config.sections import Dispatch
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.floor import FloorModel, Floors
from edge.nowcast.blend.width import WidthCalibration
from edge.nowcast.forecasters.interface import ForecastInputs
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import RecentStatistics, RunningStatistics
from edge.nowcast.learning.knots import KNOTS_S, SHARING
from edge.nowcast.learning.online_regression import Features
from edge.nowcast.learning.ridge_ensemble import RidgeEnsemble
from edge.nowcast.learning.state import CompositeLearner

_AGES_S = (10, 20, 60)
_SAME_MOMENT_S = 10.0
_MISMATCH_LIFE_S = 60.0  # The plant and the pyranometer stand under different clouds for about this long.
_MOMENTUM = 0.2  # A change goes on for this share of the time that a shadow takes to cross the plant.
_WHOLE_SKY_S = (300, 1800)  # Between these leads, one spot's weather becomes the whole plant's.
_CALM = 0.005


class Extent(NamedTuple):
    """The time that a shadow takes to cross a plant, and the share of one spot's variance that the plant keeps."""

    crossing_s: float
    kept_variance: float


class PlantBlend(CompositeLearner):
    def __init__(self, settings: Dispatch) -> None:
        self.statistics = RunningStatistics()
        self._regression = RidgeEnsemble(SHARING)
        self._width = WidthCalibration()
        self._floor = FloorModel(settings)
        self._parts = {"mean": self._regression, "width": self._width, "floor": self._floor.record}
        self.restart()

    def restart(self) -> None:
        self._past: deque[tuple[float, float]] = deque(maxlen=max(_AGES_S) + 1)
        self._modelled_then = math.nan
        for part in self.statistics, self._regression, self._width, self._floor:
            part.restart()

    def update(self, time_s: float, index: float, *, can_teach: bool) -> None:
        """Take in the plant's index. One that is only a guess carries the forecast on, and teaches nothing."""
        observation = Observation(time_s, index, math.nan, self.statistics.add(time_s, index))
        self._past.append((time_s, index))
        self._modelled_then = math.nan
        self._floor.update(observation)
        if can_teach:
            self._regression.update(time_s, index, observation.step_s)
            self._width.update(observation)

    def blend(
        self,
        inputs: ForecastInputs,
        recent: RecentStatistics,
        modelled: Mixture,
        by_the_sun: Floats,
        camera: CameraForecast,
        extent: Extent,
    ) -> tuple[Mixture, Floors]:
        """`recent` is the plant's own summary, and `modelled` what its model makes of the sky's forecast.

        `by_the_sun` is the part of the model's change that comes with no change of weather, as from a chimney's shade.
        """
        if math.isnan(self._modelled_then):
            self._modelled_then = float(modelled.mean[0])
        since_s = inputs.lead_s + max(inputs.time_s - recent.time_s - _SAME_MOMENT_S, 0)
        by_the_weather = modelled.mean - by_the_sun
        offset = self._offset(recent, since_s, by_the_weather, extent) + by_the_sun
        mean = self._regression.forecast(
            recent.time_s, recent.index, since_s, self._features(inputs, recent, by_the_weather), offset
        )
        mixture = self._around(np.maximum(mean, 0), modelled, since_s, extent)
        mixture = self._width.calibrated(inputs.time_s, inputs.lead_s, mixture)
        present = replace(recent, index=float(mixture.mean[0]))
        return mixture, self._floor.forecast(replace(inputs, levels=self.statistics.levels), present, mixture, camera)

    def _change_over(self, age_s: float) -> float:
        time_s, index = zip(*self._past, strict=True)
        return index[-1] - float(np.interp(time_s[-1] - age_s, time_s, index))

    def _offset(self, recent: RecentStatistics, since_s: Floats, modelled: Floats, extent: Extent) -> Floats:
        """The forecast before anything is learned. The model's miss fades in minutes: what lasts is in its gain."""
        fading = np.exp(-since_s / (_MISMATCH_LIFE_S + extent.crossing_s))
        by_the_model = modelled + fading * (recent.index - self._modelled_then) - recent.index
        trust = np.interp(since_s, _WHOLE_SKY_S, (extent.kept_variance, 1))
        lasts_s = _MOMENTUM * extent.crossing_s + 1e-3
        momentum = self._change_over(_AGES_S[0]) / _AGES_S[0] * lasts_s * -np.expm1(-since_s / lasts_s)
        return recent.index + trust * by_the_model + momentum

    def _features(self, inputs: ForecastInputs, recent: RecentStatistics, modelled: Floats) -> Features:
        """A feature that is enlarged has a freer weight."""
        around = inputs.neighbours.in_use if inputs.neighbours else []
        now, earlier = (
            float(np.mean([each.at(recent.time_s - age_s, recent.index) for each in around] or recent.index))
            for age_s in (0, _AGES_S[0])
        )
        return {
            "model's change": modelled - self._modelled_then,
            "model's miss": self._modelled_then - recent.index,
            **{f"change over {age_s} s": 8 * self._change_over(age_s) for age_s in _AGES_S},
            "to the recent mean": (recent.means[1] - recent.index) / 2,
            "to the longer mean": (recent.means[2] - recent.index) / 2,
            "to the neighbours": now - recent.index,
            "neighbours' change": 2 * (now - earlier),
        }

    def _around(self, mean: Floats, modelled: Mixture, since_s: Floats, extent: Extent) -> Mixture:
        """The model's distribution around this mean. The larger the plant, the more its own errors set the width."""
        cases = np.interp(since_s, KNOTS_S, self._regression.cases)
        usual = np.interp(since_s, np.append(0, KNOTS_S), np.append(0, self._regression.mean_squared_error))
        usual = (cases * usual + modelled.variance) / (cases + 1)
        factor = ((usual + _CALM**2) / (modelled.variance + _CALM**2)) ** ((1 - extent.kept_variance) / 2)
        moved = modelled.with_mean(mean)
        sunny, shaded = (mean + factor * (level - moved.mean) for level in (moved.sunny, moved.shaded))
        return Mixture(moved.p_occluded, sunny, factor * moved.sunny_scale, shaded, factor * moved.shaded_scale)
