"""The sky plane: a level sheet one cloud height above the camera, north up and east to the right.

On it a steady wind is a plain translation, whatever the height of the clouds really is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from edge.arrays import Floats, Grid

PIXEL = 0.025
"""The side of a pixel, in cloud heights: 1.4° at the zenith, or 25 m under clouds at 1 km."""

MAX_ZENITH_DEG = 78.0
"""Lower than this, clouds are seen from the side, and the plane's area doubles every few degrees."""

_SIZE_STEP = 32  # So that pyramids halve evenly.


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

    @cached_property
    def pixels(self) -> Grid:
        """Each pixel's own x and y: (2, size, size)."""
        return np.indices(self.shape, np.float32)[::-1].copy()

    @cached_property
    def directions(self) -> Grid:
        """The unit vector toward each pixel: (size, size, 3)."""
        x, y = (self.pixels - (self.size - 1) / 2) * PIXEL
        toward = np.stack([x, -y, np.ones_like(x)], axis=-1)
        return toward / np.linalg.norm(toward, axis=-1, keepdims=True)

    @cached_property
    def height(self) -> Grid:
        """The sine of each pixel's elevation."""
        return self.directions[..., 2].copy()

    @cached_property
    def solid_angle(self) -> Grid:
        """How much sky each pixel covers, beside the one at the zenith."""
        return self.height**3

    def closeness(self, direction: Floats) -> Grid:
        """The cosine of each pixel's angle from a unit vector."""
        return cv2.transform(self.directions, direction[None])

    def locate(self, direction: Floats) -> Floats:
        """Where unit vectors (..., 3) pierce the plane, as x and y (..., 2). The horizon lands far outside."""
        up = np.maximum(direction[..., 2:], 1e-2)
        return direction[..., :2] * (1, -1) / (up * PIXEL) + (self.size - 1) / 2
