"""The sky plane: a level sheet one cloud height above the camera, north up and east to the right.

On it a steady wind is a plain translation, whatever the height of the clouds really is.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.kernels.pixel_kernel import Row, pixel_kernel

PIXEL = 0.025
"""The side of a pixel, in cloud heights: 1.4° at the zenith, or 25 m under clouds at 1 km."""

MAX_ZENITH_DEG = 78.0
"""Lower than this, clouds are seen from the side, and the plane's area doubles every few degrees."""

_SIZE_STEP = 32  # So that pyramids halve evenly.

Window = tuple[slice, slice]
"""Rows and columns."""


@dataclass(frozen=True)
class Plane:
    size: int

    @classmethod
    def reaching(cls, zenith_deg: float) -> Self:
        width = 2 * np.tan(np.radians(min(zenith_deg, MAX_ZENITH_DEG))) / PIXEL
        return cls(max(int(np.ceil(width / _SIZE_STEP)), 4) * _SIZE_STEP)

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    def directions(self, window: Window = np.s_[:, :]) -> Grid:
        """The unit vector toward each pixel: (rows, columns, 3)."""
        rows, columns = window
        up = self.height[window]
        return cv2.merge([self._offsets[columns] * up, -self._offsets[rows, None] * up, up])

    @cached_property
    def _offsets(self) -> Grid:
        """The distances of the rows or the columns from the zenith, in cloud heights."""
        return (np.arange(self.size, dtype=np.float32) - (self.size - 1) / 2) * PIXEL

    @cached_property
    def height(self) -> Grid:
        """The sine of each pixel's elevation."""
        return 1 / np.sqrt(1 + self._offsets**2 + self._offsets[:, None] ** 2)

    @cached_property
    def solid_angle(self) -> Grid:
        """How much sky each pixel covers, beside the one at the zenith."""
        return self.height**3

    def closeness(self, direction: Floats, window: Window = np.s_[:, :]) -> Grid:
        """The cosine of each pixel's angle from a unit vector."""
        east, north, up = direction.tolist()
        rows, columns = window
        return _scaled_sums(up - north * self._offsets[rows], east * self._offsets[columns], self.height[window])

    def locate(self, direction: Floats) -> Floats:
        """Where unit vectors (..., 3) pierce the plane, as x and y (..., 2). The horizon lands far outside."""
        up = np.maximum(direction[..., 2:], 1e-2)
        return direction[..., :2] * (1, -1) / (up * PIXEL) + (self.size - 1) / 2


def window_within(closeness: Grid, angle_deg: float) -> Window:
    """The window around the pixels within this angle of the direction of `closeness`. It may be empty."""
    left, top, width, height = cv2.boundingRect((closeness > math.cos(math.radians(angle_deg))).view(np.uint8))
    return np.s_[top : top + height, left : left + width]


@pixel_kernel
def _scaled_sums(by_row: Row, by_column: Row, scale: Grid) -> Grid:
    sums = np.empty(scale.shape, np.float32)
    for y in range(scale.shape[0]):
        for x in range(scale.shape[1]):
            sums[y, x] = (by_row[y] + by_column[x]) * scale[y, x]
    return sums
