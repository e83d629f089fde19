"""Find readings of power that are well formed but wrong. A running unit and the reader of logs share these checks."""

import math
from typing import Literal

from edge.config.plant import Plant
from edge.nowcast.irradiance.quality_checks import LONGEST_STEP_S, Repeats
from edge.nowcast.irradiance.statistics import RunningMean
from edge.nowcast.problems import METER, PLANT, Problem
from edge.nowcast.products.plant.pv_model import rating_kw

FailedPowerCheck = Literal["impossible", "negative", "energy", "stuck", "silent"]

POWER_PROBLEMS: dict[FailedPowerCheck, Problem] = {
    "impossible": Problem(
        PLANT, "impossible", "its meter reads more than it can make; check that it gives kW, not watts or kWh"
    ),
    "negative": Problem(
        PLANT, "impossible", "its meter reads below zero by day; give its scale a minus sign, or check the register"
    ),
    "energy": Problem(PLANT, "energy", "its meter's value never falls, so it counts energy; read the power instead"),
    "stuck": Problem(PLANT, "stuck", "its meter's value stands still although the light changes; check the meter"),
    "silent": Problem(METER, "silent", "no new value comes although the power must change; check the topic's sender"),
}

NIGHT_DEG = -3.0

_TOO_HIGH, _TOO_NEGATIVE, _AT_NIGHT = 1.5, -0.05, 0.015  # Of the rating.
_LEAP = 3.0
"""Where the rating is not known, a value so many times the highest yet must be confirmed by a different one."""
_LEAST_RISES, _SUN_SUNK, _FALLS_TO_CLEAR = 10, 0.7, 3  # A daily counter falls once a day.
_NIGHT_POWER_S = 1800.0
_LEAST_HOLD_S, _JUMP = 30.0, 0.02


class PowerChecks:
    """Give it each reading, in the order of time."""

    def __init__(self, plant: Plant) -> None:
        self._rating_kw = rating_kw(plant)
        self.repeats = Repeats()
        self.highest_kw = 0.0
        self.resolution_kw = math.inf
        self._time_s = self._changed_s = self._repeated_s = -math.inf
        self._kw = self._last_kw = math.nan
        self._rises = self._falls_owed = 0
        self._highest_sun = self._night_power_s = 0.0
        self._jumps = RunningMean(8, weight=0.5)

    @property
    def gives_power_at_night(self) -> bool:
        return self._night_power_s >= _NIGHT_POWER_S

    @property
    def holds_its_values(self) -> bool:
        """Whether the meter mostly repeats a value for a while, and then jumps to the next."""
        return self._jumps.value > 0.4

    def check(self, time_s: float, kw: float, elevation_deg: float) -> FailedPowerCheck | None:
        """Why this reading is not to be used, if there is a reason."""
        last_kw = self._last_kw
        self._last_kw = kw
        is_unconfirmed = kw == last_kw or not kw < _LEAP * last_kw
        if kw > (_TOO_HIGH * self._rating_kw or math.inf):
            return "impossible"
        if not self._rating_kw and kw > _LEAP * self.highest_kw > 0 and is_unconfirmed:
            return "impossible"
        size_kw = self._rating_kw or self.highest_kw
        if kw < _TOO_NEGATIVE * size_kw and elevation_deg > 15:
            return "negative"

        step_s = min(time_s - self._time_s, LONGEST_STEP_S)
        self._time_s = time_s
        self.highest_kw = max(self.highest_kw, kw)
        sun = math.sin(math.radians(elevation_deg))
        has_power = kw > _AT_NIGHT * size_kw
        if self.repeats.add(kw, 1000 * sun, step_s if has_power else 0.0):
            self._note_a_change(time_s, kw, sun)
        else:
            self._repeated_s = time_s
        if self._rises >= _LEAST_RISES and sun < _SUN_SUNK * self._highest_sun:
            self._falls_owed = _FALLS_TO_CLEAR
        if self._falls_owed:
            return "energy"
        at_night = has_power and elevation_deg < NIGHT_DEG
        if at_night and self.repeats.is_stuck:
            return "stuck"
        if not at_night:
            self._night_power_s = 0.0
        elif kw != last_kw:
            self._night_power_s += step_s
        return None

    def _note_a_change(self, time_s: float, kw: float, sun: float) -> None:
        change_kw = kw - self._kw
        if change_kw > 0:
            self._rises += 1
            self._highest_sun = max(self._highest_sun, sun)
        else:
            self._rises = 0
            self._highest_sun = 0.0
            self._falls_owed = max(self._falls_owed - 1, 0)
        if abs(change_kw) > _JUMP * max(kw, self._kw) > 0:
            self._jumps.add(self._repeated_s - self._changed_s >= _LEAST_HOLD_S, 1)
        self.resolution_kw = min(self.resolution_kw, abs(change_kw))
        self._kw = kw
        self._changed_s = time_s
