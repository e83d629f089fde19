"""Find what lies on the dome. It stays put while the clouds pass.

Drops and dew are fine speckle, with no larger shapes around it as a cloud has, and show at once. Thick dirt is
blotches that are still there when many clouds have come and gone.
"""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image
from edge.nowcast.kernels.warp import averaged, gaussian
from edge.nowcast.sky.cloud_mask.colour_rules import ramp

_WORKING_PX, _COARSE = 512, 64
_LOG_LEVELS = np.log(np.arange(256, dtype=np.float32) + 16)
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
        self._soiled: Grid | None = None
        self._waited_s = 0.0

    def soiled(self, image: Image, step_s: float) -> Grid:
        """How soiled the dome is, from 0 to 1, on a small grid that covers the frame."""
        self._waited_s += step_s
        if self._soiled is None or self._waited_s >= _EVERY_S:
            self._soiled = self._look(image)
            self._waited_s = 0.0
        return self._soiled

    def _look(self, image: Image) -> Grid:
        scale = _WORKING_PX / min(image.shape[:2])
        grey = cv2.resize(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), None, fx=scale, fy=scale)
        brightness = cv2.LUT(grey, _LOG_LEVELS)
        small = averaged(brightness, *(round(side / 4) for side in brightness.shape))
        fine = _band(brightness, 0.7, 1.8)
        middling = _band(small, 0.4, 1.25)
        coarse = _band(small, 1.25, 3)
        if self._soiled is None:
            self._speckle = fine
            self._blotches = np.zeros_like(middling)
        cv2.accumulateWeighted(fine, self._speckle, -math.expm1(-self._waited_s / _SPECKLE_MEMORY_S))
        cv2.accumulateWeighted(middling, self._blotches, -math.expm1(-self._waited_s / _BLOTCH_MEMORY_S))
        wet = ramp(_strength(self._speckle) / (_strength(coarse) + _BLANK), *_SPECKLED)
        return np.maximum(wet, ramp(_strength(self._blotches), *_BLOTCHED))


def _band(grid: Grid, finest_px: float, coarsest_px: float) -> Grid:
    return gaussian(grid, finest_px) - gaussian(grid, coarsest_px)


def _strength(band: Grid) -> Grid:
    return gaussian(averaged(abs(band), _COARSE, _COARSE), 1.2)
