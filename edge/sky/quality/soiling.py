"""Find what lies on the dome. It stays put while the clouds pass.

Drops and dew are fine speckle, with no larger shapes around it as a cloud has, and show at once. Dirt is blotches
that are still there when many clouds have come and gone.
"""

import math

import cv2
import numpy as np

from edge.arrays import Grid, Image
from edge.kernels.filters import gaussian
from edge.kernels.warp import averaged, shrunk
from edge.sky.cloud_mask.colour_rules import ramp

_WORKING_PX, _COARSE = 512, 64
_EVERY_S = 19.0
_SPECKLE_MEMORY_S = 60.0  # Long enough for a mackerel sky and the sensor's noise to cancel.
_SPECKLED = (0.62, 0.95)
"""Fine contrast over coarse, from clean to speckled. Clouds stay below about 0.6."""
_BLANK = 0.004  # The coarse contrast, in log brightness, of a sky with nothing in it.
_BLOTCH_MEMORY_S = 1800.0
_BLOTCHED = (0.016, 0.03)
"""Lasting contrast in log brightness, from clean to dirty."""


class SoilingDetector:
    def __init__(self) -> None:
        self._speckle: Grid | None = None
        self._blotches: Grid | None = None
        self._soiled: Grid | None = None
        self._waited_s = 0.0

    def soiled(self, image: Image, step_s: float) -> Grid:
        """From 0, clean, to 1, on a small grid that covers the frame."""
        self._waited_s += step_s
        if self._soiled is None or self._waited_s >= _EVERY_S:
            self._soiled, self._waited_s = self._look(image, self._waited_s), 0.0
        return self._soiled

    def _look(self, image: Image, step_s: float) -> Grid:
        brightness = cv2.log(cv2.add(_working_copy(image), 16, dtype=cv2.CV_32F))
        small = averaged(brightness, *(round(side / 4) for side in brightness.shape))
        fine, middling, coarse = _band(brightness, 0.7, 1.8), _band(small, 0.4, 1.25), _band(small, 1.25, 3)
        self._speckle = _remembered(fine if self._speckle is None else self._speckle, fine, step_s / _SPECKLE_MEMORY_S)
        self._blotches = _remembered(
            0 * middling if self._blotches is None else self._blotches, middling, step_s / _BLOTCH_MEMORY_S
        )
        wet = ramp(_strength(self._speckle) / (_strength(coarse) + _BLANK), *_SPECKLED)
        return np.maximum(wet, ramp(_strength(self._blotches), *_BLOTCHED))


def _working_copy(image: Image) -> Image:
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    scale = _WORKING_PX / min(grey.shape)
    return cv2.resize(grey, None, fx=scale, fy=scale)


def _remembered(mean: Grid, latest: Grid, share_of_memory: float) -> Grid:
    return cv2.accumulateWeighted(latest, mean, -math.expm1(-share_of_memory))


def _band(grid: Grid, finest_px: float, coarsest_px: float) -> Grid:
    return gaussian(grid, finest_px) - gaussian(grid, coarsest_px)


def _strength(band: Grid) -> Grid:
    return gaussian(shrunk(abs(band), _COARSE), 1.2)
