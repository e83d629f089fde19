"""Join the cameras into one orthoimage, without their vignetting and at the first one's brightness.

Where two cameras see the same ground at the same moment, all that differs is their own. How the difference of their
logarithms varies over the overlap gives the vignetting, and what is left gives the gain.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.learning.state import ArrayLearner, State

_MIN_OVERLAP = 30  # Pixels.
_MEMORY_FRAMES = 10_000
_RIDGE_PENALTY = 1e-4  # An overlap over which the radius varies by less than this hardly affects the fit.
_MAX_FALLOFF = 1.5


class Mosaic(ArrayLearner):
    """Each camera measures the true light times `gain × exp(−falloff × radius²)`. Cameras are keyed by number."""

    def __init__(
        self, weights: Sequence[Grid], radii_squared: Sequence[Grid], vignetting: Sequence[float | None]
    ) -> None:
        self._weights = weights
        self._radii_squared = radii_squared
        count = len(weights)
        self._configured_falloff = np.array([-math.log1p(-(share or 0)) for share in vignetting])
        self._ridge_penalty = np.diag([_RIDGE_PENALTY if share is None else 1e9 for share in vignetting])
        overlaps = {(a, b): np.flatnonzero(weights[a] * weights[b]) for a, b in combinations(range(count), 2)}
        self._overlaps = {pair: at[:: len(at) // 1000 + 1] for pair, at in overlaps.items() if len(at) >= _MIN_OVERLAP}
        self._xx = np.zeros((count, count))
        self._xy = np.zeros(count)
        self.log_gains: Floats = np.zeros(count)

    @property
    def falloff(self) -> Floats:
        fitted = np.linalg.solve(
            self._xx + self._ridge_penalty, self._xy + self._ridge_penalty @ self._configured_falloff
        )
        return np.clip(fitted, 0, np.maximum(self._configured_falloff, _MAX_FALLOFF))

    def join(self, lights: Mapping[int, Grid]) -> tuple[Grid, Mask]:
        """Return the orthoimage from the cameras that gave a frame, and the mask of the pixels that they cover."""
        logs = {number: cv2.log(light) for number, light in lights.items()}
        self._fit_gains_and_falloff(logs)
        falloff = self.falloff
        weight = sum((self._weights[number] for number in logs), np.float32(0))
        total = sum(
            self._weights[n] * (log + self._radii_squared[n] * float(falloff[n]) - float(self.log_gains[n]))
            for n, log in logs.items()
        )
        return cv2.exp(total / np.maximum(weight, np.float32(1e-9))), np.asarray(weight > 0)

    def _fit_gains_and_falloff(self, logs: Mapping[int, Grid]) -> None:
        count = len(self._weights)
        differences = []
        for (a, b), at in self._overlaps.items():
            if a in logs and b in logs:
                radii = np.zeros((len(at), count))
                pair = np.eye(count)[a] - np.eye(count)[b]
                radii[:, a] = -self._radii_squared[a].flat[at]
                radii[:, b] = self._radii_squared[b].flat[at]
                differences.append((pair, radii, logs[a].flat[at] - logs[b].flat[at]))
        if not differences:
            return
        self._xx = self._xx * (1 - 1 / _MEMORY_FRAMES)
        self._xy = self._xy * (1 - 1 / _MEMORY_FRAMES)
        for _, radii, difference in differences:
            varying = radii - radii.mean(axis=0)
            self._xx += varying.T @ varying / len(radii)
            self._xy += varying.T @ difference / len(radii)

        # The first camera that is present keeps its gain, and so does any that overlaps no other.
        falloff = self.falloff
        anchors = np.diag([1e3 if number == min(logs) else 1e-4 for number in range(count)])
        rows = np.vstack([[pair for pair, *_ in differences], anchors])
        steps = [np.median(difference - radii @ falloff) for _, radii, difference in differences]
        self.log_gains = np.linalg.lstsq(rows, np.concatenate([steps, anchors @ self.log_gains]), rcond=None)[0]

    def get_state(self) -> State:
        return {"xx": self._xx, "xy": self._xy, "log_gains": self.log_gains}
