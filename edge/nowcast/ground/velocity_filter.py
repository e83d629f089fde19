"""A velocity that is Kalman-filtered, with outliers rejected."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from edge.nowcast.arrays import Floats

_UNKNOWN_MS = 15.0
_PROCESS_NOISE = 0.4**2 / 60  # The variance that the velocity gains each second: it wanders by 0.4 m/s in a minute.
_GATE = 13.8  # χ² with two degrees of freedom. One sound measurement in a thousand lies beyond.
_RESET_AFTER_S = 45.0  # If every measurement is an outlier for this long, the wind has changed.
_FOUND_MS = 2.5


@dataclass(frozen=True)
class VelocityEstimate:
    """`velocity` is east then north, in m/s. `rejected_s` is for how long every measurement has been an outlier."""

    velocity: Floats = field(default_factory=lambda: np.zeros(2))
    covariance: Floats = field(default_factory=lambda: _UNKNOWN_MS**2 * np.eye(2))
    rejected_s: float = 0.0

    @property
    def is_found(self) -> bool:
        return bool(np.trace(self.covariance) < 2 * _FOUND_MS**2)

    def aged(self, elapsed_s: float) -> Self:
        headroom = max(_UNKNOWN_MS**2 - np.trace(self.covariance) / 2, 0)
        return replace(self, covariance=self.covariance + min(_PROCESS_NOISE * elapsed_s, headroom) * np.eye(2))

    def updated(self, velocity: Floats, covariance: Floats, elapsed_s: float) -> Self:
        innovation = velocity - self.velocity
        inverse = np.linalg.inv(self.covariance + covariance)
        if innovation @ inverse @ innovation > _GATE:
            rejected_s = self.rejected_s + min(elapsed_s, _RESET_AFTER_S / 2)
            if rejected_s > _RESET_AFTER_S:
                return type(self)(velocity, covariance)
            return replace(self, rejected_s=rejected_s)
        gain = self.covariance @ inverse
        return type(self)(self.velocity + gain @ innovation, (np.eye(2) - gain) @ self.covariance)
