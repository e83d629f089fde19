"""Find the quarters of an hour in which the light was as smooth as under a clear sky. Cloud seldom is."""

from typing import NamedTuple

import numpy as np

SPELL_S = 900.0

_FEWEST_MINUTES = 4  # With a reading every 5 min, a spell lasts a little longer.
_SMOOTH = 0.01
"""How far the minutes may scatter about a straight line, as a share of the light. Clear skies mostly give 0.002."""


class Spell(NamedTuple):
    """Means over a spell. `ratio` is the reading over the clear-sky model's, and `clearness` over that above the air.

    `east` and `up` are two components of the direction of the sun. `drift` is the ratio's relative change in a spell.
    """

    time_s: float
    ratio: float
    clearness: float
    east: float
    up: float
    drift: float = 0.0


class SmoothSpells:
    def __init__(self) -> None:
        self._readings: list[Spell] = []

    def add(self, reading: Spell) -> Spell | None:
        """Take in one reading, and return the spell that it ends, if that was smooth."""
        if self._readings and not 0 < reading.time_s - self._readings[-1].time_s <= SPELL_S / 2:
            self._readings = []
        self._readings.append(reading)
        if reading.time_s - self._readings[0].time_s < SPELL_S:
            return None
        readings = np.array(self._readings)
        self._readings = []
        mean = Spell(*readings.mean(axis=0).tolist())

        # Means of minutes leave out the sensor's noise, and are the same at any pace of readings.
        time_s, ratio = readings[:, :2].T
        _, minute, count = np.unique(time_s // 60, return_inverse=True, return_counts=True)
        if len(count) < _FEWEST_MINUTES or mean.ratio <= 0:
            return None
        progress = np.bincount(minute, (time_s - mean.time_s) / SPELL_S) / count
        light = np.bincount(minute, ratio / mean.ratio) / count
        line = np.polyfit(progress, light, 1)
        return mean._replace(drift=float(line[0])) if np.std(light - np.polyval(line, progress)) < _SMOOTH else None
