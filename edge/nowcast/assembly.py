"""Turn the blended clear-sky index into everything that a forecast holds."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.blender import BlendedForecast
from edge.nowcast.forecasters.interface import Answers, ForecastInputs, within
from edge.nowcast.products.areas import AREA_LEADS_S, forecast_areas
from edge.nowcast.products.cloud_height import CloudHeight
from edge.nowcast.products.cloud_summary import summarise_clouds
from edge.nowcast.products.decomposition import mean_dni_dhi
from edge.nowcast.products.dispatch import Dispatch, Reserve
from edge.nowcast.products.forecast import Forecast, GroundForecast, IrradianceSource, Mode, Power
from edge.nowcast.products.intervals import Intervals
from edge.nowcast.products.plant.metered import MeteredPlant
from edge.nowcast.products.plant.model import PlantModel
from edge.nowcast.products.sky_areas import SkyAreas
from edge.nowcast.sensors import Sensors
from edge.nowcast.sky.quality.tracker import ImageQuality


@dataclass(frozen=True)
class Sky:
    """The clear-sky index that clouds will leave, and what it was made from.

    It differs between the sensor and the plant only while the sensor stands in a long fixed shadow.
    """

    mode: Mode
    inputs: ForecastInputs
    answers: Answers
    at_the_sensor: BlendedForecast
    on_the_plant: BlendedForecast


class Products:
    def __init__(self, config: Config, lead_s: Floats, sensors: Sensors) -> None:
        self._sensors = sensors
        self._lead_s = lead_s
        self._settings = config.dispatch
        self._window = within(lead_s, config.dispatch.window_s)
        self._plant: MeteredPlant | PlantModel | None = sensors.plant
        if not self._plant and config.plant and config.plant.arrays:
            self._plant = PlantModel(config.plant, lead_s)
        self._sky_areas = (
            SkyAreas(config.ground.areas, config.site) if config.ground and not config.ground_view else None
        )
        self._cloud_height = CloudHeight()

    def restart(self) -> None:
        self._cloud_height.restart()

    def forecast(self, time: datetime, sky: Sky, image: ImageQuality | None, *, held: bool) -> Forecast:
        """The sensor's own fixed shadows fall on the irradiance, and not on the plant, unless that is the sensor."""
        inputs = sky.inputs
        clear = inputs.sun.ghi_clear
        shadow = self._sensors.observer.fixed_shadows.ahead(inputs.time_s + inputs.lead_s)
        index = sky.at_the_sensor.under(shadow, self._window)
        on_the_plant = index if self._sensors.plant_stands_in else sky.on_the_plant
        power = self._power(inputs, on_the_plant)
        available = self._available(inputs, on_the_plant, power) if power else None
        floors_ghi = (index.floors.index * clear[: self._window.stop].min()).tolist()
        reserve = self._reserve(inputs, on_the_plant, float(available[0, 0])) if available is not None else None
        ghi = clear * [index.mixture.mean, index.quantiles[5], index.quantiles[95]]
        clouds = summarise_clouds(inputs.view, sky.answers) if inputs.view else None
        height_m = None
        if inputs.neighbours:
            height_m = self._cloud_height.update(
                inputs.time_s, clouds.winds if clouds else (), inputs.neighbours.velocity
            )
        return Forecast(
            time,
            sky.mode,
            inputs.lead_s,
            ghi=ghi[0],
            ghi_clear=clear,
            quantiles={percent: quantile * clear for percent, quantile in index.quantiles.items()},
            p_occluded=index.mixture.p_covered,
            drop=index.drop,
            image=None if sky.mode == "night" else image,
            dispatch=Dispatch(self._settings.window_s, self._settings.risk, floors_ghi[0], reserve),
            floor_ghi_by_risk=dict(sorted(zip(index.floors.risks.tolist(), floors_ghi, strict=True))),
            intervals=Intervals.of(inputs.time_s, inputs.lead_s, self._settings.interval_s, ghi, available),
            clouds=clouds,
            dni_dhi=mean_dni_dhi(index.mixture, inputs.sun),
            power=power,
            ground=self._areas(inputs, height_m),
            held=held,
            neighbours=inputs.neighbours,
            cloud_height_m=height_m,
            source=self._source(sky.mode),
        )

    def blind_dispatch(self, time_s: float | None) -> Dispatch:
        """Count on no sun. The reserve is what a clear sky would give, or the AC rating if the time is not known."""
        reserve = None
        if self._plant and time_s is None:
            reserve = Reserve(self._plant.rating_kw, 0)
        elif self._plant and time_s is not None:
            clear_kw = self._plant.kw(
                time_s, np.ones(len(self._lead_s)), self._sensors.clear_sky(time_s + self._lead_s)
            )
            reserve = Reserve(float(clear_kw[: self._window.stop].max()), 0)
        return Dispatch(self._settings.window_s, self._settings.risk, 0, reserve)

    def _power(self, inputs: ForecastInputs, index: BlendedForecast) -> Power | None:
        if not self._plant:
            return None
        if self._sensors.plant and self._sensors.plant_stands_in:
            return self._sensors.plant.power(inputs.time_s, index.mixture, index.quantiles, inputs.sun, stands_in=True)
        if inputs.neighbours and inputs.neighbours.velocity is not None:
            self._plant.footprint.set_speed(float(np.hypot(*inputs.neighbours.velocity)))
        return self._plant.power(inputs.time_s, index.mixture, index.quantiles, inputs.sun)

    def _kw_at(self, inputs: ForecastInputs) -> Callable[[Floats], Floats]:
        """The plant's power by lead, with no limit on it and all of it under an index (..., N)."""
        assert self._plant
        if self._sensors.plant and self._sensors.plant_stands_in:
            return partial(self._sensors.plant.kw, inputs.time_s, sun=inputs.sun, stands_in=True)
        return partial(self._plant.kw, inputs.time_s, sun=inputs.sun)

    def _available(self, inputs: ForecastInputs, index: BlendedForecast, power: Power) -> Floats:
        """The mean and the 90% band (3, N) of the power that the plant would give with no limit on it."""
        given_kw = np.array([power.mean_kw, power.quantiles_kw[5], power.quantiles_kw[95]])
        if not (self._plant and power.state == "curtailed"):
            return given_kw
        free = self._plant.footprint.power(index.mixture, index.quantiles, self._kw_at(inputs))
        return np.maximum(given_kw, [free.mean_kw, free.quantiles_kw[5], free.quantiles_kw[95]])

    def _reserve(self, inputs: ForecastInputs, index: BlendedForecast, available_kw: float) -> Reserve:
        levels = np.outer([index.mixture.mean[0], index.floors.index[0]], np.ones(len(self._lead_s)))
        return Reserve.of(available_kw, self._kw_at(inputs)(levels)[:, : self._window.stop])

    def _areas(self, inputs: ForecastInputs, height_m: float | None) -> GroundForecast | None:
        if inputs.ground:
            return forecast_areas(inputs.ground, inputs.time_s, self._sensors.clear_sky(inputs.time_s + AREA_LEADS_S))
        if self._sky_areas and inputs.neighbours:
            sun = self._sensors.clear_sky(inputs.time_s + AREA_LEADS_S)
            return self._sky_areas.forecast(inputs.view, height_m, inputs.time_s, sun, inputs.levels)
        return None

    def _source(self, mode: Mode) -> IrradianceSource | None:
        if mode == "night":
            return None
        if mode == "camera":
            return "camera"
        return "plant" if self._sensors.plant_stands_in else "pyranometer"
