"""One cycle, from frames and a reading to a forecast. It touches no device, clock, file or socket."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

import numpy as np

from edge.config import Config
from edge.config.plant import Plant
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.blend.blender import BlendedForecast, Blender
from edge.nowcast.blend.camera_ensemble import CameraEnsemble
from edge.nowcast.blend.priors import shipped_priors
from edge.nowcast.forecasters.interface import ForecastInputs, leads
from edge.nowcast.forecasters.registry import ForecasterSet, chosen
from edge.nowcast.ground.observer import GroundObserver
from edge.nowcast.ground.view import GroundView
from edge.nowcast.irradiance.observer import IrradianceObserver
from edge.nowcast.irradiance.quality_checks import QualityChecks
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.learning.state import Learner
from edge.nowcast.neighbours.observer import NeighbourObserver
from edge.nowcast.networks import Networks
from edge.nowcast.products.alert import AlertState
from edge.nowcast.products.areas import AREA_LEADS_S, forecast_areas
from edge.nowcast.products.cloud_height import CloudHeight
from edge.nowcast.products.cloud_summary import CloudSummary, summarise_clouds
from edge.nowcast.products.decomposition import mean_dni_dhi
from edge.nowcast.products.forecast import Forecast, IrradianceSource, Mode
from edge.nowcast.products.plant.metered import MeteredPlant
from edge.nowcast.products.plant.model import PlantModel
from edge.nowcast.products.sky_areas import SkyAreas
from edge.nowcast.sky.observer import SkyObserver
from edge.nowcast.sky.quality.tracker import BLIND_BELOW, ImageQuality
from edge.nowcast.sky.view import MAX_GAP_S, SkyView
from edge.nowcast.solar.sun import Sun, SunPath, posix_s
from hal.camera import SKY_CAMERA, Frames
from hal.sensors import PowerReading, Reading

AnyView = TypeVar("AnyView", SkyView, GroundView)

DAY_ELEVATION_DEG = 3.0
"""With the sun lower than this it is night: the clear-sky index is a ratio of two errors."""

VIEW_LIFE_S = 30.0
"""How long the last frame stands in for a missing one."""


class Pipeline:
    def __init__(
        self,
        config: Config,
        networks: Networks,
        mask: Mask | None = None,
        only: str | None = None,
        ground_masks: Mapping[str, Mask] | None = None,
        *,
        metered: bool = False,
    ) -> None:
        """If it is `metered`, the plant's power will be given too, although the configuration names no meter."""
        self._lead_s, self.networks, self.sun = leads(config.forecast.step_s), networks, Sun(config.site)
        self.quality_checks = QualityChecks(self.sun)
        self.irradiance = IrradianceObserver(config.site.longitude)
        self.sky = SkyObserver(config, self.sun, mask, networks.clouds)
        self.ground = (
            GroundObserver(config.ground_view, config.site, ground_masks or {}) if config.ground_view else None
        )
        self.neighbours = NeighbourObserver(config.neighbours, config.site, self.sun) if config.neighbours else None
        self._sky_areas = SkyAreas(config.ground.areas, config.site) if config.ground and not self.ground else None
        self._cloud_height = CloudHeight()
        self.forecasters = ForecasterSet(chosen(config.forecast.forecasters if only is None else [only]), networks)
        self._camera_ensemble, self.blender = CameraEnsemble(), Blender(config, shipped_priors())
        self.metered_plant: MeteredPlant | None = None
        if metered or (config.plant and config.plant.meter):
            plant, stands_in = config.plant or Plant(), config.pyranometer.kind == "none"
            self.metered_plant = MeteredPlant(plant, self.sun, config.site.latitude, self._lead_s, stands_in=stands_in)
        described = config.plant if config.plant and config.plant.arrays else None
        self._plant = self.metered_plant or (PlantModel(described, self._lead_s) if described else None)
        self.alert = AlertState(config.alert)
        self._stepped_s = -math.inf

    def step(
        self, time: datetime, frames: Frames, reading: Reading | None, power: PowerReading | None = None
    ) -> Forecast | None:
        """The forecast issued at `time`. There is none without inputs by day, or while the sun is not as expected."""
        self._restart_if_the_clock_went_back(time_s := posix_s(time))
        if reading and reading.time <= time:
            self.observe(reading)
        if power and power.time <= time:
            self.observe_power(power)
        if self.quality_checks.contradicts_the_sun(time_s):
            self.alert.update_without_a_forecast(time_s, by_day=True)
            return None
        model_sun = self.sun.at(time_s + self._lead_s)
        if model_sun.first_elevation_deg < DAY_ELEVATION_DEG:
            return self._night_forecast(time, model_sun)

        sun = self.irradiance.clear_sky_level.adapted(model_sun)
        self._look(time, frames, sun)
        inputs = self._inputs(time_s, sun)
        if not (inputs.has_a_camera or inputs.recent):
            self.alert.update_without_a_forecast(inputs.time_s, by_day=True)
            return None

        answers = self.forecasters.forecast(inputs)
        camera = self._camera_ensemble.forecast(inputs, answers)
        at_the_sensor = on_the_plant = self.blender.blend(inputs, answers, camera)
        if self._plant and self.irradiance.is_in_a_long_shadow and not self._plant_stands_in:
            on_the_plant = self.blender.without_the_sensor(inputs, answers, camera)

        self._update_the_alert(inputs, at_the_sensor, model_sun)
        clouds = summarise_clouds(inputs.view, answers) if inputs.view else None
        velocity = inputs.neighbours.velocity if inputs.neighbours else None
        if self._plant and velocity is not None:
            self._plant.footprint.set_speed(float(np.hypot(*velocity)))
        forecast = self._products(time, _mode(inputs), sun, at_the_sensor, on_the_plant, clouds)
        return self._with_the_neighbours(forecast, inputs) if inputs.neighbours else forecast

    def _with_the_neighbours(self, forecast: Forecast, inputs: ForecastInputs) -> Forecast:
        winds, time_s = forecast.clouds.winds if forecast.clouds else (), inputs.time_s
        height_m = self._cloud_height.update(time_s, winds, inputs.neighbours.velocity if inputs.neighbours else None)
        ground = forecast.ground
        if self._sky_areas:
            sun = self.clear_sky(time_s + AREA_LEADS_S)
            ground = self._sky_areas.forecast(inputs.view, height_m, time_s, sun, inputs.levels)
        return replace(forecast, neighbours=inputs.neighbours, cloud_height_m=height_m, ground=ground)

    def observe_neighbours(self, readings: Mapping[str, Reading]) -> None:
        """Take in what has arrived from the neighbours, by their names."""
        if not self.neighbours:
            return
        for name, reading in readings.items():
            sun = self.clear_sky(time_s := posix_s(reading.time))
            if sun.first_elevation_deg >= DAY_ELEVATION_DEG:
                self.neighbours.add(name, time_s, reading.ghi, float(sun.ghi_clear[0]))

    def observe(self, reading: Reading) -> None:
        """Take in a reading, which verifies the forecasts that aimed at it. An unsound or late one is ignored."""
        if not self.quality_checks.check(time_s := posix_s(reading.time), reading.ghi):
            self._learn_from(time_s, reading.ghi)

    def observe_power(self, reading: PowerReading) -> None:
        """Take in the plant's power. On a unit with no pyranometer, it verifies the forecasts in that one's place."""
        if not self.metered_plant:
            return
        sun, view = self.clear_sky(time_s := posix_s(reading.time)), self._usable_view(time_s)
        if sun.first_elevation_deg < DAY_ELEVATION_DEG:
            self.metered_plant.observe_at_night(reading)
            return
        recent = self.irradiance.in_the_open(time_s)
        if (ghi := self.metered_plant.observe(reading, sun, recent, view.cover if view else None)) is not None:
            self._learn_from(time_s, ghi)

    @property
    def _plant_stands_in(self) -> bool:
        return bool(self.metered_plant and self.metered_plant.stands_in)

    def _learn_from(self, time_s: float, ghi: float) -> None:
        sun, view = self.sun.at(time_s), self._usable_view(time_s)
        if sun.first_elevation_deg < DAY_ELEVATION_DEG:
            return
        if observation := self.irradiance.observe(time_s, ghi, sun, view.cover if view else None):
            self.forecasters.update(observation)
            self.blender.update(observation)
            if self.neighbours:
                self.neighbours.add_own(time_s, observation.index)

    def restart(self) -> None:
        """Forget the recent past, but not what it taught."""
        self._stepped_s, self._camera_ensemble = -math.inf, CameraEnsemble()
        self.quality_checks.restart()
        parts = self.irradiance, self.sky, self.ground, self.forecasters, self.blender, self.alert, self.metered_plant
        for part in (*parts, self.neighbours, self._cloud_height):
            if part:
                part.restart()

    @property
    def learners(self) -> dict[str, Learner]:
        """Everything that is worth keeping over a restart, by the name of its file."""
        return {
            **self.sky.learners,
            **({"ground": self.ground} if self.ground else {}),
            **self.irradiance.learners,
            **self.forecasters.learners,
            **({"plant": self.metered_plant} if self.metered_plant else {}),
            **({"neighbours": self.neighbours} if self.neighbours else {}),
            "blend": self.blender,
            "alert": self.alert,
        }

    @property
    def skipped_frames(self) -> Counter[str]:
        """Those that could not be used, by reason."""
        return self.sky.skipped + (self.ground.skipped if self.ground else Counter())

    def clear_sky(self, time_s: Floats | float) -> SunPath:
        """At the level that this sensor reads."""
        return self.irradiance.clear_sky_level.adapted(self.sun.at(time_s))

    def is_day(self, time: datetime) -> bool:
        return self.sun.at(posix_s(time)).first_elevation_deg >= DAY_ELEVATION_DEG

    def fresh_view(self, time_s: float) -> SkyView | None:
        return _if_fresh(self.sky.view, time_s)

    def fresh_ground(self, time_s: float) -> GroundView | None:
        return _if_fresh(self.ground.view, time_s) if self.ground else None

    def image_quality(self, time_s: float) -> ImageQuality | None:
        """That of the fresh view. Without one, a camera whose frames are refused for a fault is blind."""
        if view := self.fresh_view(time_s):
            return ImageQuality(view.quality, view.cause)
        cause = self.sky.cause
        return ImageQuality(0.0, cause) if cause and time_s - self.sky.looked_s <= MAX_GAP_S else None

    def _restart_if_the_clock_went_back(self, time_s: float) -> None:
        if time_s < self._stepped_s:  # What was seen before now lies in the future.
            self.restart()
        self._stepped_s = time_s

    def _look(self, time: datetime, frames: Frames, sun: SunPath) -> None:
        if not frames:
            return
        taken = {name: frame for name, frame in frames.items() if frame.time <= time}
        if sky := taken.pop(SKY_CAMERA, None):
            self.sky.look(posix_s(sky.time), sky.image, self.irradiance.sun_out(posix_s(sky.time)), sky.sun_image)
        if self.ground and taken:
            self.ground.look(taken, sun.direction[0], float(sun.ghi_clear[0]), self.irradiance.latest(posix_s(time)))

    def _inputs(self, time_s: float, sun: SunPath) -> ForecastInputs:
        statistics, view, ground = self.irradiance.statistics, self._usable_view(time_s), self.fresh_ground(time_s)
        recent, neighbours = statistics.recent(time_s), self.neighbours.view(time_s) if self.neighbours else None
        return ForecastInputs(time_s, self._lead_s, sun, statistics.levels, recent, view, ground, neighbours)

    def _usable_view(self, time_s: float) -> SkyView | None:
        """With a sensor, a blank view soon loses its quality. Alone, it would pass for a clear sky."""
        if not (view := self.fresh_view(time_s)) or view.quality < BLIND_BELOW:
            return None
        return view if self.irradiance.statistics.recent(time_s) or not view.is_blank else None

    def _update_the_alert(self, inputs: ForecastInputs, sky: BlendedForecast, model_sun: SunPath) -> None:
        """The sensor's fixed shadows are in neither the statistics nor the blend, so they raise no alert."""
        covered = inputs.recent.occluded if inputs.recent else bool(sky.mixture.p_occluded[0] > 0.5)
        elevation_deg = inputs.sun.first_elevation_deg
        level = float(inputs.sun.ghi_clear[0] / model_sun.ghi_clear[0])
        occluded = inputs.recent.index * level < OCCLUDED_BELOW if inputs.recent else None
        self.alert.update(inputs.time_s, sky.drop, elevation_deg, _mode(inputs), covered=covered, occluded=occluded)

    def _night_forecast(self, time: datetime, model_sun: SunPath) -> Forecast:
        self.alert.update_at_night(posix_s(time))
        statistics, sun = self.irradiance.statistics, self.irradiance.clear_sky_level.adapted(model_sun)
        usual = self.blender.at_night(self._lead_s, statistics.levels, statistics.usual_occlusion)
        return self._products(time, "night", sun, usual, usual, None)

    def _products(
        self,
        time: datetime,
        mode: Mode,
        sun: SunPath,
        at_the_sensor: BlendedForecast,
        on_the_plant: BlendedForecast,
        clouds: CloudSummary | None,
    ) -> Forecast:
        """The sensor's own fixed shadows fall on the irradiance, and not on the plant, unless that is the sensor."""
        time_s, clear = posix_s(time), sun.ghi_clear
        ground = self.fresh_ground(time_s)
        index = at_the_sensor.under(self.irradiance.fixed_shadows.ahead(time_s + self._lead_s))
        on_the_plant = index if self._plant_stands_in else on_the_plant
        return Forecast(
            time,
            mode,
            self._lead_s,
            ghi=index.mixture.mean * clear,
            ghi_clear=clear,
            quantiles={percent: quantile * clear for percent, quantile in index.quantiles.items()},
            p_occluded=index.mixture.p_occluded,
            drop=index.drop,
            image=self.image_quality(time_s) if mode != "night" else None,
            clouds=clouds,
            dni_dhi=mean_dni_dhi(index.mixture, sun),
            power=self._plant.power(time_s, on_the_plant.mixture, on_the_plant.quantiles, sun) if self._plant else None,
            ground=forecast_areas(ground, time_s, self.clear_sky(time_s + AREA_LEADS_S)) if ground else None,
            held=self.alert.active,
            source=self._source(mode),
        )

    def _source(self, mode: Mode) -> IrradianceSource | None:
        if "sensor" in mode:
            return "plant" if self._plant_stands_in else "pyranometer"
        return "camera" if mode == "camera" else None


def _if_fresh(view: AnyView | None, time_s: float) -> AnyView | None:
    return view if view and 0 <= time_s - view.time_s <= VIEW_LIFE_S else None


def _mode(inputs: ForecastInputs) -> Mode:
    if inputs.has_a_camera and inputs.recent:
        return "camera+sensor"
    return "camera" if inputs.has_a_camera else "sensor"
