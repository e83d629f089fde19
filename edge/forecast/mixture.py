"""The distribution of the clear-sky index at each lead: the sun stays as it is, or it comes or goes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit

from edge.arrays import Floats
from edge.forecast.recent import MAX_INDEX, Levels

_HALVINGS = 12
_USUAL_SCALE = 0.06


@dataclass(frozen=True)
class Mixture:
    """Two logistic distributions. Each array is (N,) by lead; `p_occluded` is the weight of the shaded one."""

    p_occluded: Floats
    sunny: Floats
    sunny_scale: Floats
    shaded: Floats
    shaded_scale: Floats

    @classmethod
    def usual(cls, p_occluded: Floats, levels: Levels) -> Self:
        """For when no reading tells more."""
        sunny, shaded, scale = (np.full_like(p_occluded, each) for each in (levels.sunny, levels.shaded, _USUAL_SCALE))
        return cls(p_occluded, sunny, scale, shaded, scale)

    @property
    def mean(self) -> Floats:
        return self.sunny + self.p_occluded * (self.shaded - self.sunny)

    def below(self, index: Floats | float) -> Floats:
        """The probability of less than `index`, which is (..., N)."""
        sunny, shaded = expit((index - self.sunny) / self.sunny_scale), expit((index - self.shaded) / self.shaded_scale)
        return sunny + self.p_occluded * (shaded - sunny)

    def quantiles(self, levels: Floats) -> Floats:
        """At `levels` (Q, N), by bisection: a mixture's quantile lies between those of its parts."""
        low, other = self.shaded + self.shaded_scale * logit(levels), self.sunny + self.sunny_scale * logit(levels)
        step = (other - low) / 2
        middle = low + step
        step = abs(step)
        for _ in range(_HALVINGS):
            step /= 2
            middle += np.copysign(step, levels - self.below(middle))
        return np.clip(middle, 0, MAX_INDEX)
