"""Find a lens's ghosts, by a colour that neither sky nor cloud can have."""

import cv2
import numpy as np

from edge.nowcast.arrays import Mask, Picture
from edge.nowcast.kernels.warp import blur
from edge.nowcast.sky.texture import detail

_GHOST_GREENNESS = 0.32
_SURROUND_PX = 10


def find_ghosts(picture: Picture, visible: Mask) -> Mask:
    """Where the picture is oddly green or purple.

    From blue sky to grey or orange cloud, green keeps about midway between red and blue. In a ghost it does not.
    """
    blue, green, red = np.moveaxis(picture + 8, -1, 0)
    greenness = cv2.log(green**2 / (red * blue))
    odd = visible & (blur(abs(detail(greenness, visible, _SURROUND_PX)), 0.8) > _GHOST_GREENNESS)
    return cv2.dilate(odd.view(np.uint8), None).view(bool)
