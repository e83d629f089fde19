"""The instruments that measure the light: the pyranometer, and the plant's meter, which stands in when that fails."""

import math

from edge.config import Config
from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.observer import IrradianceObserver, Observation
from edge.nowcast.irradiance.pyranometer import PyranometerMonitor
from edge.nowcast.irradiance.statistics import SUN_OUT_ABOVE, RecentStatistics
from edge.nowcast.learning.state import Learner
from edge.nowcast.problems import Problem
from edge.nowcast.products.plant.forecaster import PlantForecaster
from edge.nowcast.products.plant.observer import PlantObserver
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import Sun, SunPath, posix_s
from hal.sensors import PowerReading, Reading


class Sensors:
    """Each instrument has an observer of its own, so that neither learns the other's level or shadows."""

    def __init__(self, config: Config, sun: Sun, lead_s: Floats, *, metered: bool) -> None:
        longitude = config.site.longitude
        self._sun = sun
        self._has_a_meter = metered or config.has_a_meter
        self.plant: PlantForecaster | None = None
        if self._has_a_meter or config.capacity_kw:
            observer = PlantObserver(config.plant or Plant(), sun, config.site.latitude, lead_s)
            self.plant = PlantForecaster(observer, config.dispatch, sun, lead_s)
        self._by_plant = IrradianceObserver(longitude)
        self._observed_s = -math.inf
        self.pyranometer = PyranometerMonitor(sun, longitude)
        is_alone = self._has_a_meter and config.pyranometer.kind == "none"
        self._preferred = self._by_plant if is_alone else self.pyranometer.observer
        self.observer = self._preferred
        """That of the instrument in use."""

    @property
    def learners(self) -> dict[str, Learner]:
        learners = self.pyranometer.learners | self._preferred.learners
        if self.plant and self._has_a_meter:
            learners |= {"plant": self.plant.observer, "power": self.plant.blend}
        return learners

    @property
    def plant_stands_in(self) -> bool:
        return self.observer is self._by_plant

    def restart(self) -> None:
        self._observed_s = -math.inf
        self.pyranometer.restart()
        self._by_plant.restart()
        if self.plant:
            self.plant.restart()

    def observe(self, now_s: float, reading: Reading | PowerReading, view: SkyView | None) -> Observation | None:
        """Take in a reading. Returns what it shows of the sky, if it is sound and its instrument is in use."""
        time_s = posix_s(reading.time)
        cover = view.cover if view else None
        if isinstance(reading, Reading):
            sun_seen = bool(view and view.sun_is_clear) or self._plant_has_the_sun(time_s)
            observation = self.pyranometer.observe(now_s, time_s, reading.ghi, cover, sun_seen=sun_seen)
        else:
            observation = self._observe_power(reading, cover)
        self.choose(now_s)
        if not observation or time_s <= self._observed_s or isinstance(reading, PowerReading) != self.plant_stands_in:
            return None
        self._observed_s = time_s
        return observation

    def choose(self, time_s: float) -> None:
        """Use the plant while it shows the light and the pyranometer does not."""
        stands_in = not self._of_the_pyranometer(time_s) and self._by_plant.statistics.recent(time_s)
        self.observer = self._by_plant if stands_in else self._preferred

    def recent(self, time_s: float) -> RecentStatistics | None:
        """The summary of the instrument in use, if its readings are fresh and sound."""
        return self._by_plant.statistics.recent(time_s) if self.plant_stands_in else self._of_the_pyranometer(time_s)

    def sun_out(self, time_s: float) -> bool | None:
        """Whether the sun shines, if that is plain. A pyranometer in dispute is not used to judge the camera."""
        is_disputed = self.pyranometer.is_contradicted and not self.plant_stands_in
        return self.observer.sun_out(time_s) if self.recent(time_s) and not is_disputed else None

    def shows_shade(self, time_s: float) -> bool:
        return self.observer.shows_shade if self.recent(time_s) else self.pyranometer.shows_shade_despite_doubt(time_s)

    def clear_sky(self, time_s: Floats | float) -> SunPath:
        """The sun, with a clear sky at the level that the instrument in use reads."""
        return self.observer.clear_sky_level.adapted(self._sun.at(time_s))

    def problems(self, time_s: float) -> list[Problem]:
        return self.pyranometer.problems(time_s) + (self.plant.observer.problems() if self.plant else [])

    def _of_the_pyranometer(self, time_s: float) -> RecentStatistics | None:
        """One impossible value is only skipped. After any other failed check, the last readings are in doubt too."""
        is_sound = self.pyranometer.failed_check in (None, "impossible")
        return self.pyranometer.observer.statistics.recent(time_s) if is_sound else None

    def _plant_has_the_sun(self, time_s: float) -> bool:
        recent = self._by_plant.in_the_open(time_s)
        return bool(recent and recent.index > SUN_OUT_ABOVE and self.plant and self.plant.observer.is_a_witness)

    def _observe_power(self, reading: PowerReading, cover: float | None) -> Observation | None:
        if not self.plant:
            return None
        time_s = posix_s(reading.time)
        sun = self._sun.at(time_s)
        observer = self.pyranometer.observer
        can_compare = self._of_the_pyranometer(time_s) and not self.pyranometer.is_contradicted
        recent = observer.in_the_open(time_s) if can_compare else None
        if not (output := self.plant.observer.observe(reading, observer.clear_sky_level.adapted(sun), recent, cover)):
            return None
        self.plant.update(output)
        return None if output.implied_ghi is None else self._by_plant.observe(time_s, output.implied_ghi, sun, cover)
