"""The texture by which clouds are followed: local contrast, which neither exposure nor glare changes much."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture
from edge.nowcast.kernels.warp import quick_local_mean

_CONTRAST = 120.0  # Grey levels of texture for each unit of log brightness.
_DETAIL_PX = 10.0  # Wider shading is the sun's and the lens's, and does not move with the wind.


@dataclass(frozen=True)
class Snapshot:
    """The texture of one frame, kept to compare later frames with."""

    time_s: float
    texture: Grid
    seen: Mask


def texture(picture: Picture, seen: Mask) -> Grid:
    """The local contrast in grey levels, mostly of red, which shows cloud against sky best."""
    _, green, red = np.moveaxis(picture, -1, 0)
    return detail(_CONTRAST * cv2.log(cv2.addWeighted(red, 0.7, green, 0.3, 12)), seen, _DETAIL_PX)


def detail(levels: Grid, seen: Mask, sigma_px: float, least_weight: float = 1e-3) -> Grid:
    """The `levels` less their mean within about `sigma_px`, and 0 where they are not seen."""
    weight = seen.astype(np.float32)
    return (levels - quick_local_mean(levels, weight, sigma_px, least_weight)) * weight
