"""The limit that lets a plant meet a coming fall within a grid's ramp limit, and whether the plant is keeping to it."""

import math
from collections import deque

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import RunningMean

_HEAD_START_S, _CALM_WIDTHS = 30.0, 4.0
"""The plant aims to be down so long before a fall. Under a calm sky that would waste power, so the head start is
worth at most so many times the band's lower half."""
_CAUTION = 0.51  # Of the band's lower half. The forecast is made again before a distant fall comes.
_DOUBT = 0.4  # Of the power that only the pyranometer vouches for.
_BLIND_S = 10.0
_REACTION_S, _CLOSE = 12.0, 0.004  # A plant that obeys is within this share of its rating of a limit so recent.
_READINGS_TO_TELL, _OBEDIENT = 30, 0.002  # And its mean overshoot is below this share.


def limit_kw(kw_per_s: float, lead_s: Floats, mean_kw: Floats, low_kw: Floats, unseen_kw: float) -> float:
    """The most from which the plant can ramp down to what each lead will bring.

    `low_kw` is the 5% quantile, and `unseen_kw` the part of the available power that the meter does not show now.
    """
    width_kw = np.maximum(mean_kw - low_kw, 0)
    margin_kw = _CAUTION * width_kw + np.minimum(_CALM_WIDTHS * width_kw, kw_per_s * _HEAD_START_S)
    return float((mean_kw - margin_kw + kw_per_s * lead_s)[lead_s >= _HEAD_START_S].min()) - _DOUBT * unseen_kw


def blind_limit_kw(kw_per_s: float) -> float:
    """So little that all of it could go within seconds. At 0, a meter could not show when the light is back."""
    return kw_per_s * _BLIND_S


class Obedience:
    """Recognises power that the unit's own advice holds down. The forecast must not follow that."""

    def __init__(self) -> None:
        self._advice: deque[tuple[float, float]] = deque()
        self._kw_per_s = self._kw = 0.0
        self._time_s = -math.inf
        self._ramped_kw = 0.0
        """Where a plant would be that ramps toward each limit as fast as the grid allows."""
        self._overshoot = RunningMean(_READINGS_TO_TELL, _OBEDIENT / 2, weight=0.1)

    def advise(self, time_s: float, limit_kw: float, kw_per_s: float) -> None:
        self._kw_per_s = kw_per_s
        self._advice.append((time_s, limit_kw))
        while len(self._advice) > 2 and self._advice[1][0] < time_s - _REACTION_S:
            self._advice.popleft()

    def holds_down(self, time_s: float, kw: float, rating_kw: float) -> bool:
        """Whether the plant has lately kept to the advice, and this reading is as high as that lets it be."""
        rise_kw = kw - self._kw
        ramp_kw = self._kw_per_s * (time_s - self._time_s)
        self._time_s = time_s
        self._kw = kw
        if not (limits_kw := [limit for _, limit in self._advice]):
            self._ramped_kw = kw
            return False
        self._ramped_kw += min(max(limits_kw[-1] - self._ramped_kw, -ramp_kw), ramp_kw)
        close_kw = _CLOSE * rating_kw
        is_ramping = abs(rise_kw - ramp_kw) < 0.15 * ramp_kw
        is_at_the_limit = kw > min(limits_kw[-2:]) - close_kw
        if is_at_the_limit:
            self._overshoot.add(max(kw - max(*limits_kw, self._ramped_kw), 0) / rating_kw, 1)
        return self._overshoot.value < _OBEDIENT and (is_at_the_limit or is_ramping)
