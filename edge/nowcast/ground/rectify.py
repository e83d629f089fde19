"""Project one camera's frames onto the terrain, as linear light."""

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, Mask
from edge.nowcast.ground.georeference import Georeference
from edge.nowcast.ground.terrain import Terrain
from edge.nowcast.kernels.warp import sample, shrunk

DARKEST = 1e-3
"""As a share of white. Anything darker is noise, and is raised to this before a logarithm is taken."""

_WIDTH_PX = 1024  # Wider frames are scaled down first.
_MAX_FOOTPRINT_M = 250.0  # Toward the horizon a pixel covers ever more ground. Beyond this it blurs whole shadows away.
_FEATHER = 0.08  # Of the map: the distance over which a camera's weight fades in from the edge of its view.
_GREY = np.linspace(0, 1, 256, dtype=np.float32)
_LINEAR = np.maximum(np.where(_GREY < 0.04045, _GREY / 12.92, ((_GREY + 0.055) / 1.055) ** 2.4), np.float32(DARKEST))
"""The light behind each grey level, by sRGB."""


class Rectifier:
    """For each map pixel, `weight` is this camera's weight, and `radius_squared` how far out in its frame it is."""

    def __init__(self, georeference: Georeference, terrain: Terrain, mask: Mask | None) -> None:
        self.georeference = georeference
        self._size = terrain.size
        width, height = georeference.frame_px
        self._frame_px = min(width, _WIDTH_PX), round(height * min(_WIDTH_PX / width, 1))
        # Near the camera the frame is finer than the map, so each pixel is the mean of four places.
        pixels = georeference.project(Terrain(terrain.reach_m, 2 * terrain.size).places_m)
        pixels = np.clip(np.nan_to_num(pixels, nan=-1e4), -1e4, 1e5)
        self._x, self._y = cv2.split(((pixels + 0.5) * self._frame_px / georeference.frame_px - 0.5).astype(np.float32))

        usable = np.ones(self._frame_px[::-1], np.float32)
        if mask is not None:
            usable = cv2.erode(cv2.resize(mask.astype(np.float32), self._frame_px, interpolation=cv2.INTER_AREA), None)
        length_m = shrunk(_pixel_footprint(self._x, self._y), self._size) * terrain.pixel_m / 2
        seen = (shrunk(sample(usable, self._x, self._y), self._size) > 0.999) & (length_m < _MAX_FOOTPRINT_M)
        inward = cv2.distanceTransform(seen.view(np.uint8), cv2.DIST_L2, 3) / np.float32(_FEATHER * terrain.size)
        self.weight: Grid = np.minimum(inward, 1) * terrain.pixel_m / np.maximum(length_m, terrain.pixel_m)
        self.radius_squared: Grid = shrunk(georeference.radius_squared(pixels).astype(np.float32), self._size) * seen

    def fits(self, image: Image) -> bool:
        """Whether the image has the aspect ratio of the one that the control points were read from."""
        return has_the_shape(image, self.georeference.frame_px)

    def light(self, image: Image) -> Grid:
        grey = cv2.resize(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), self._frame_px, interpolation=cv2.INTER_AREA)
        return shrunk(cv2.LUT(sample(grey, self._x, self._y), _LINEAR), self._size)


def has_the_shape(picture: Image | Mask, frame_px: tuple[int, int]) -> bool:
    """Whether the picture has the aspect ratio of a frame of this size."""
    return abs(picture.shape[0] - picture.shape[1] * frame_px[1] / frame_px[0]) <= 1


def _pixel_footprint(x: Grid, y: Grid) -> Grid:
    """About how many places of the grid a frame's pixel spans, along its longer side."""
    (x_down, x_across), (y_down, y_across) = np.gradient(x), np.gradient(y)
    stretch = np.sqrt(x_down**2 + x_across**2 + y_down**2 + y_across**2)
    return (stretch + 1e-3) / (abs(x_across * y_down - x_down * y_across) + 1e-9)
