"""The distribution of the clear-sky index at each lead: the sun stays as it is, or it comes or goes."""

from typing import Self

import numpy as np

from edge.nowcast.arrays import Floats, logit
from edge.nowcast.irradiance.statistics import MAX_INDEX, IndexLevels
from edge.nowcast.kernels import logistic

_USUAL_SCALE = 0.06


class Mixture:
    """Two logistic distributions. Each array is (N,) by lead; `p_occluded` is the weight of the shaded one."""

    def __init__(self, table: Floats) -> None:
        """`table` (5, N) has a row for each argument of `of`."""
        self.table = table
        self._mean: Floats | None = None

    @classmethod
    def of(cls, p_occluded: Floats, sunny: Floats, sunny_scale: Floats, shaded: Floats, shaded_scale: Floats) -> Self:
        return cls(np.array([p_occluded, sunny, sunny_scale, shaded, shaded_scale], float))

    @classmethod
    def usual(cls, p_occluded: Floats, levels: IndexLevels) -> Self:
        """For when no reading tells more."""
        table = np.array([0, levels.sunny, _USUAL_SCALE, levels.shaded, _USUAL_SCALE])[:, None].repeat(
            len(p_occluded), 1
        )
        table[0] = p_occluded
        return cls(table)

    @property
    def p_occluded(self) -> Floats:
        return self.table[0]

    @property
    def sunny(self) -> Floats:
        return self.table[1]

    @property
    def sunny_scale(self) -> Floats:
        return self.table[2]

    @property
    def shaded(self) -> Floats:
        return self.table[3]

    @property
    def shaded_scale(self) -> Floats:
        return self.table[4]

    @property
    def mean(self) -> Floats:
        if self._mean is None:
            self._mean = logistic.means(self.table)
        return self._mean

    @property
    def deviation(self) -> Floats:
        return logistic.deviations(self.table)

    def toward(self, other: Self, share: Floats) -> Self:
        """With both halves moved a `share` of the way to the other's. The odds stay."""
        return type(self)(logistic.toward(self.table, other.table, share))

    def with_mean(self, mean: Floats) -> Self:
        """With this mean. Whatever is least certain moves most: the odds of a covered sun, or either level."""
        return type(self)(logistic.with_means(self.table, mean, MAX_INDEX))

    def cdf(self, index: Floats) -> Floats:
        """The probability of less than `index`, which may stop short of the last lead."""
        return logistic.shares_below(self.table, index[: self.table.shape[1]])

    def quantiles(self, levels: Floats) -> Floats:
        """At `levels` (Q, N) that rise from row to row."""
        return self.quantiles_by_odds(logit(levels))

    def quantiles_by_odds(self, log_odds: Floats) -> Floats:
        return logistic.quantiles(self.table, log_odds, MAX_INDEX)
