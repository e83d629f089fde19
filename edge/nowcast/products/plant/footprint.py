"""From the distribution of the clear-sky index at one spot to that of the power of a plant that covers an area."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from edge.nowcast.arrays import Floats, normal_cdf
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.products.forecast import Power

USUAL_SHADOW_SPEED_MS = 10.0
"""It holds until neighbours measure the speed. A camera alone gives only an angular one."""

_TIME_SCALES_S = (60, 600)
_NODES, _NODE_WEIGHTS = np.array([[-np.pi], [0], [np.pi]]), np.array([[1], [4], [1]]) / 6
"""Three values, in scales from the mean, that have the variance of a logistic distribution."""


class Footprint:
    """One spot's index by lead, times the `smoothing` (N, N), is the mean over the plant."""

    def __init__(self, area_m2: float, lead_s: Floats) -> None:
        self._side_m = area_m2**0.5
        self._lead_s = lead_s
        self.crossing_s = math.inf
        self.set_speed(USUAL_SHADOW_SPEED_MS)

    def set_speed(self, speed_ms: float) -> None:
        """Of the shadows. A small change is not worth new tables."""
        if abs((crossing_s := self._side_m / speed_ms) - self.crossing_s) > 0.1 * crossing_s:
            self.crossing_s = crossing_s
            self.smoothing = _smoothing(crossing_s, self._lead_s)
            self._spread = _spread(crossing_s, self._lead_s)

    def power(self, mixture: Mixture, quantiles: Mapping[int, Floats], kw_at: Callable[[Floats], Floats]) -> Power:
        """`kw_at` gives the power with all of the plant under an index (..., N).

        The inverter clips, so the mean power is not that of the mean light: it is summed over the distribution.
        """
        sunny, shaded = mixture.sunny + _NODES * mixture.sunny_scale, mixture.shaded + _NODES * mixture.shaded_scale
        weights = np.vstack([_NODE_WEIGHTS * (1 - mixture.p_occluded), _NODE_WEIGHTS * mixture.p_occluded])
        mean = mixture.mean @ self.smoothing
        indices = np.vstack(
            [sunny - mixture.mean, shaded - mixture.mean, [*quantiles.values()] @ self.smoothing - mean]
        )
        kw = kw_at(np.maximum(mean + self._spread * indices, 0))
        # An array that faces away from the sun gains from cloud, which can turn the order round.
        ordered = dict(zip(quantiles, np.sort(kw[len(weights) :], axis=0), strict=True))
        return Power((weights * kw[: len(weights)]).sum(axis=0), ordered)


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
