"""Tell cloud from sky by colour alone. Each rule maps pixels (..., 3), blue first, to 0 for sky and 1 for cloud."""

from collections.abc import Callable

import numpy as np

from edge.arrays import Grid

RATIO_RAMP = (0.72, 0.88)
"""Red over blue, from surely sky to surely cloud, for a camera with a neutral white balance."""

SKY_INDEX_DOUBT = (0.14, 0.2)
"""Crisosto (2023): below this range of (B − R) / (B + R) a pixel is cloud, above it sky."""

HAZE_RAMP = (-0.01, 0.01)
"""The haze index from sky to cloud. Hazy sky is greener than the mean of its red and blue; shaded cloud is not."""


def by_ratio(picture: Grid) -> Grid:
    """Air scatters blue far more than red, and cloud scatters both alike."""
    return ramp((picture[..., 2] + 1) / (picture[..., 0] + 1), *RATIO_RAMP)


def by_haze(picture: Grid) -> Grid:
    """The sky index decides, and the haze index settles what it leaves in doubt."""
    blue, green, red = np.moveaxis(picture + 1, -1, 0)
    sky_index = (blue - red) / (blue + red)
    haze_index = ((red + blue) / 2 - green) / ((red + blue) / 2 + green)
    cloudy, clear = SKY_INDEX_DOUBT
    return np.where(sky_index < cloudy, 1, np.where(sky_index > clear, 0, ramp(haze_index, *HAZE_RAMP)))


def ramp(values: Grid, zero: float, one: float) -> Grid:
    return np.clip((values - zero) / (one - zero), 0, 1)


COLOUR_RULES: dict[str, Callable[[Grid], Grid]] = {"ratio": by_ratio, "haze": by_haze}
