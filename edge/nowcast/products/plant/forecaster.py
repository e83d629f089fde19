"""From the sky's forecast and the meter's readings to a plant's power, its floor and its limit."""

import math
from dataclasses import dataclass

import numpy as np

from edge.config.sections import Dispatch
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.blender import BlendedForecast
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.plant import Extent, PlantBlend
from edge.nowcast.forecasters.interface import ForecastInputs, within
from edge.nowcast.products.dispatch import Reserve
from edge.nowcast.products.forecast import Power
from edge.nowcast.products.plant import ramp_limit
from edge.nowcast.products.plant.footprint import Footprint
from edge.nowcast.products.plant.observer import Output, PlantObserver
from edge.nowcast.solar.sun import Sun, SunPath

_HIGHEST_INDEX = 10.0  # Beyond it, the model does not know the plant's size yet.


@dataclass(frozen=True)
class PlantForecast:
    """`power` is what the plant will give. `available_kw` (3, N) is the mean and the 90% band with no limit on it."""

    power: Power
    available_kw: Floats
    reserve: Reserve


class PlantForecaster:
    def __init__(self, observer: PlantObserver, settings: Dispatch, sun: Sun, lead_s: Floats) -> None:
        self.observer = observer
        self.blend = PlantBlend(settings)
        self._model = observer.model
        self._sun = sun
        self._lead_s = lead_s
        self._window = slice(within(lead_s, settings.window_s).stop)
        self._ramp_share_per_s = settings.ramp_share_per_s
        self._point = Footprint(0, lead_s)

    def restart(self) -> None:
        self.observer.restart()
        self.blend.restart()

    def update(self, output: Output) -> None:
        clear_kw = float(self._model.clear_kw(output.time_s, self._sun.at(output.time_s))[0])
        if output.available_kw is not None and output.available_kw < _HIGHEST_INDEX * clear_kw:
            self.blend.update(output.time_s, max(output.available_kw, 0) / clear_kw, can_teach=output.can_teach)

    def forecast(
        self, inputs: ForecastInputs, sky: BlendedForecast, camera: CameraForecast | None, *, stands_in: bool
    ) -> PlantForecast:
        """If the plant `stands_in` for the pyranometer, the `sky` is its own. There is no `camera` at night."""
        time_s = inputs.time_s
        footprint = self.observer.footprint
        if inputs.neighbours:
            self.observer.take_in(inputs.neighbours)
        clear_kw = self._model.clear_kw(time_s, self._sun.at(time_s + self._lead_s))

        def share_at(index: Floats) -> Floats:
            return np.minimum(self._kw(time_s, index, inputs.sun, stands_in=stands_in) / clear_kw, _HIGHEST_INDEX)

        mixture = (self._point if stands_in else footprint).power(sky.mixture, share_at)
        held, at_the_floor = share_at(np.outer([sky.mixture.mean[0], sky.floors.index[0]], np.ones(len(clear_kw))))
        if camera and (recent := self.blend.statistics.recent(time_s)):
            extent = Extent(footprint.crossing_s, footprint.kept_variance)
            mixture, floors = self.blend.blend(inputs, recent, mixture, held - held[0], camera, extent)
            floor = floors.index[0] * held / max(held[0], 1e-9)
        else:  # An array that faces away from the sun gains from cloud, so either index may give the less.
            floor = np.minimum(held, at_the_floor)

        output = self.observer.latest(time_s)
        top_kw = max(self._model.rating_kw, output.kw if output else 0)
        if output and output.state == "outage":
            top_kw = max(output.kw, 0)
        percents = list(sky.quantiles)
        curves = np.vstack([mixture.mean, mixture.quantiles(np.array(percents) / 100)])
        curves_kw = np.clip(curves * clear_kw, 0, top_kw) * (inputs.sun.ghi_clear > 0)
        available_kw = curves_kw[[0, 1 + percents.index(5), 1 + percents.index(95)]]
        floor_kw = min((floor * clear_kw)[self._window].min(), available_kw[0, 0])
        reserve = Reserve(float(available_kw[0, 0]), float(floor_kw), self._limit_kw(time_s, available_kw))

        mean_kw, *quantiles_kw = np.minimum(curves_kw, _ceiling_kw(output))
        power = Power(
            mean_kw,
            dict(zip(percents, quantiles_kw, strict=True)),
            output.kw if output else None,
            output.state if output else None,
        )
        return PlantForecast(power, available_kw, reserve)

    def blind_reserve(self, time_s: float, sun: SunPath | None) -> Reserve:
        """Count on no light. The reserve is what a clear sky would give, or the rating if the `sun` is not known."""
        reserve_kw = self._model.rating_kw
        if sun:
            reserve_kw = float(self._kw(time_s, np.ones(len(self._lead_s)), sun, stands_in=False)[self._window].max())
        return Reserve(reserve_kw, 0, self._limit_kw(time_s, None))

    def _kw(self, time_s: float, index: Floats, sun: SunPath, *, stands_in: bool) -> Floats:
        if not stands_in:
            return self._model.kw(time_s, index, sun, self._model.performance.gain(time_s + self._lead_s, index, sun))
        model_sun = self._sun.at(time_s + self._lead_s)
        return self._model.kw(time_s, index * (sun.ghi_clear + 1e-6) / (model_sun.ghi_clear + 1e-6), model_sun)

    def _limit_kw(self, time_s: float, available_kw: Floats | None) -> float | None:
        if not self._ramp_share_per_s:
            return None
        kw_per_s = self._ramp_share_per_s * self._model.rating_kw
        limit_kw = ramp_limit.blind_limit_kw(kw_per_s)
        if available_kw is not None:
            mean_kw, low_kw, _ = available_kw
            output = self.observer.latest(time_s)
            unseen_kw = max(mean_kw[0] - output.kw, 0) if output and output.state == "curtailed" else 0
            limit_kw = max(ramp_limit.limit_kw(kw_per_s, self._lead_s, mean_kw, low_kw, unseen_kw), limit_kw)
        self.observer.obedience.advise(time_s, limit_kw, kw_per_s)
        return limit_kw


def _ceiling_kw(output: Output | None) -> float:
    """The unit cannot know when another's limit will end. Its own follows the forecast."""
    if not output or output.state != "curtailed" or output.restriction == "advised":
        return math.inf
    return max(output.kw, 0)
