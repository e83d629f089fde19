"""Find what lies on the dome. It stays put while the clouds pass.

Drops and dew are fine speckle, with no larger shapes around it as a cloud has, and show at once. Thick dirt is
blotches that are still there when many clouds have come and gone.
"""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image
from edge.nowcast.kernels.filters import gaussian
from edge.nowcast.kernels.warp import averaged
from edge.nowcast.sky.cloud_mask.colour_rules import ramp
from edge.nowcast.sky.plane import Window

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
    def __init__(self, window: Window) -> None:
        """Only the `window` of each frame shows sky."""
        self._window = window
        self._soiled: Grid | None = None
        self._waited_s = 0.0

    def soiled(self, image: Image, step_s: float) -> Grid:
        """How soiled the dome is, from 0 to 1, on a small grid that covers the frame."""
        self._waited_s += step_s
        if self._soiled is None or self._waited_s >= _EVERY_S:
            cells = _cells_around(self._window, image.shape)
            soiled = np.zeros((_COARSE, _COARSE), np.float32)
            soiled[cells] = self._look(_working_copy(image, cells), soiled[cells].shape)
            self._soiled = soiled
            self._waited_s = 0.0
        return self._soiled

    def _look(self, grey: Image, shape: tuple[int, ...]) -> Grid:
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
        wet = ramp(_strength(self._speckle, shape) / (_strength(coarse, shape) + _BLANK), *_SPECKLED)
        return np.maximum(wet, ramp(_strength(self._blotches, shape), *_BLOTCHED))


def _cells_around(window: Window, frame_shape: tuple[int, ...]) -> Window:
    """The cells of the small grid that hold the window, with one to spare on each side."""
    rows, columns = (
        slice(max(span.start * _COARSE // side - 1, 0), min(span.stop * _COARSE // side + 2, _COARSE))
        for span, side in zip(window, frame_shape, strict=False)
    )
    return rows, columns


def _working_copy(image: Image, cells: Window) -> Image:
    rows, columns = (
        slice(round(span.start * side / _COARSE), round(span.stop * side / _COARSE))
        for span, side in zip(cells, image.shape, strict=False)
    )
    scale = _WORKING_PX / min(image.shape[:2])
    return cv2.resize(cv2.cvtColor(image[rows, columns], cv2.COLOR_BGR2GRAY), None, fx=scale, fy=scale)


def _band(grid: Grid, finest_px: float, coarsest_px: float) -> Grid:
    band = gaussian(grid, finest_px)
    band -= gaussian(grid, coarsest_px)
    return band


def _strength(band: Grid, shape: tuple[int, ...]) -> Grid:
    return gaussian(averaged(abs(band), *shape), 1.2)
