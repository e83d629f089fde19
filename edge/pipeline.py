"""One cycle, from a frame and a reading to a forecast. It touches no device, clock, file or socket."""

import math
from datetime import datetime

from edge.arrays import Mask
from edge.config import Config
from edge.forecast.camera import Pool
from edge.forecast.combine import Answer, Combiner
from edge.forecast.forecasters import FORECASTERS
from edge.forecast.level import ClearLevel
from edge.forecast.recent import SensorHistory, clear_sky_index
from edge.forecast.regression import shipped_priors
from edge.forecast.result import Forecast, Mode
from edge.forecast.scene import Scene, leads
from edge.memory import Learner
from edge.networks import Networks
from edge.sky.observer import Observer
from edge.sky.quality import BLIND_BELOW
from edge.sky.sun import Sun, SunPath, posix_s
from edge.sky.view import View
from hal.camera import Frame
from hal.pyranometer import Reading

DAY_ELEVATION_DEG = 3.0
"""With the sun lower than this it is night: the clear-sky index is a ratio of two errors."""

VIEW_LIFE_S = 30.0
"""How long the last frame stands in for a missing one."""


class Pipeline:
    def __init__(self, config: Config, networks: Networks, mask: Mask | None = None, only: str | None = None) -> None:
        self._lead_s = leads(config.forecast.step_s)
        self.sun, self._level, self._history = Sun(config.site), ClearLevel(), SensorHistory()
        self.observer = Observer(config, self.sun, mask, networks.clouds)
        self.forecasters = {name: entry.make(networks) for name, entry in FORECASTERS.items() if only in (None, name)}
        self._pool, self.combiner = Pool(), Combiner(config, shipped_priors())
        self.networks = networks
        self._stepped_s = self._read_s = -math.inf

    def step(self, time: datetime, frame: Frame | None, reading: Reading | None) -> Forecast | None:
        """The forecast issued at `time`, or `None` when by day neither device has lately said anything."""
        time_s = posix_s(time)
        if time_s < self._stepped_s:  # The clock was set back, so what was seen before lies in the future.
            self.restart()
        self._stepped_s = time_s
        if not self.is_day(time):
            answer = self.combiner.at_night(self._lead_s, self._history.levels, self._history.usual_occlusion)
            return self._forecast(time, "night", self._sun_ahead(time_s), answer)
        if reading and reading.time <= time:
            self.observe(reading)
        if frame and frame.time <= time:
            self.observer.look(posix_s(frame.time), frame.image, self._history.sun_out(posix_s(frame.time)))

        sun, recent = self._sun_ahead(time_s), self._history.recent(time_s)
        scene = Scene(time_s, self._lead_s, sun, self._history.levels, recent, self._usable_view(time_s))
        if not (scene.view or scene.recent):
            return None
        outlooks = {name: forecaster.forecast(scene) for name, forecaster in self.forecasters.items()}
        answer = self.combiner.combine(scene, self._pool.opinion(scene, outlooks))
        return self._forecast(time, _mode(scene), sun, answer)

    def observe(self, reading: Reading) -> None:
        """Take in a reading, which grades the forecasts that aimed at it. One that is out of order is ignored."""
        time_s = posix_s(reading.time)
        sun, view = self.sun.at(time_s), self._usable_view(time_s)
        if time_s <= self._read_s or not math.isfinite(reading.ghi) or sun.elevation_deg[0] < DAY_ELEVATION_DEG:
            return
        self._read_s = time_s
        self._level.add(time_s, reading.ghi, sun, view.cover if view else None)
        index = clear_sky_index(reading.ghi, float(self._level.adapted(sun).ghi_clear[0]))
        self.combiner.grade(time_s, index, reading.ghi, step_s=self._history.add(time_s, index))

    @property
    def learners(self) -> dict[str, Learner]:
        """Everything that is worth keeping over a restart."""
        return self.observer.learners | {"level": self._level, "blend": self.combiner}

    def is_day(self, time: datetime) -> bool:
        return bool(self.sun.at(posix_s(time)).elevation_deg[0] >= DAY_ELEVATION_DEG)

    def restart(self) -> None:
        """Forget the recent past, but not what it taught."""
        self._stepped_s = self._read_s = -math.inf
        self.forecasters = {name: FORECASTERS[name].make(self.networks) for name in self.forecasters}
        self._pool = Pool()
        for part in (self._history, self.observer, self.combiner):
            part.restart()

    def _sun_ahead(self, time_s: float) -> SunPath:
        return self._level.adapted(self.sun.at(time_s + self._lead_s))

    def _fresh_view(self, time_s: float) -> View | None:
        view = self.observer.view
        return view if view and 0 <= time_s - view.time_s <= VIEW_LIFE_S else None

    def _usable_view(self, time_s: float) -> View | None:
        view = self._fresh_view(time_s)
        return view if view and view.quality >= BLIND_BELOW else None

    def _forecast(self, time: datetime, mode: Mode, sun: SunPath, answer: Answer) -> Forecast:
        clear, mixture, view = sun.ghi_clear, answer.mixture, self._fresh_view(posix_s(time))
        quantiles = {percent: index * clear for percent, index in answer.quantiles.items()}
        quality = view.quality if view else None
        return Forecast(
            time, mode, self._lead_s, mixture.mean * clear, clear, quantiles, mixture.p_occluded, answer.drop, quality
        )


def _mode(scene: Scene) -> Mode:
    if scene.view and scene.recent:
        return "camera+sensor"
    return "camera" if scene.view else "sensor"
