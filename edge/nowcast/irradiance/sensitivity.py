"""Recognise a pyranometer whose readings are possible, but are not the sky's: it is dim, or it is tilted.

A dim sensor looks like cloud, until its light is as smooth as a clear sky's, or another instrument sees the sun.
"""

import math
from collections import deque

from edge.nowcast.irradiance.quality_checks import HIGH_SUN, LONGEST_STEP_S, FailedCheck, extraterrestrial_on
from edge.nowcast.irradiance.smooth_spells import SPELL_S, SmoothSpells, Spell
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, SUN_OUT_ABOVE, RunningMean
from edge.nowcast.irradiance.tilt import TiltCheck
from edge.nowcast.solar.sun import SunPath

_DIM_BELOW = 0.72  # Of the clear-sky model. Above this, the unit adapts its clear sky to the sensor.
_FLAT = 0.025  # Of the ratio, within a spell and between two.
_LOWEST_SUN = math.sin(math.radians(18))  # Under a lower sun, haze alone can make a clear sky dim.
_CONTRADICTED_S, _STEADY = 180.0, 0.03
_DOUBT_S, _LONGEST_DOUBT_S = 2 * 3600.0, 30 * 3600.0
"""Each piece of evidence keeps the sensor in doubt for so much more high sun, so that a mistake passes by itself."""
_BRIGHTENED = 1.6  # No edge of a cloud raises the light by this factor for long.


class SensitivityChecks:
    def __init__(self) -> None:
        self._spells = SmoothSpells()
        self._tilt = TiltCheck()
        self._earlier: deque[Spell] = deque(maxlen=96)
        self._mean_ratio = RunningMean(30.0)
        self._time_s = -math.inf
        self._contradicted_s = self._doubt_s = 0.0
        self._dim_ratio = 1.0
        self._sunny_ratio = 1.0
        self.is_contradicted = False
        """Whether the latest reading was steady and dim while another instrument saw the sun."""
        self.shows_shade = False
        """Whether the latest reading means shade, allowing for what smooth light has shown of the sensor's error."""

    def check(self, time_s: float, ghi: float, sun: SunPath, *, sun_seen: bool, in_shadow: bool) -> FailedCheck | None:
        """Why this reading is not to be used, if there is a reason.

        `sun` is the model's. `sun_seen` is whether a camera or a meter plainly has the sun, and `in_shadow` whether a
        known fixed shadow falls on the sensor.
        """
        east, _, up = sun.direction[0].tolist()
        ratio = ghi / max(float(sun.ghi_clear[0]), 1.0)
        step_s = min(max(time_s - self._time_s, 0.0), LONGEST_STEP_S)
        self._time_s = time_s
        self.is_contradicted = False
        if up > HIGH_SUN and not in_shadow:
            self._watch_the_level(ratio, step_s, sun_seen=sun_seen)
            clearness = ghi / (up * extraterrestrial_on(time_s // 86_400))
            if spell := self._spells.add(Spell(time_s, ratio, clearness, east, up)):
                self._judge(spell)

        tilted_ratio = self._tilt.expected_ratio(time_s, east, max(up, HIGH_SUN))
        self.shows_shade = ratio < OCCLUDED_BELOW * max(tilted_ratio or self._sunny_ratio, 0.05)
        if tilted_ratio is not None:
            return "tilted"
        return "dim" if self._doubt_s else None

    @property
    def reads_a_tenth(self) -> bool:
        """Whether it is as dim as a wrong scale would make it."""
        return self._doubt_s > 0 and 0.085 < self._sunny_ratio < 0.125

    def _watch_the_level(self, ratio: float, step_s: float, *, sun_seen: bool) -> None:
        is_steady = abs(ratio - self._mean_ratio.value) < _STEADY * ratio
        mean_ratio = self._mean_ratio.add(ratio, step_s)
        self._doubt_s = max(self._doubt_s - step_s, 0.0)
        if mean_ratio > min(SUN_OUT_ABOVE, _BRIGHTENED * self._dim_ratio):
            self._doubt_s = 0.0
        if not self._doubt_s:
            self._dim_ratio = self._sunny_ratio = 1.0

        self.is_contradicted = sun_seen and is_steady and ratio < _DIM_BELOW
        if self.is_contradicted:
            self._contradicted_s += min(step_s, _CONTRADICTED_S / 3)
        elif ratio > SUN_OUT_ABOVE:
            self._contradicted_s = 0.0
        else:  # A camera is sometimes wrong about the sun, so rare contradictions must not add up.
            self._contradicted_s = max(self._contradicted_s - step_s / 10, 0.0)
        if self._contradicted_s >= _CONTRADICTED_S:
            self._contradicted_s = 0.0
            self._doubt(ratio)

    def _judge(self, spell: Spell) -> None:
        self._tilt.add(spell)
        if self._earlier and self._is_dim(self._earlier[-1], spell):
            self._doubt(spell.ratio)
            self._sunny_ratio = spell.ratio
        self._earlier.append(spell)

    def _is_dim(self, last: Spell, spell: Spell) -> bool:
        """Whether two spells in a row followed the clear sky's curve far below it, as smoke would not."""
        in_a_row = spell.time_s - last.time_s < 1.5 * SPELL_S
        is_flat = max(abs(last.drift), abs(spell.drift), abs(last.ratio / spell.ratio - 1)) < _FLAT
        today = (each for each in self._earlier if spell.time_s - each.time_s < 12 * 3600)
        is_smoke = any(_dims_like_smoke(each, spell) for each in today)
        return in_a_row and is_flat and spell.ratio < _DIM_BELOW and spell.up > _LOWEST_SUN and not is_smoke

    def _doubt(self, ratio: float) -> None:
        self._dim_ratio = ratio
        self._doubt_s = min(self._doubt_s + _DOUBT_S, _LONGEST_DOUBT_S)


def _dims_like_smoke(earlier: Spell, spell: Spell) -> bool:
    """Smoke and haze take more light from a lower sun, by Beer's law. A dim sensor loses the same share all day."""
    expected_change = earlier.ratio ** (earlier.up / spell.up) - earlier.ratio
    return abs(expected_change) > 0.05 * earlier.ratio and 0.3 < (spell.ratio - earlier.ratio) / expected_change < 2
