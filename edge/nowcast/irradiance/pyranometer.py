"""The pyranometer's part of a cycle. This is the one place where its readings are checked."""

from edge.nowcast.irradiance.observer import IrradianceObserver, Observation
from edge.nowcast.irradiance.quality_checks import ADVICE, FailedCheck, QualityChecks
from edge.nowcast.irradiance.sensitivity import SensitivityChecks
from edge.nowcast.learning.state import Learner
from edge.nowcast.problems import PYRANOMETER, Part, Problem
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun

_SCALE = Part("scale", "pyranometer")
_A_TENTH = "its readings stay at a tenth of a clear sky's; check the profile's scale, and the dome for snow"
_LATE = 'its readings are too old when they arrive; check the sender and its clock, or set time_field = ""'
_VERDICT_LIFE_S = 300.0


class PyranometerMonitor:
    def __init__(self, sun: Sun, longitude: float) -> None:
        self._sun = sun
        self._quality = QualityChecks(sun)
        self.observer = IrradianceObserver(longitude)
        self.restart()

    @property
    def learners(self) -> dict[str, Learner]:
        return self.observer.learners | {"noise": self._quality.repeats}

    def restart(self) -> None:
        self._quality.restart()
        self.observer.restart()
        self._sensitivity = SensitivityChecks()
        self._arrived_s = 0.0
        self._is_late = False
        self.failed_check: FailedCheck | None = None
        """That of the latest reading."""

    def observe(
        self, now_s: float, time_s: float, ghi: float, cover: float | None, *, sun_seen: bool
    ) -> Observation | None:
        """Check a reading that was taken at `time_s`, and return what it shows of the sky if it is sound.

        `cover` is the camera's, and `sun_seen` is whether another instrument plainly has the sun.
        """
        sun = self._sun.at(time_s)
        in_shadow = self.observer.fixed_shadows.falls_at(time_s)
        self._arrived_s = now_s
        self._is_late = False
        self.failed_check = self._quality.check(time_s, ghi) or self._sensitivity.check(
            time_s, ghi, sun, sun_seen=sun_seen, in_shadow=in_shadow
        )
        if sun.first_elevation_deg < DAY_ELEVATION_DEG:
            return None
        if self.failed_check == "dim":
            self.observer.observe_shadows(time_s, ghi, sun)
        if self.failed_check:
            return None
        observation = self.observer.observe(time_s, ghi, sun, cover)
        self._is_late = self.observer.statistics.recent(now_s) is None
        return observation

    def verdict(self, time_s: float) -> FailedCheck | None:
        """The check that the latest reading failed, unless the sensor has long been silent."""
        return self.failed_check if time_s - self._arrived_s <= _VERDICT_LIFE_S else None

    def shows_shade_despite_doubt(self, time_s: float) -> bool:
        """Whether a sensor that is left out as dim or tilted reads so little that the sun must still be covered."""
        return self.verdict(time_s) in ("dim", "tilted") and self._sensitivity.shows_shade

    @property
    def is_contradicted(self) -> bool:
        return self._sensitivity.is_contradicted

    def problems(self, time_s: float) -> list[Problem]:
        problems = []
        if check := self.verdict(time_s):
            problems.append(Problem(_SCALE if check == "scale" else PYRANOMETER, check, ADVICE[check]))
        if check == "dim" and self._sensitivity.reads_a_tenth:
            problems.append(Problem(_SCALE, "scale", _A_TENTH))
        if self._is_late:
            problems.append(Problem(PYRANOMETER, "late", _LATE))
        return problems
