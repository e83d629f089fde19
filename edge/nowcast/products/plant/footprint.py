"""From the distribution of the clear-sky index at one spot to that of the power of a plant that covers an area."""

import math
from collections.abc import Callable

import numpy as np

from edge.nowcast.arrays import Floats, normal_cdf
from edge.nowcast.forecasters.mixture import Mixture

USUAL_SHADOW_SPEED_MS = 10.0
"""It holds until neighbours measure the speed. A camera alone gives only an angular one."""

_TIME_SCALES_S = (60, 600)
_LEAST_SCALE = 1e-4
_NODES, _NODE_WEIGHTS = np.array([[-np.pi], [0], [np.pi]]), np.array([[1], [4], [1]]) / 6
"""Three values, in scales from the mean, that have the variance of a logistic distribution."""


class Footprint:
    """One spot's index by lead, times the `smoothing` (N, N), is the mean over the plant."""

    def __init__(self, area_m2: float, lead_s: Floats) -> None:
        self._side_m = area_m2**0.5
        self.reach_m = 0.8 * self._side_m
        """A sensor that is this close to the unit is taken to lie within the plant."""
        self._lead_s = lead_s
        self.crossing_s = math.inf
        self.set_speed(USUAL_SHADOW_SPEED_MS)

    def set_speed(self, speed_ms: float) -> None:
        """Of the shadows. A small change is not worth new tables."""
        if abs((crossing_s := self._side_m / speed_ms) - self.crossing_s) > 0.1 * crossing_s:
            self.crossing_s = crossing_s
            self.smoothing = _smoothing(crossing_s, self._lead_s)
            self._spread = _spread(crossing_s, self._lead_s)

    @property
    def kept_variance(self) -> float:
        """The share of one spot's quick variations that the whole plant still shows."""
        return float(self._spread[0] ** 2)

    def power(self, index: Mixture, power_at: Callable[[Floats], Floats]) -> Mixture:
        """The distribution of what `power_at` gives, with all of the plant under an index (..., N).

        The inverter clips, so the mean power is not that of the mean light: it is summed over each half.
        """
        halves = np.array([index.sunny + _NODES * index.sunny_scale, index.shaded + _NODES * index.shaded_scale])
        power = power_at(np.maximum(index.mean @ self.smoothing + self._spread * (halves - index.mean), 0))
        sunny, shaded = (_NODE_WEIGHTS * power).sum(axis=1)
        sunny_scale, shaded_scale = np.ptp(power, axis=1) / np.ptp(_NODES) + _LEAST_SCALE
        return Mixture(index.p_occluded, sunny, sunny_scale, shaded, shaded_scale)


def _smoothing(crossing_s: float, lead_s: Floats) -> Floats:
    """A shadow's edge is ragged and comes from any side, so it covers the plant slowly at first and at the end.

    The weights are therefore a bell, with the variance of an even ramp that lasts `crossing_s`.
    """
    # Before the first lead, the light was as it is now.
    edges_s = np.concatenate([[-np.inf], (lead_s[1:] + lead_s[:-1]) / 2, [np.inf]])
    return np.diff(normal_cdf((edges_s[:, None] - lead_s) / (crossing_s / 12**0.5 + 1e-3)), axis=0)


def _spread(crossing_s: float, lead_s: Floats) -> Floats:
    """By lead, how widely the plant's mean light varies beside one spot's.

    Two spots are correlated as in Lave and Kleissl's wavelet variability model, on the time scale of the lead.
    """
    steps = (np.arange(16) + 0.5) / 16
    apart_s = crossing_s * np.hypot.outer(steps, steps).ravel()
    pairs = np.outer(1 - steps, 1 - steps).ravel()
    reach_s = np.clip(lead_s, *_TIME_SCALES_S) / 2
    return np.sqrt(np.exp(-apart_s / reach_s[:, None]) @ pairs / pairs.sum())
