"""One cycle, from a frame and a reading to a forecast. It touches no device, clock, file or socket."""

import math
from collections import Counter
from datetime import datetime

import numpy as np

from edge.arrays import Mask
from edge.config import Config
from edge.forecast.combine import Combiner
from edge.forecast.forecasters import FORECASTERS
from edge.forecast.recent import SensorHistory, clear_sky_index
from edge.forecast.result import Forecast, Mode
from edge.forecast.scene import Scene, leads
from edge.sky.clouds import COLOUR_RULES
from edge.sky.screening import Screen
from edge.sky.sun import Sun, posix_s
from edge.sky.unwrap import Unwrapper
from edge.sky.view import View, Viewer
from hal.camera import Frame
from hal.pyranometer import Reading

DAY_ELEVATION_DEG = 3.0
"""With the sun lower than this it is night: the clear-sky index is a ratio of two errors."""

VIEW_LIFE_S = 30.0
"""How long the last frame stands in for a missing one."""


class Pipeline:
    def __init__(self, config: Config, mask: Mask | None = None, only: str | None = None) -> None:
        self._config, self._mask = config, mask
        self._lead_s = leads(config.forecast.step_s)
        self._sun = Sun(config.site)
        self._screen = Screen(config.lens)
        self._viewer: Viewer | None = None
        self._frame_shape: tuple[int, ...] = ()
        self._history = SensorHistory()
        self._forecasters = [make() for name, make in FORECASTERS.items() if only in (None, name)]
        self._combiner = Combiner(self._lead_s, len(self._forecasters))
        self._read_s = -math.inf
        self.view: View | None = None
        self.skipped: Counter[str] = Counter()
        """Frames that could not be used, by reason."""

    def step(self, time: datetime, frame: Frame | None, reading: Reading | None) -> Forecast | None:
        """The forecast issued at `time`, or `None` when by day neither device has lately said anything."""
        time_s = posix_s(time)
        sun = self._sun.at(time_s + self._lead_s)
        if sun.elevation_deg[0] < DAY_ELEVATION_DEG:
            levels, p_occluded = self._history.levels, np.full(len(self._lead_s), self._history.usual_occlusion)
            return Forecast(
                time, "night", self._lead_s, levels.index(p_occluded) * sun.ghi_clear, sun.ghi_clear, p_occluded
            )
        if reading and reading.time <= time:
            self.observe(reading)
        if frame and frame.time <= time:
            self._look(frame)

        view = self.view if self.view and 0 <= time_s - self.view.time_s <= VIEW_LIFE_S else None
        scene = Scene(time_s, self._lead_s, sun, self._history.levels, self._history.recent(time_s), view)
        if not (scene.view or scene.recent):
            return None
        outlooks = [forecaster.forecast(scene) for forecaster in self._forecasters]
        index, p_occluded = self._combiner.combine(scene, outlooks)
        return Forecast(time, _mode(scene), self._lead_s, index * sun.ghi_clear, sun.ghi_clear, p_occluded)

    def observe(self, reading: Reading) -> None:
        """Take in a reading, which grades the forecasts that aimed at it. One that is out of order is ignored."""
        time_s = posix_s(reading.time)
        sun = self._sun.at(time_s)
        if time_s <= self._read_s or not math.isfinite(reading.ghi) or sun.elevation_deg[0] < DAY_ELEVATION_DEG:
            return
        self._read_s = time_s
        index = clear_sky_index(reading.ghi, float(sun.ghi_clear[0]))
        self._combiner.grade(time_s, index, step_s=self._history.add(time_s, index))

    def _look(self, frame: Frame) -> None:
        time_s = posix_s(frame.time)
        fault = "out of order" if self.view and time_s <= self.view.time_s else self._screen.fault(frame.image)
        if fault:
            self.skipped[fault] += 1
        elif self._config.lens:
            if self._viewer is None or frame.image.shape != self._frame_shape:
                self._frame_shape = frame.image.shape
                unwrapper = Unwrapper(self._config.lens, self._frame_shape, self._mask)
                self._viewer = Viewer(unwrapper, COLOUR_RULES[self._config.clouds.detector])
            self.view = self._viewer.see(time_s, frame.image, self._sun.at(time_s).direction[0])


def _mode(scene: Scene) -> Mode:
    if scene.view and scene.recent:
        return "camera+sensor"
    return "camera" if scene.view else "sensor"
