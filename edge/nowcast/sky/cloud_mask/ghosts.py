"""Find a lens's ghosts, by a colour that neither sky nor cloud can have."""

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import blur, quick_local_mean

_GHOST_TINT = 0.16
_SURROUND_PX = 10


def find_ghosts(picture: Picture, visible: Mask) -> Mask:
    """From blue sky to grey or orange cloud, green keeps about midway between red and blue. In a ghost it does not."""
    tint = _greenness(picture)
    weight = visible.astype(np.float32)
    departure = cv2.absdiff(tint, quick_local_mean(tint, weight, _SURROUND_PX)) * weight
    odd = visible & (blur(departure, 0.8) > _GHOST_TINT)
    return cv2.dilate(odd.view(np.uint8), None).view(bool)


@pixel_kernel
def _greenness(picture: Picture) -> Grid:
    """Log green, less the mean of log red and log blue."""
    tint = np.empty(picture.shape[1:], np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            blue, green, red = maths.colour_at(picture, y, x)
            tint[y, x] = 0.5 * maths.log((green + 8.0) ** 2 / ((red + 8.0) * (blue + 8.0)))
    return tint
