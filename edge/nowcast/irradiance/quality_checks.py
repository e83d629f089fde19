"""Find readings that are well formed but wrong: impossible for the sun's height, stuck, or at the wrong scale or time.

The limits are those of the Baseline Surface Radiation Network (BSRN), as Long and Shi (2008) use them in QCRad.
"""

import math
from functools import lru_cache
from typing import Literal, TypeVar

from edge.nowcast.arrays import Floats
from edge.nowcast.solar.almanac import extraterrestrial_wm2
from edge.nowcast.solar.sun import Sun
from hal.sensors.limits import MAX_GHI, MIN_GHI

Height = TypeVar("Height", float, Floats)
FailedCheck = Literal["impossible", "stuck", "scale", "dark", "shifted"]

ADVICE: dict[FailedCheck, str] = {
    "impossible": "it reads more than the sun can give now, or below zero by day; check the profile, and [site]",
    "stuck": "its reading has stopped changing; check the profile, and switch the sensor off and on",
    "scale": "its readings are about ten times too high; check the profile and its scale",
    "dark": "it reads next to nothing under a high sun; check for a cap or snow, and that it gives W/m², not kW/m²",
    "shifted": "it measures sunshine when the sun should be down; check the clock, and the signs in [site]",
}
TOO_LOW = "its readings stay at a tenth of a clear sky's or less; check the profile's scale, and the dome for snow"

HIGH_SUN = math.sin(math.radians(15))
"""Of the sun's height, which is the sine of its elevation. Under a lower sun the clear-sky index says little."""
_SUN_DOWN = math.sin(math.radians(-1))
_LOWEST_BY_DAY = -4.0
_STUCK_S, _STUCK_WM2 = 600.0, 25.0  # At a clear noon a true reading stands still too, so the clear sky must have moved.
_TOO_HIGH_INDEX, _TOO_HIGH_S = 2.5, 600.0
_DARK_INDEX, _DARK_S = 0.003, 600.0  # The darkest storm passes more than this, and a reading in kW/m² gives less.
_TENTH, _TENTH_S = (0.085, 0.12), 2 * 3600.0  # What a clear sky looks like at a tenth of the scale.
_DIM_INDEX, _DIM_S = 0.16, 20 * 3600.0  # An overcast day can be as dim, but seldom do three of them never brighten.
_SUNLIT_NIGHT_S, _SHIFTED_FOR_S = 600.0, 86_400.0  # So much sunshine at night spoils the day that follows, too.
_LONGEST_STEP_S = 300.0


def physically_possible_wm2(height: Height, extraterrestrial: Height) -> Height:
    """BSRN's upper limit of GHI. `height` is the sine of the sun's elevation, and not below zero."""
    return 1.5 * extraterrestrial * height**1.2 + 100


def extremely_rare_wm2(height: Height, extraterrestrial: Height) -> Height:
    """BSRN's lower upper limit, which the edge of a cloud can pass for moments."""
    return 1.2 * extraterrestrial * height**1.2 + 50


@lru_cache(maxsize=1)
def _extraterrestrial_on(day: float) -> float:
    return float(extraterrestrial_wm2(86_400 * day))


class QualityChecks:
    """Give it each reading, in the order of time."""

    def __init__(self, sun: Sun) -> None:
        self._sun = sun
        self.restart()

    def restart(self) -> None:
        self._time_s, self._ghi, self._clear = -math.inf, math.nan, 0.0
        self._failed: FailedCheck | None = None
        self._still_s = self._moved_wm2 = self._high_s = self._dark_s = self._tenth_s = self._dim_s = 0.0
        self._sunlit_night_s, self._shifted_until_s, self._sunlit_now = 0.0, -math.inf, False
        self.too_low = False
        """Only a warning, since very dark weather looks the same."""

    def check(self, time_s: float, ghi: float) -> FailedCheck | None:
        """Why this reading is not to be used, if there is a reason. Asking again about the last one changes nothing."""
        if (time_s, ghi) == (self._time_s, self._ghi):
            return self._failed
        sun, above_the_air = self._sun.at(time_s), _extraterrestrial_on(time_s // 86_400)
        return self.check_under(time_s, ghi, float(sun.direction[0, 2]), float(sun.ghi_clear[0]), above_the_air)

    def check_under(
        self, time_s: float, ghi: float, height: float, clear: float, extraterrestrial: float
    ) -> FailedCheck | None:
        """The same, for a caller that has worked out the sun for many readings at once."""
        step_s, changed = time_s - self._time_s, ghi != self._ghi
        if changed:
            self._still_s = self._moved_wm2 = 0.0
        high = height > HIGH_SUN and 0 < step_s <= _LONGEST_STEP_S
        if high and not changed:  # Such as an empty register's 6553.5, which says nothing of the scale.
            self._still_s, self._moved_wm2 = self._still_s + step_s, self._moved_wm2 + abs(clear - self._clear)
        elif high:
            self._weigh_the_scale(ghi / clear, step_s)
        # Ten times a dark cloud passes for sunshine, so this check is slow to pass again.
        self._high_s = max(self._high_s - abs(step_s) / 4, 0)
        if ghi > 2 * _DARK_INDEX * max(clear, 1000):
            self._dark_s = 0.0
        self._watch_the_night(time_s, ghi, height, step_s * changed)

        self._time_s, self._ghi, self._clear = time_s, ghi, clear
        self._failed = self._verdict(time_s, ghi, height, extraterrestrial)
        return self._failed

    def contradicts_the_sun(self, time_s: float) -> bool:
        """Whether the sun is plainly not where the clock and the site put it, so that no forecast can be right."""
        return time_s < self._shifted_until_s or (self._sunlit_now and time_s - self._time_s <= _LONGEST_STEP_S)

    def _verdict(self, time_s: float, ghi: float, height: float, extraterrestrial: float) -> FailedCheck | None:
        if self.contradicts_the_sun(time_s):
            return "shifted"
        if self._high_s >= _TOO_HIGH_S:
            return "scale"
        if self._still_s >= _STUCK_S and self._moved_wm2 >= _STUCK_WM2:
            return "stuck"
        lowest = _LOWEST_BY_DAY if height > HIGH_SUN else MIN_GHI
        if not lowest <= ghi <= min(physically_possible_wm2(max(height, 0.0), extraterrestrial), MAX_GHI):
            return "impossible"
        return "dark" if self._dark_s >= _DARK_S and height > 0 else None

    def _weigh_the_scale(self, index: float, step_s: float) -> None:
        self._high_s = min(self._high_s + 1.25 * step_s * (index > _TOO_HIGH_INDEX), 2 * _TOO_HIGH_S)
        self._dark_s += step_s * (index < _DARK_INDEX)
        self._tenth_s = self._tenth_s + step_s if _TENTH[0] < index < _TENTH[1] else 0.0
        self._dim_s = self._dim_s + step_s if index < _DIM_INDEX else 0.0
        self.too_low = index < _DIM_INDEX and (self.too_low or self._tenth_s >= _TENTH_S or self._dim_s >= _DIM_S)

    def _watch_the_night(self, time_s: float, ghi: float, height: float, changing_s: float) -> None:
        """Only readings that change count towards a lasting verdict, since a stuck one says nothing of the sun."""
        self._sunlit_now = height < _SUN_DOWN and extremely_rare_wm2(0.0, 0.0) < ghi <= MAX_GHI
        if not self._sunlit_now:
            self._sunlit_night_s = 0.0
        elif 0 < changing_s <= _LONGEST_STEP_S:
            self._sunlit_night_s += changing_s
        if self._sunlit_night_s >= _SUNLIT_NIGHT_S:
            self._shifted_until_s = time_s + _SHIFTED_FOR_S
