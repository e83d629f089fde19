"""The texture by which clouds are followed: local contrast, which neither exposure nor glare changes much."""

import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import quick_local_mean

_CONTRAST = 120.0  # Grey levels of texture for each unit of log brightness.
_DETAIL_PX = 10.0  # Wider shading is the sun's and the lens's, and does not move with the wind.


def texture(picture: Picture, seen: Mask) -> Grid:
    levels = _levels(picture)
    weight = seen.astype(np.float32)
    return (levels - quick_local_mean(levels, weight, _DETAIL_PX)) * weight


@pixel_kernel
def _levels(picture: Picture) -> Grid:
    """Red shows cloud against sky best."""
    levels = np.empty(picture.shape[1:], np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            _, green, red = maths.colour_at(picture, y, x)
            levels[y, x] = _CONTRAST * maths.log(0.7 * red + 0.3 * green + 12.0)
    return levels
