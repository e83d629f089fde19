"""Pool the correlation filter's responses over minutes, by the velocity that each shift stands for.

One pair of frames is easily fooled: an edge fits anywhere along itself, and one shadow looks like the next. Such false
peaks wander from frame to frame, and the true one stays.
"""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid

MAX_SPEED_MS = 45.0

_STEP_MS = 0.5
_SPEEDS_MS = np.arange(-MAX_SPEED_MS, MAX_SPEED_MS + _STEP_MS, _STEP_MS)
_MEMORY_S = 240.0
_MIN_PEAK = 0.15
_PEAK_REGION = 0.85  # The region above this share of the peak gives the velocity and its covariance.


class VelocityVotes:
    def __init__(self) -> None:
        self._votes = np.zeros((len(_SPEEDS_MS),) * 2, np.float32)
        self._weight = 0.0

    def count(self, filter_response: Grid, ms_per_px: float, elapsed_s: float) -> None:
        """Add one response to the running mean. Its rows run south, whereas those of the votes run north."""
        zoom = _STEP_MS / ms_per_px
        middle = len(filter_response) // 2
        reach = MAX_SPEED_MS / ms_per_px
        transform = np.array([[zoom, 0, middle - reach], [0, -zoom, middle + reach]])
        votes = cv2.warpAffine(
            filter_response, transform, self._votes.shape, flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        )
        share = -math.expm1(-elapsed_s / _MEMORY_S)
        self._weight += share * (1 - self._weight)
        self._votes += (votes - self._votes) * (share / self._weight)

    def peak_velocity(self) -> tuple[Floats, Floats] | None:
        """The velocity at the peak and its covariance, which is wide along a ridge. `None` if no peak stands out."""
        _, peak, _, (x, y) = cv2.minMaxLoc(self._votes)
        if peak < _MIN_PEAK:
            return None
        above = self._votes - _PEAK_REGION * peak
        _, regions = cv2.connectedComponents((above > 0).view(np.uint8))
        rows, columns = np.nonzero(regions == regions[y, x])
        velocities = _SPEEDS_MS[[columns, rows]]
        weights = above[rows, columns]
        spread = np.cov(velocities, aweights=weights, bias=True) + (_STEP_MS / 2) ** 2 * np.eye(2)
        return np.average(velocities, axis=1, weights=weights), spread
