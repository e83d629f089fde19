"""A statistical model of the shadows on the ground, and its fit to the lags between sensors.

The pattern of light moves with one velocity, and slowly changes. So two readings are alike in so far as the wind
carried the one's piece of the pattern to the other.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy import fft

from edge.nowcast.arrays import Floats, Mask

STEP_S = 2.5
"""Of the even series that the fit works on."""
LONGEST_LAG_S = 300.0
CHANGE_STEPS = 4
"""Lags are measured between the changes over this many steps, since edges time a shadow better than its depth does."""

_LIFE_S = 600.0  # After this time, the pattern has changed as much as it does over one `size_m`.
_SIZES_M = (100.0, 2000.0)
_SMOOTHNESS_S = 7.0  # Detail that passes more quickly than this does not last from one sensor to the next.
_SPEEDS_MS = np.geomspace(1.5, 45, 36)
_BEARINGS = np.radians(np.arange(0, 360, 7.5))
_NEAREST = 7  # Each sensor is paired with this many.
_LAGS = round(LONGEST_LAG_S / STEP_S)


@dataclass(frozen=True)
class ShadowField:
    """`velocity` is east then north, in m/s. Over `size_m`, the correlation of the light falls to 1/e."""

    velocity: Floats
    size_m: float

    @cached_property
    def speed_ms(self) -> float:
        return float(np.hypot(*self.velocity))

    def correlation(self, apart_m: Floats, later_s: Floats) -> Floats:
        """The correlation between readings that are (..., 2) apart, one of them (...) later."""
        east, north = (apart_m[..., axis] - self.velocity[axis] * later_s for axis in (0, 1))
        blur = _SMOOTHNESS_S * self.speed_ms / self.size_m
        return np.exp(blur - np.sqrt((east**2 + north**2) / self.size_m**2 + (later_s / _LIFE_S) ** 2 + blur**2))


class LaggedCorrelations:
    """The correlations of the changes of `series` (S, T), with NaN for gaps, between sensors at `places_m` (S, 2)."""

    def __init__(self, series: Floats, places_m: Floats) -> None:
        self.pairs = _near_pairs(places_m)
        """(P, 2). The second of each pair lies `apart_m` from the first, and sees a shadow later at a positive lag."""
        self.apart_m = places_m[self.pairs[:, 1]] - places_m[self.pairs[:, 0]]
        changes = np.nan_to_num(series[:, CHANGE_STEPS:] - series[:, :-CHANGE_STEPS])
        changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-9
        length = cv2.getOptimalDFTSize(changes.shape[1] + _LAGS)
        spectra = fft.rfft(changes, length)
        around = fft.irfft(spectra[self.pairs[:, 1]] * spectra[self.pairs[:, 0]].conj(), length)
        self._table = around[:, np.arange(-_LAGS, _LAGS + 1)]
        self._table[:, [0, -1]] = 0

    def at(self, lag_s: Floats) -> Floats:
        """The correlations (..., P), at a lag for each pair."""
        place = np.clip(lag_s / STEP_S + _LAGS, 0, 2 * _LAGS - 1e-6)
        rows = np.arange(len(self.pairs))
        lower = place.astype(int)
        return self._table[rows, lower] + (place - lower) * (self._table[rows, lower + 1] - self._table[rows, lower])

    def lags_and_weights(self, velocity: Floats) -> tuple[Floats, Floats]:
        """Each pair's lag and weight (..., P) at a `velocity` (..., 2). Pairs far apart across the wind count less."""
        speed = np.hypot(velocity[..., :1], velocity[..., 1:])
        along_m = velocity @ self.apart_m.T / speed
        across_m = np.sqrt(np.maximum((self.apart_m**2).sum(axis=1) - along_m**2, 0))
        return along_m / speed, np.exp(-across_m / 300 - abs(along_m) / speed / _LIFE_S)

    def agreement(self, velocity: Floats, usable: Mask) -> Floats:
        """How well each velocity (..., 2) explains the lags, in standard deviations of one pair's correlation."""
        lag_s, weight = self.lags_and_weights(velocity)
        weight = weight * usable[self.pairs].prod(axis=1)
        return (weight * self.at(lag_s)).sum(axis=-1) / (np.linalg.norm(weight, axis=-1) + 0.2)

    def best_velocity(self, usable: Mask) -> Floats:
        speeds, bearings = _SPEEDS_MS, _BEARINGS
        for narrowing in (1, 0.3):
            tried = np.multiply.outer(speeds, np.column_stack([np.sin(bearings), np.cos(bearings)]))
            row, column = np.unravel_index(self.agreement(tried, usable).argmax(), tried.shape[:2])
            around = narrowing * np.linspace(-1, 1, 11)
            speeds = speeds[row] * 1.15**around
            bearings = bearings[column] + 0.15 * around
            best = tried[row, column]
        return best


def roughness(series: Floats, steps: int = CHANGE_STEPS) -> float:
    """The share of the variance of `series` (..., T) that is new after so many steps."""
    changes = series[..., steps:] - series[..., :-steps]
    return float(np.nansum(changes**2) / (2 * np.nansum((series - np.nanmean(series)) ** 2) + 1e-9))


def size_m(series: Floats, speed_ms: float) -> float:
    """The size of the shadows, from how fast the light at each sensor changes, beside how widely it varies."""
    steps = 2 * CHANGE_STEPS
    lost = roughness(series, steps)
    return float(np.clip(speed_ms * steps * STEP_S / -np.log1p(-np.clip(lost, 1e-3, 0.9)), *_SIZES_M))


def _near_pairs(places_m: Floats) -> np.ndarray:
    """Each sensor paired with its nearest: (P, 2). The first, which is the unit's own, is paired with all."""
    nearest = np.linalg.norm(places_m[:, None] - places_m, axis=2).argsort(axis=1)[:, : _NEAREST + 1]
    pairs = {(min(one, other), max(one, other)) for one, row in enumerate(nearest.tolist()) for other in (0, *row)}
    return np.array(sorted(pair for pair in pairs if pair[0] != pair[1])).reshape(-1, 2)
