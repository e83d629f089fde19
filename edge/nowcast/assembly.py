"""Turn the blended clear-sky index into everything that a forecast holds."""

from dataclasses import dataclass
from datetime import datetime

from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.blender import BlendedForecast
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.forecasters.interface import Answers, ForecastInputs, within
from edge.nowcast.products.areas import AREA_LEADS_S, forecast_areas
from edge.nowcast.products.cloud_height import CloudHeight
from edge.nowcast.products.cloud_summary import summarise_clouds
from edge.nowcast.products.decomposition import mean_dni_dhi
from edge.nowcast.products.dispatch import Dispatch
from edge.nowcast.products.forecast import Forecast, GroundForecast, IrradianceSource, Mode
from edge.nowcast.products.intervals import Intervals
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
    camera: CameraForecast | None = None


class Products:
    def __init__(self, config: Config, lead_s: Floats, sensors: Sensors) -> None:
        self._sensors = sensors
        self._lead_s = lead_s
        self._settings = config.dispatch
        self._window = within(lead_s, config.dispatch.window_s)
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
        plant = None
        if self._sensors.plant:
            stands_in = self._sensors.plant_stands_in
            on_the_plant = index if stands_in else sky.on_the_plant
            plant = self._sensors.plant.forecast(inputs, on_the_plant, sky.camera, stands_in=stands_in)
        floors_ghi = (index.floors.index * clear[: self._window.stop].min()).tolist()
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
            dispatch=Dispatch(
                self._settings.window_s, self._settings.risk, floors_ghi[0], plant.reserve if plant else None
            ),
            floor_ghi_by_risk=dict(sorted(zip(index.floors.risks.tolist(), floors_ghi, strict=True))),
            intervals=Intervals.of(
                inputs.time_s, inputs.lead_s, self._settings.interval_s, ghi, plant.available_kw if plant else None
            ),
            clouds=clouds,
            dni_dhi=mean_dni_dhi(index.mixture, inputs.sun),
            power=plant.power if plant else None,
            ground=self._areas(inputs, height_m),
            held=held,
            neighbours=inputs.neighbours,
            cloud_height_m=height_m,
            source=self._source(sky.mode),
        )

    def blind_dispatch(self, time_s: float, *, sun_is_known: bool) -> Dispatch:
        reserve = None
        if plant := self._sensors.plant:
            reserve = plant.blind_reserve(
                time_s, self._sensors.clear_sky(time_s + self._lead_s) if sun_is_known else None
            )
        return Dispatch(self._settings.window_s, self._settings.risk, 0, reserve)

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
