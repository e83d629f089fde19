"""Find a lens's ghosts, by a colour that neither sky nor cloud can have."""

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import blur
from edge.nowcast.sky.texture import detail

_GHOST_GREENNESS = 0.32
_SURROUND_PX = 10


def find_ghosts(picture: Picture, visible: Mask) -> Mask:
    """Where the picture is oddly green or purple.

    From blue sky to grey or orange cloud, green keeps about midway between red and blue. In a ghost it does not.
    """
    odd = visible & (blur(abs(detail(_greenness(picture), visible, _SURROUND_PX)), 0.8) > _GHOST_GREENNESS)
    return cv2.dilate(odd.view(np.uint8), None).view(bool)


@pixel_kernel
def _greenness(picture: Picture) -> Grid:
    """Twice log green, less log red and log blue."""
    greenness = np.empty(picture.shape[1:], np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            blue, green, red = maths.colour_at(picture, y, x)
            greenness[y, x] = maths.log((green + 8.0) ** 2 / ((red + 8.0) * (blue + 8.0)))
    return greenness
