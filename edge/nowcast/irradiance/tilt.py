"""Recognise a pyranometer that is not level, by the shape of clear days.

To the clear-sky model's ratio, a tilt toward the east or the west adds a term in the sun's east over its up. A tilt
toward the equator or the pole looks much like clean or hazy air, and shows only where no air would do the same.
"""

import math
from collections import deque

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.smooth_spells import Spell

_MOST_SPELLS, _MEMORY_S = 48, 4 * 86_400.0  # About one clear day, gathered over a few.
_FEWEST_ON_A_SIDE, _SIDEWAYS = 4, 0.4  # Of the spells before and after noon, with so much east over up.
_GOOD_FIT, _STRAY = 0.05, 0.1  # Of the ratio.
_MOST_SIDEWAYS_TILT = 0.85 * math.tan(math.radians(5))  # Only the beam, which is most of the light, feels a tilt.
_MOST_PER_AIR_MASS = 0.12  # More is the mark of frost on the dome, which brightens a morning and leaves the afternoon.
_LEAST_OF_HAZE = 0.75
"""By Beer's law, haze leaves a sun at air mass 3 the cube of what it leaves one at the zenith."""
_TOO_CLEAR = (0.9, 1.1), (0.82, 1.25)
"""A spell is too clear if its clearness and its ratio exceed either pair. Mountain air reaches 0.86 and 1.1."""
_TOO_CLEAR_SPELLS = 4
_USUAL_RATIOS = 0.85, 1.1


class TiltCheck:
    def __init__(self) -> None:
        self._spells: deque[Spell] = deque(maxlen=_MOST_SPELLS)
        self._weights: Floats | None = None
        self._confirmed_s = -math.inf

    def expected_ratio(self, time_s: float, east: float, up: float) -> float | None:
        """The ratio that the sensor gives in sunshine from this direction, if it is tilted."""
        if self._weights is None or time_s - self._confirmed_s > _MEMORY_S:
            return None
        return float(_terms(east, up) @ self._weights)

    def add(self, spell: Spell) -> None:
        expected = self.expected_ratio(spell.time_s, spell.east, spell.up)
        is_usual = _USUAL_RATIOS[0] < spell.ratio < _USUAL_RATIOS[1]
        if expected is not None and is_usual and abs(spell.ratio - expected) > _STRAY:  # It has been levelled.
            self._spells.clear()
            self._weights = None
        self._spells.append(spell)
        while spell.time_s - self._spells[0].time_s > _MEMORY_S:
            self._spells.popleft()

        terms = np.array([_terms(each.east, each.up) for each in self._spells])
        weights, fits = _robust_fit(terms, np.array([each.ratio for each in self._spells]))
        if self._is_too_clear() or (fits.mean() > 0.8 and _shows_a_tilt(terms[fits], weights)):
            self._weights = weights
            self._confirmed_s = spell.time_s
        elif is_usual:
            self._weights = None

    def _is_too_clear(self) -> bool:
        latest = list(self._spells)[-_TOO_CLEAR_SPELLS:]
        too_clear = [
            any(each.clearness > clearness and each.ratio > ratio for clearness, ratio in _TOO_CLEAR) for each in latest
        ]
        return sum(too_clear) == _TOO_CLEAR_SPELLS


def _terms(east: float, up: float) -> Floats:
    """A constant, the sun's east over its up, and the air mass."""
    return np.array([1, east / up, 1 / up])


def _robust_fit(terms: Floats, ratios: Floats) -> tuple[Floats, np.ndarray]:
    """The weights of the terms, and which spells agree with them. The few spells of smooth overcast are left out."""
    weights = np.linalg.lstsq(terms, ratios, rcond=None)[0]
    misses = abs(terms @ weights - ratios)
    closest = misses <= np.quantile(misses, 0.8)
    weights = np.linalg.lstsq(terms[closest], ratios[closest], rcond=None)[0]
    return weights, abs(terms @ weights - ratios) < _GOOD_FIT


def _shows_a_tilt(terms: Floats, weights: Floats) -> bool:
    _, sideways, air_mass = terms.T
    if min((sideways > _SIDEWAYS).sum(), (sideways < -_SIDEWAYS).sum()) < _FEWEST_ON_A_SIDE:
        return False
    constant, per_sideways, per_air_mass = weights.tolist()
    if per_air_mass > _MOST_PER_AIR_MASS:
        return False
    at_the_zenith = min(constant + per_air_mass, 1.0)
    fades_too_fast = constant + 3 * per_air_mass < _LEAST_OF_HAZE * at_the_zenith**3
    sun_was_high_and_low = air_mass.min() < 1.2 and air_mass.max() > 2.5
    return abs(per_sideways) > _MOST_SIDEWAYS_TILT or bool(sun_was_high_and_low and fades_too_fast)
