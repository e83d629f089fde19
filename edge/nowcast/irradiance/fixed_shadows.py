"""The shadows of poles, wires, trees and walls, which cross the sensor at nearly the same minute each day.

A dip on a sunny day may be a cloud. It is taken for a shadow once sunny days have agreed about that time of day.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import SUN_OUT_ABOVE
from edge.nowcast.learning.state import State
from edge.nowcast.solar.sun import solar_offset_s

_MINUTES = 1440
_EACH_MINUTE = np.arange(float(_MINUTES))
_SUNNY_SHARE = 0.6
"""A dip is evidence only if, for this share of the hours around it, the sun was out or in a known shadow."""
_AROUND_MIN, _NEARBY_MIN, _GAP_MIN, _DRIFT_MIN = 361, 21, 11, 2
_LEAST_DIP = 0.06
_AGREEMENT = (0.4, 0.7)
"""From no trust to full, in the correlation between the dips of one sunny day and the last. Clouds stay below 0.4."""
_MEMORY_DAYS, _LEAST_VARIANCE = 4.0, 0.0005
_DEPTH_ERROR, _TOO_LIGHT = 0.12, 0.1
_RESIDUAL_LIFE_S = 600.0


@dataclass(frozen=True)
class ExpectedShadow:
    """The share of the light that is left at each lead: at least, most likely and at most; and a correction to add."""

    darkest: Floats
    usual: Floats
    lightest: Floats
    residual: Floats

    def cast(self, index: Floats, percent: int = 50) -> Floats:
        """The sky's `index`, or a quantile of it, as the sensor will read it.

        A shadow takes away only the beam, so it does nothing to light that a cloud has dimmed as much.
        """
        lit = self.usual + abs(percent / 50 - 1) * ((self.darkest if percent < 50 else self.lightest) - self.usual)
        return np.maximum(np.minimum(index, lit * np.maximum(index, 1)) + self.residual, 0)


class FixedShadows:
    def __init__(self, longitude: float) -> None:
        self._ahead_s = solar_offset_s(longitude)
        self._day, self._today = -1.0, np.zeros((2, _MINUTES))  # The sum of each minute's indices, and the count.
        self._dips = np.zeros((2, _MINUTES))  # Of the last sunny day, and of the one before.
        self._agreement = np.zeros((2, _MINUTES))  # Running means of the days' dips' product, and of their squares.
        self._update_the_profile()
        self.restart()

    def restart(self) -> None:
        self._time_s = -math.inf
        self._sky_index = 1.0
        self._residual = 0.0
        self.is_in_doubt = False
        """Whether the shadow that is due now has let more light through than it should, so that it may have gone."""

    def falls_at(self, time_s: float) -> bool:
        return bool(self._lit[0, int(self._minute(time_s) + 0.5) % _MINUTES] < 1)

    def removed(self, time_s: float, index: float) -> float:
        """Take in a reading, and give the index that the sky alone would. In a shadow it changes only if it must."""
        if (day := (time_s + self._ahead_s) // 86_400) != self._day:
            self._close_the_day()
            self._day = day
            self._sky_index = 1.0
        minute = int(self._minute(time_s) + 0.5) % _MINUTES
        self._today[0, minute] += index
        self._today[1, minute] += 1
        self._time_s = time_s
        self._residual = 0.0
        sky_index = index
        if self.falls_at(time_s):
            darkest, usual, lightest = self._at(np.array([time_s]))[:, 0]
            self.is_in_doubt |= bool(min(index, 1) > lightest + _TOO_LIGHT)
            sky_index = max(index, self._sky_index) if index > 0.6 * darkest else index
            self._residual = index - min(sky_index, usual * max(sky_index, 1))
        else:
            self.is_in_doubt = False
        self._sky_index = sky_index
        return sky_index

    def ahead(self, time_s: Floats) -> ExpectedShadow | None:
        """At these rising times, unless no shadow falls then."""
        if not self._any or (lit := self._at(time_s))[0].min() == 1:
            return None
        # A shadow that is not quite as foreseen will go on so until it ends.
        within = np.minimum.accumulate((1 - lit[0]) / (1.001 - lit[0, 0]))
        residual = self._residual * within * np.exp(-abs(time_s - self._time_s) / _RESIDUAL_LIFE_S)
        return ExpectedShadow(lit[0], lit[1], lit[2], residual)

    def _minute(self, time_s: Floats | float) -> Floats | float:
        return (time_s + self._ahead_s) % 86_400 / 60

    def _at(self, time_s: Floats) -> Floats:
        return np.array([np.interp(self._minute(time_s), _EACH_MINUTE, share) for share in self._lit])

    def _close_the_day(self) -> None:
        (total, count) = self._today
        self._today = np.zeros_like(self._today)
        if count.sum() < 2:
            return
        minutes = np.arange(_MINUTES)
        read = count > 0
        index = np.interp(minutes, minutes[read], total[read] / count[read])
        read = _closed(read, _GAP_MIN)
        fine = read & ((index > SUN_OUT_ABOVE) | (self._lit[0] < SUN_OUT_ABOVE))
        sunny = _mean(fine, _AROUND_MIN) > _SUNNY_SHARE * _mean(read, _AROUND_MIN)
        evidence = read & (sunny | (index > SUN_OUT_ABOVE))
        # A thin wire's dip is shallow, so it is measured from the light just before and after.
        level = np.clip(_closed(index, _NEARBY_MIN), SUN_OUT_ABOVE, 1.3)
        dip = np.where(index < level * (1 - _LEAST_DIP), 1 - np.minimum(index / np.minimum(level, 1), 1), 0) * evidence
        today, last = (_mean(each, 2 * _DRIFT_MIN + 1) for each in (dip, self._dips[0] * evidence))
        agreement = np.array([_mean(each, _NEARBY_MIN) for each in (today * last, (today**2 + last**2) / 2)])
        self._agreement += evidence * (agreement - self._agreement) / _MEMORY_DAYS
        self._dips = np.where(evidence, [dip, self._dips[0]], self._dips)
        self._update_the_profile()

    def _update_the_profile(self) -> None:
        trust = np.interp(self._agreement[0] / (self._agreement[1] + _LEAST_VARIANCE), _AGREEMENT, (0, 1))
        width = 2 * _DRIFT_MIN + 1
        dip = trust * np.minimum(self._dips[0], _around(self._dips[1], 2 * width + 1).max(axis=1))
        dip[dip < _LEAST_DIP / 2] = 0
        deepest, faintest = _around(dip, width).max(axis=1), _around(dip, width).min(axis=1)
        usual = 1 - _around(dip, 3) @ (1 / 6, 2 / 3, 1 / 6)
        self._lit = np.array(
            [(1 - deepest) * (1 - _DEPTH_ERROR * (deepest > 0)), usual, 1 - faintest * (1 - _DEPTH_ERROR)]
        )
        self._any = bool(dip.any())

    def get_state(self) -> State:
        return {"dips": self._dips, "agreement": self._agreement, "today": self._today, "day": np.array(self._day)}

    def set_state(self, state: State) -> None:
        self._dips[:], self._agreement[:] = state["dips"], state["agreement"]
        self._today[:] = state["today"]
        self._day = float(state["day"])
        self._update_the_profile()


def _around(values: np.ndarray, minutes: int) -> np.ndarray:
    """For each minute, a row of the values in so many minutes around it."""
    return sliding_window_view(np.pad(values, minutes // 2, "symmetric"), minutes)


def _mean(values: np.ndarray, minutes: int) -> Floats:
    return _around(values.astype(float), minutes).mean(axis=1)


def _closed(values: np.ndarray, minutes: int) -> np.ndarray:
    """With every dip that is shorter than so many minutes filled in."""
    return _around(_around(values, minutes).max(axis=1), minutes).min(axis=1)
