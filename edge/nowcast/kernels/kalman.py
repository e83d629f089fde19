"""Kalman filters whose noise is diagonal: each element is a scalar filter of its own, so they cost O(N)."""

from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats


@dataclass(frozen=True)
class KalmanState:
    mean: Floats
    variance: Floats

    def drifted(self, variance: Floats | float) -> "KalmanState":
        return KalmanState(self.mean, self.variance + variance)

    def updated(self, measured: Floats, variance: Floats | float) -> "KalmanState":
        """The state after a measurement that has this `variance`."""
        gain = self.variance / (self.variance + variance)
        return KalmanState(self.mean + gain * (measured - self.mean), self.variance * (1 - gain))

    def shifted(self, axis: Floats, by: float, mean: float, variance: float) -> "KalmanState":
        """Slide the elements toward the start of their `axis`. New ones at its end get `mean` and `variance`."""
        return KalmanState(
            np.interp(axis + by, axis, self.mean, right=mean), np.interp(axis + by, axis, self.variance, right=variance)
        )
