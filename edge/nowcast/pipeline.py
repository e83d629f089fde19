"""One cycle, from frames and readings to a forecast and decisions. It touches no device, clock, file or socket."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime

from edge.config import Config
from edge.config.plant import Plant
from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.assembly import Products, Sky
from edge.nowcast.blend.blender import Blender
from edge.nowcast.blend.camera_ensemble import CameraEnsemble
from edge.nowcast.blend.priors import shipped_priors
from edge.nowcast.cameras import Cameras, CameraState
from edge.nowcast.forecasters.interface import Answers, ForecastInputs, leads
from edge.nowcast.forecasters.registry import ForecasterSet, chosen
from edge.nowcast.irradiance.quality_checks import FailedCheck
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.learning.state import Learner
from edge.nowcast.neighbours.observer import NeighbourObserver
from edge.nowcast.neighbours.view import NeighbourReading
from edge.nowcast.networks import Networks
from edge.nowcast.problems import FORECAST, Problem
from edge.nowcast.products.alert import LOW_SUN_DEG, AlertState, Outlook
from edge.nowcast.products.forecast import Forecast, Mode
from edge.nowcast.result import CycleResult
from edge.nowcast.sensors import Sensors
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun, SunPath, posix_s
from hal.camera import Frames
from hal.sensors import PowerReading, Reading

AnyReading = Reading | PowerReading | NeighbourReading

_BLIND = Problem(FORECAST, "blind", "there is none, since no instrument gives fresh data that can be trusted")
_DOUBTFUL_SUN, _DOUBTFUL_S = 0.2, 30.0
"""A camera cannot see into the sun's glare. Alone, it counts this probability of a covered sun, so soon, as shade."""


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
        blender: Blender | None = None,
    ) -> None:
        """If it is `metered`, it will be given the plant's power, although the configuration names no meter."""
        self._lead_s = leads(config.forecast.step_s)
        self.sun = Sun(config.site)
        self._networks = networks
        self._sensors = Sensors(config, self.sun, self._lead_s, metered=metered)
        self._cameras = Cameras(config, self.sun, networks.clouds, mask, ground_masks or {})
        self._neighbours = NeighbourObserver(config.neighbours, config.site, self.sun) if config.neighbours else None
        self._forecasters = ForecasterSet(chosen(config.forecast.forecasters if only is None else [only]), networks)
        self._camera_ensemble = CameraEnsemble()
        self._blender = blender or Blender(config, shipped_priors())
        self._alert = AlertState(config.alert)
        self._products = Products(config, self._lead_s, self._sensors)
        self._stepped_s = -math.inf

    def step(self, time: datetime, frames: Frames, *readings: AnyReading) -> CycleResult:
        """Take in what has come since the last cycle, and forecast from `time`. What is stamped later is ignored."""
        time_s = posix_s(time)
        if time_s < self._stepped_s:  # What was seen before now lies in the future.
            self.restart()
        self._stepped_s = time_s
        elevation_deg = self.sun.at(time_s).first_elevation_deg
        by_day = elevation_deg >= DAY_ELEVATION_DEG

        failed_checks = self._learn(time_s, [reading for reading in readings if reading.time <= time])
        if by_day:
            self._cameras.look(time, frames, self._sensors)
        cameras = self._cameras.state(time_s)
        inputs = self._inputs(time_s, cameras, by_day=by_day)

        problems = self._problems(time_s, cameras, by_day=by_day)
        sun_is_lost = any(problem.severity == "critical" for problem in problems)
        if sun_is_lost or (by_day and not (inputs.recent or inputs.has_a_camera)):
            self._alert.update_without_a_forecast(time_s, sun_may_be_high=sun_is_lost or elevation_deg > LOW_SUN_DEG)
            return self._result(time, None, problems if sun_is_lost else [*problems, _BLIND], failed_checks, cameras)

        if by_day:
            sky = self._sky_by_day(inputs)
            self._alert.update(time_s, elevation_deg, self._outlook(sky))
        else:
            sky = self._sky_at_night(inputs)
            self._alert.update_at_night(time_s)
        forecast = self._products.forecast(time, sky, cameras.image, held=self._alert.active)
        return self._result(time, forecast, problems, failed_checks, cameras)

    def step_blind(self, time: datetime, cause: Sequence[Problem], *, sun_may_be_high: bool) -> CycleResult:
        """Take the place of `step` in a cycle that can have no forecast, for a `cause` that lies outside."""
        time_s = posix_s(time)
        if sun_may_be_high:
            self._alert.update_without_a_forecast(time_s, sun_may_be_high=True)
        else:
            self._alert.update_at_night(time_s)
        return self._result(time, None, [*cause, *self._networks.problems], {}, self._cameras.state(time_s))

    def restart(self) -> None:
        """Forget the recent past, but not what it taught."""
        self._stepped_s = -math.inf
        self._camera_ensemble = CameraEnsemble()
        for part in self._sensors, self._cameras, self._forecasters, self._blender, self._alert, self._products:
            part.restart()
        if self._neighbours:
            self._neighbours.restart()

    @property
    def learners(self) -> dict[str, Learner]:
        """Everything that is worth keeping over a restart, by the name of its file."""
        return {
            **self._cameras.learners,
            **self._sensors.learners,
            **self._forecasters.learners,
            **({"neighbours": self._neighbours} if self._neighbours else {}),
            "blend": self._blender,
            "alert": self._alert,
        }

    def clear_sky(self, time_s: Floats | float) -> SunPath:
        """The sun, with a clear sky at the level that this unit has measured."""
        return self._sensors.clear_sky(time_s)

    def cloud_maps(self, view: SkyView, lead_s: Sequence[int]) -> Grid:
        """The cloud map at each lead: (leads, size, size)."""
        return self._forecasters.maps(view, lead_s)

    def fit_the_plant(self) -> Plant | None:
        """Fit the arrays to all the power so far, if they are not configured, without waiting for the night."""
        return self._sensors.plant.observer.model.fit() if self._sensors.plant else None

    def _learn(self, now_s: float, readings: Sequence[AnyReading]) -> dict[Reading, FailedCheck]:
        """Each sound reading verifies the forecasts that aimed at it. Returns those of the pyranometer that are not."""
        failed_checks = {}
        for reading in readings:
            time_s = posix_s(reading.time)
            if isinstance(reading, NeighbourReading):
                if self._neighbours:
                    self._neighbours.add(reading, self.clear_sky(time_s))
                continue
            if observation := self._sensors.observe(now_s, reading, self._usable_view(time_s)):
                self._forecasters.update(observation)
                self._blender.update(observation)
                if self._neighbours:
                    self._neighbours.add_own(time_s, observation.index)
            if isinstance(reading, Reading) and (check := self._sensors.pyranometer.failed_check):
                failed_checks[reading] = check
        self._sensors.choose(now_s)
        return failed_checks

    def _usable_view(self, time_s: float) -> SkyView | None:
        return self._cameras.usable_view(time_s, has_a_sensor=bool(self._sensors.recent(time_s)))

    def _inputs(self, time_s: float, cameras: CameraState, *, by_day: bool) -> ForecastInputs:
        return ForecastInputs(
            time_s,
            self._lead_s,
            sun=self.clear_sky(time_s + self._lead_s),
            levels=self._sensors.observer.statistics.levels,
            recent=self._sensors.recent(time_s),
            view=self._usable_view(time_s) if by_day else None,
            ground=cameras.ground,
            neighbours=self._neighbours.view(time_s) if self._neighbours and by_day else None,
        )

    def _problems(self, time_s: float, cameras: CameraState, *, by_day: bool) -> list[Problem]:
        problems = [*self._sensors.problems(time_s), *self._cameras.problems(cameras.image), *self._networks.problems]
        return problems + self._neighbours.problems() if self._neighbours and by_day else problems

    def _sky_by_day(self, inputs: ForecastInputs) -> Sky:
        answers = self._forecasters.forecast(inputs)
        camera = self._camera_ensemble.forecast(inputs, answers)
        at_the_sensor = on_the_plant = self._blender.blend(inputs, answers, camera)
        if self._sensors.observer.is_in_a_long_shadow:
            on_the_plant = self._blender.without_the_sensor(inputs, answers, camera)
        return Sky(_mode(inputs), inputs, answers, at_the_sensor, on_the_plant, camera)

    def _sky_at_night(self, inputs: ForecastInputs) -> Sky:
        usual = self._blender.at_night(inputs, self._sensors.observer.statistics.usual_occlusion)
        return Sky("night", inputs, Answers(), usual, usual)

    def _outlook(self, sky: Sky) -> Outlook:
        inputs, index = sky.inputs, sky.at_the_sensor
        in_shade = self._sensors.shows_shade(inputs.time_s)
        if not inputs.recent:
            is_doubtful = bool(index.mixture.p_occluded[self._lead_s <= _DOUBTFUL_S].max() > _DOUBTFUL_SUN)
            return Outlook(index.drop, in_shade or is_doubtful, None, with_camera=True)
        level = float(inputs.sun.ghi_clear[0] / self.sun.at(inputs.time_s).ghi_clear[0])
        return Outlook(index.drop, in_shade, inputs.recent.index * level < OCCLUDED_BELOW, inputs.has_a_camera)

    def _result(
        self,
        time: datetime,
        forecast: Forecast | None,
        problems: Sequence[Problem],
        failed_checks: Mapping[Reading, FailedCheck],
        cameras: CameraState,
    ) -> CycleResult:
        sun_is_known = not any(problem.hides_the_sun for problem in problems)
        return CycleResult(
            time,
            forecast,
            forecast.dispatch if forecast else self._products.blind_dispatch(posix_s(time), sun_is_known=sun_is_known),
            floor_record=self._blender.floor.record.tallies,
            alert=self._alert.reason,
            alert_record=self._alert.record,
            problems=tuple(problems),
            failed_checks=failed_checks,
            sun_out=self._sensors.sun_out(posix_s(time)),
            cameras=cameras,
            fitted_plant=self._sensors.plant.observer.model.fitted if self._sensors.plant else None,
        )


def _mode(inputs: ForecastInputs) -> Mode:
    if inputs.has_a_camera and inputs.recent:
        return "camera+sensor"
    return "camera" if inputs.has_a_camera else "sensor"
