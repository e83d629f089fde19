"""Find readings that are well formed but wrong: impossible for the sun's height, stuck, or at the wrong scale or time.

The limits are those of the Baseline Surface Radiation Network (BSRN), as Long and Shi (2008) use them in QCRad.
"""

import math
from functools import lru_cache
from typing import Literal, TypeVar

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import RunningMean
from edge.nowcast.learning.state import State
from edge.nowcast.solar.almanac import extraterrestrial_wm2
from edge.nowcast.solar.sun import Sun
from hal.sensors.limits import MAX_GHI, MIN_GHI

Values = TypeVar("Values", float, Floats)
FailedCheck = Literal["impossible", "stuck", "scale", "dark", "shifted", "dim", "tilted"]
"""The last two are found by `sensitivity.py`."""

ADVICE: dict[FailedCheck, str] = {
    "impossible": "it reads more than the sun can give now, or below zero by day; check the profile, and [site]",
    "stuck": "its reading has stopped changing; check the profile, and switch the sensor off and on",
    "scale": "its readings are about ten times too high; check the profile and its scale",
    "dark": "it reads next to nothing under a high sun; check for a cap or snow, and that it gives W/m², not kW/m²",
    "shifted": "it measures sunshine when the sun should be down; check the clock, and the signs in [site]",
    "dim": "it reads far too little in sunshine; clear it of snow, dirt and shade, and check the profile's scale",
    "tilted": "on clear days its readings do not follow the sun as a level sensor's do; "
    "level it, and check the clock and [site]",
}

HIGH_SUN = math.sin(math.radians(15))
"""A cosine of the sun's zenith angle. Under a lower sun the clear-sky index says little."""
LONGEST_STEP_S = 300.0
"""Readings that are further apart than this say nothing about the time between them."""

_SUN_DOWN, _SUN_WELL_UP = math.sin(math.radians(-1)), math.sin(math.radians(10))
_LOWEST_BY_DAY = -4.0
_TOO_HIGH_INDEX, _TOO_HIGH_S = 2.5, 600.0
_DARK_INDEX, _DARK_S = 0.003, 30.0  # The darkest storm passes more than this, and a reading in kW/m² gives less.
_LIGHT_WM2 = 6.0
_SUNLIT_NIGHT_S = 600.0  # After so much sunshine at night, the next dawn must come on time.

_STUCK_S, _STUCK_WM2 = 600.0, 25.0  # At a clear noon a true reading stands still too, so the clear sky must have moved.
_LONGEST_STILL_S = 1800.0
_FROZEN_S, _FROZEN_CHANCE = 300.0, 1e-9  # A sensor that seldom repeats itself is found out sooner.
_REPEATS_MEMORY_S, _FEWEST_REPEATS = 600.0, 0.02


def physically_possible_wm2(cos_zenith: Values, extraterrestrial: Values) -> Values:
    """BSRN's upper limit of GHI. `cos_zenith` must not be negative."""
    return 1.5 * extraterrestrial * cos_zenith**1.2 + 100


def extremely_rare_wm2(cos_zenith: Values, extraterrestrial: Values) -> Values:
    """BSRN's lower upper limit, which the edge of a cloud can pass for moments."""
    return 1.2 * extraterrestrial * cos_zenith**1.2 + 50


@lru_cache(maxsize=1)
def extraterrestrial_on(day: float) -> float:
    return float(extraterrestrial_wm2(86_400 * day))


class QualityChecks:
    """Give it each reading, in the order of time."""

    def __init__(self, sun: Sun) -> None:
        self._sun = sun
        self.repeats = Repeats()
        self.restart()

    def restart(self) -> None:
        self._time_s = -math.inf
        self._night = _SunshineAtNight()
        self._too_high_s = self._dark_s = 0.0

    def check(self, time_s: float, ghi: float) -> FailedCheck | None:
        """Why this reading is not to be used, if there is a reason."""
        sun = self._sun.at(time_s)
        extraterrestrial = extraterrestrial_on(time_s // 86_400)
        return self.check_under(time_s, ghi, float(sun.direction[0, 2]), float(sun.ghi_clear[0]), extraterrestrial)

    def check_under(
        self, time_s: float, ghi: float, cos_zenith: float, ghi_clear: float, extraterrestrial: float
    ) -> FailedCheck | None:
        """The same, for a caller that has worked out the sun for many readings at once."""
        waited_s = time_s - self._time_s
        self._time_s = time_s
        step_s = waited_s if 0 < waited_s <= LONGEST_STEP_S else 0.0
        high_sun_s = step_s if cos_zenith > HIGH_SUN else 0.0

        # A value that stands still, such as an empty register's 6553.5, says nothing of the scale or of the sun.
        changed = self.repeats.add(ghi, ghi_clear, step_s if cos_zenith > _SUN_WELL_UP else 0.0)
        self._night.add(ghi, cos_zenith, extraterrestrial, step_s if changed else 0.0)
        if changed and ghi > _TOO_HIGH_INDEX * ghi_clear:
            self._too_high_s = min(self._too_high_s + high_sun_s, 2 * _TOO_HIGH_S)
        else:  # Ten times a dark cloud passes for sunshine, so this check is slow to pass again.
            self._too_high_s = max(self._too_high_s - abs(waited_s) / 4, 0)
        if ghi > _LIGHT_WM2:
            self._dark_s = 0.0
        elif ghi < _DARK_INDEX * ghi_clear:
            self._dark_s += high_sun_s
        return self._verdict(ghi, cos_zenith, extraterrestrial)

    def _verdict(self, ghi: float, cos_zenith: float, extraterrestrial: float) -> FailedCheck | None:
        if self.repeats.is_stuck and ghi > _LIGHT_WM2:
            return "stuck"
        if self._night.is_shifted:
            return "shifted"
        if self._too_high_s >= _TOO_HIGH_S:
            return "scale"
        lowest = _LOWEST_BY_DAY if cos_zenith > HIGH_SUN else MIN_GHI
        if not lowest <= ghi <= min(physically_possible_wm2(max(cos_zenith, 0.0), extraterrestrial), MAX_GHI):
            return "impossible"
        if cos_zenith <= 0:
            return None
        if self._dark_s >= _DARK_S:
            return "dark"
        return "stuck" if self.repeats.is_stuck else None


class Repeats:
    """Tells whether a reading has stood still for longer than the light, or this sensor's own noise, allows."""

    def __init__(self) -> None:
        self._ghi = self._ghi_clear = math.nan
        self._share = RunningMean(_REPEATS_MEMORY_S, 1.0, weight=0.02)  # Of the readings, those that repeat the last.
        self._chance_of_one = self._chance = 1.0
        self._still_s = self._clear_moved_wm2 = 0.0

    @property
    def is_stuck(self) -> bool:
        if self._still_s >= _LONGEST_STILL_S or (self._still_s >= _STUCK_S and self._clear_moved_wm2 >= _STUCK_WM2):
            return True
        return self._still_s >= _FROZEN_S and self._chance < _FROZEN_CHANCE

    def add(self, ghi: float, ghi_clear: float, daylight_s: float) -> bool:
        """Take in a reading that stands for so many seconds of daylight, and return whether it has changed."""
        changed = ghi != self._ghi
        if changed or not self.is_stuck:
            self._share.add(not changed, daylight_s)
        if changed:
            self._still_s = self._clear_moved_wm2 = 0.0
            self._chance = 1.0
            self._chance_of_one = max(self._share.value, _FEWEST_REPEATS)
        elif daylight_s:
            self._still_s += daylight_s
            self._clear_moved_wm2 += abs(ghi_clear - self._ghi_clear)
            self._chance *= self._chance_of_one
        self._ghi = ghi
        self._ghi_clear = ghi_clear
        return changed

    def get_state(self) -> State:
        return {"repeats": np.array(self._chance_of_one)}

    def set_state(self, state: State) -> None:
        """A sensor that is frozen when the unit starts shows no noise to judge it by, so that is remembered."""
        self._chance_of_one = float(state["repeats"])
        self._share = RunningMean(_REPEATS_MEMORY_S, self._chance_of_one, weight=0.02)


class _SunshineAtNight:
    """Tells whether the sun is not where the clock and the site put it.

    Light at night may only be a lamp. It spoils the next day too if that day dawns too early or too late.
    """

    def __init__(self) -> None:
        self.is_shifted = self._is_night = False
        self._sunlit_s = 0.0

    def add(self, ghi: float, cos_zenith: float, extraterrestrial: float, step_s: float) -> None:
        is_night = cos_zenith < _SUN_DOWN
        too_bright = extremely_rare_wm2(max(cos_zenith, 0.0), extraterrestrial) < ghi <= MAX_GHI
        if is_night and not self._is_night:
            self._sunlit_s = 0.0
        if is_night or self._is_night:
            self.is_shifted = is_night and too_bright
        self._is_night = is_night

        if is_night:
            self._sunlit_s += step_s if too_bright else 0.0
        elif self._sunlit_s >= _SUNLIT_NIGHT_S:
            is_well_up = cos_zenith > _SUN_WELL_UP
            self.is_shifted |= too_bright or (is_well_up and ghi < 1)
            if is_well_up:
                self._sunlit_s = 0.0
