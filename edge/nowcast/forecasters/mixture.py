"""The distribution of the clear-sky index at each lead: the sun is out, or it is covered."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from edge.nowcast.arrays import Floats, bounded, expit
from edge.nowcast.irradiance.statistics import MAX_INDEX, OCCLUDED_BELOW, IndexLevels

_USUAL_SCALE = 0.06
_VARIANCE = math.pi**2 / 3  # Of a logistic distribution of scale 1.
_MOST_STEPS, _CLOSE = 12, 1e-3  # Of Newton's method, which mostly needs two to come so close to a level.
_TINY = 1e-12


@dataclass
class Mixture:
    """Two logistic distributions. Each array is (N,) by lead; `p_occluded` is the weight of the shaded one."""

    p_occluded: Floats
    sunny: Floats
    sunny_scale: Floats
    shaded: Floats
    shaded_scale: Floats

    @classmethod
    def usual(cls, p_occluded: Floats, levels: IndexLevels) -> Self:
        """The mixture for when no reading tells more."""
        ones = np.ones(len(p_occluded))
        return cls(p_occluded, levels.sunny * ones, _USUAL_SCALE * ones, levels.shaded * ones, _USUAL_SCALE * ones)

    @cached_property
    def mean(self) -> Floats:
        return self.sunny + self.p_occluded * (self.shaded - self.sunny)

    @cached_property
    def variance(self) -> Floats:
        p_sunny = 1 - self.p_occluded
        within = _VARIANCE * (self.p_occluded * self.shaded_scale**2 + p_sunny * self.sunny_scale**2)
        return within + self.p_occluded * p_sunny * (self.shaded - self.sunny) ** 2

    @cached_property
    def p_covered(self) -> Floats:
        """The probability of an index that counts as a covered sun. Unlike the weight, it counts the halves' tails."""
        return self.cdf(OCCLUDED_BELOW)

    def at(self, leads: slice) -> Self:
        fields = self.p_occluded, self.sunny, self.sunny_scale, self.shaded, self.shaded_scale
        return type(self)(*(field[leads] for field in fields))

    def toward(self, other: Self, share: Floats) -> Self:
        """This mixture with both halves moved a `share` of the way to the other's. The odds stay."""
        return type(self)(
            self.p_occluded,
            self.sunny + share * (other.sunny - self.sunny),
            self.sunny_scale * (other.sunny_scale / self.sunny_scale) ** share,
            self.shaded + share * (other.shaded - self.shaded),
            self.shaded_scale * (other.shaded_scale / self.shaded_scale) ** share,
        )

    def with_mean(self, mean: Floats) -> Self:
        """This mixture with another mean. Whatever is least certain moves most: the odds, or either level."""
        p = self.p_occluded
        gap = self.shaded - self.sunny
        p = bounded(p + (mean - self.mean) / (self.variance + _TINY) * p * (1 - p) * gap, p / 4, (3 + p) / 4)
        sunny_variance, shaded_variance = self.sunny_scale**2, self.shaded_scale**2
        rest = (mean - self.sunny - p * gap) / (sunny_variance + p * (shaded_variance - sunny_variance) + _TINY)
        sunny = bounded(self.sunny + rest * sunny_variance, 0.0, MAX_INDEX)
        shaded = bounded(self.shaded + rest * shaded_variance, 0.0, MAX_INDEX)
        return type(self)(p, sunny, self.sunny_scale, shaded, self.shaded_scale)

    def cdf(self, index: Floats | float) -> Floats:
        """The probability of less than `index`."""
        in_sun = expit((index - self.sunny) / self.sunny_scale)
        in_shade = expit((index - self.shaded) / self.shaded_scale)
        return in_sun + self.p_occluded * (in_shade - in_sun)

    def rank_in_its_half(self, index: float) -> Floats:
        """The probability of less than `index`, within the half that is the likelier to have given it."""
        scales = np.array([self.sunny_scale, self.shaded_scale])
        distances = (index - np.array([self.sunny, self.shaded])) / scales
        weights = np.array([1 - self.p_occluded, self.p_occluded]) + 1e-6
        in_sun, in_shade = np.log(weights / scales) - abs(distances)
        return expit(np.where(in_sun > in_shade, *distances))

    def quantiles(self, levels: Floats) -> Floats:
        """The index at `levels` (Q,), which rise, by lead: (Q, N). No row lies below the one before it."""
        levels = levels[:, None]
        # Each of these is (2, 1, N), with the sunny half first.
        halves = [
            [1 - self.p_occluded, self.p_occluded],
            [self.sunny, self.shaded],
            [self.sunny_scale, self.shaded_scale],
        ]
        weights, means, scales = np.array(halves)[:, :, None]
        above = 1 - levels

        # A quantile lies between those of the two halves. And neither half alone can hold more than its level below
        # it, or more than the rest above it. Where the halves lie apart, these bounds are tight.
        own = means + scales * np.log(levels / above)
        with np.errstate(divide="ignore"):  # A half that is too light to hold so much sets no bound.
            highest = means + scales * np.log(levels / np.maximum(weights - levels, 0))
            lowest = means + scales * np.log(np.maximum(weights - above, 0) / above)
        low = np.maximum(np.minimum(own[0], own[1]), np.maximum(lowest[0], lowest[1]))
        high = np.minimum(np.maximum(own[0], own[1]), np.minimum(highest[0], highest[1]))

        index = (low + high) / 2
        close = np.minimum(_CLOSE, levels / 20)
        for _ in range(_MOST_STEPS):
            shares = expit((index - means) / scales)
            below = weights * shares
            excess = below[0] + below[1] - levels
            if (abs(excess) < close).all():
                break
            density = (below - below * shares) / scales
            index = bounded(index - excess / (density[0] + density[1] + _TINY), low, high)
        return np.maximum.accumulate(np.maximum(index, 0))
