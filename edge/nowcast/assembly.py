"""Turn the blended clear-sky index into everything that a forecast holds."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.blender import BlendedForecast
from edge.nowcast.forecasters.interface import Answers, ForecastInputs
from edge.nowcast.products.areas import AREA_LEADS_S, forecast_areas
from edge.nowcast.products.cloud_height import CloudHeight
from edge.nowcast.products.cloud_summary import summarise_clouds
from edge.nowcast.products.decomposition import mean_dni_dhi
from edge.nowcast.products.forecast import Forecast, GroundForecast, IrradianceSource, Mode, Power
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
        index = sky.at_the_sensor.under(self._sensors.observer.fixed_shadows.ahead(inputs.time_s + inputs.lead_s))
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
            ghi=index.mixture.mean * clear,
            ghi_clear=clear,
            quantiles={percent: quantile * clear for percent, quantile in index.quantiles.items()},
            p_occluded=index.mixture.p_occluded,
            drop=index.drop,
            image=None if sky.mode == "night" else image,
            clouds=clouds,
            dni_dhi=mean_dni_dhi(index.mixture, inputs.sun),
            power=self._power(sky, index),
            ground=self._areas(inputs, height_m),
            held=held,
            neighbours=inputs.neighbours,
            cloud_height_m=height_m,
            source=self._source(sky.mode),
        )

    def _power(self, sky: Sky, as_measured: BlendedForecast) -> Power | None:
        inputs = sky.inputs
        if not self._plant:
            return None
        if self._sensors.plant and self._sensors.plant_stands_in:
            index = as_measured
            return self._sensors.plant.power(inputs.time_s, index.mixture, index.quantiles, inputs.sun, stands_in=True)
        if inputs.neighbours and inputs.neighbours.velocity is not None:
            self._plant.footprint.set_speed(float(np.hypot(*inputs.neighbours.velocity)))
        return self._plant.power(inputs.time_s, sky.on_the_plant.mixture, sky.on_the_plant.quantiles, inputs.sun)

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
