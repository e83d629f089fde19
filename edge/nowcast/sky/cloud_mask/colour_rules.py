"""Tell cloud from sky in one picture. Each rule maps pixels (..., 3), blue first, to 0 for sky and 1 for cloud."""

from collections.abc import Callable

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Image, Mask, Picture, percentile
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from models.clouds import Segmentation

RATIO_RAMP = (0.72, 0.88)
"""Red over blue, from surely sky to surely cloud, for a camera with a neutral white balance."""

SKY_INDEX_DOUBT = (0.14, 0.2)
"""Crisosto (2023): below this range of (B − R) / (B + R) a pixel is cloud, above it sky."""

HAZE_RAMP = (-0.01, 0.01)
"""The haze index from sky to cloud. Hazy sky is greener than the mean of its red and blue; shaded cloud is not."""

_WIDE_RAMP = (0.65, 0.95)  # About the same middle, since here colour has to outweigh a network.
_COLOUR_LOGIT = 5.0  # Plain colours can just overrule a sure network.


def by_ratio(picture: Grid) -> Grid:
    """Judge by red over blue. Air scatters blue far more than red, and cloud scatters both alike."""
    return ramp((picture[..., 2] + 1) / (picture[..., 0] + 1), *RATIO_RAMP)


def by_haze(picture: Grid) -> Grid:
    """The sky index decides, and the haze index settles what it leaves open."""
    blue, green, red = np.moveaxis(picture + 1, -1, 0)
    sky_index = (blue - red) / (blue + red)
    haze_index = ((red + blue) / 2 - green) / ((red + blue) / 2 + green)
    cloudy, clear = SKY_INDEX_DOUBT
    return np.where(sky_index < cloudy, 1, np.where(sky_index > clear, 0, ramp(haze_index, *HAZE_RAMP)))


def by_network(image: Image, segmentation: Segmentation) -> Grid:
    """The chance of cloud at the picture's own size, by the network and the colours together."""
    most_pixels = 6_000_000  # Deciding takes some 60 bytes a pixel, so a larger picture is decided at this size.
    height, width = image.shape[:2]
    if height * width > most_pixels:
        scale = (most_pixels / (height * width)) ** 0.5
        smaller = cv2.resize(image, (int(width * scale), int(height * scale)), interpolation=cv2.INTER_AREA)
        return cv2.resize(by_network(smaller, segmentation), (width, height))
    cloud, opacity, obstacle = (
        cv2.resize(grid, (width, height)) for grid in (segmentation.cloud, segmentation.opacity, segmentation.obstacle)
    )
    picture = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 0.8)
    return probability(log_odds(cloud) + colour_odds(picture, cloud, opacity, obstacle < 0.5)) * (obstacle < 0.9)


def colour_odds(picture: Picture, cloud: Grid, opacity: Grid, sky: Mask) -> Grid:
    """What colour adds to the network's log odds. True colours place a cloud's edge better than the network does."""
    some = np.s_[::3, ::3]
    blue, green, red, some_cloud, some_opacity = (
        each[some][sky[some]] for each in (*np.moveaxis(picture, -1, 0), cloud, opacity)
    )
    ratio = (red + 1) / (blue + 1)
    brightness = np.log((blue + green + red) / 3 + 8)
    slope, offset = _line_between_sky_and_cloud(ratio, brightness, clear=some_cloud < 0.3)
    is_white = ratio - slope * brightness - offset > np.mean(_WIDE_RAMP)
    weight = _weight_of_colour(is_white, plain_sky=some_cloud < 0.1, plain_cloud=some_opacity > 0.88)
    return _odds_by_whiteness(picture, slope, offset, weight)


def _line_between_sky_and_cloud(ratio: Floats, brightness: Floats, clear: Mask) -> tuple[float, float]:
    """The slope and the offset of the ratio that parts sky from cloud, by brightness.

    Clear sky whitens as it brightens and cloud does not, so the line between them slopes half as much.
    """
    x, y = brightness[clear], ratio[clear]
    if len(x) < 10:
        return 0.0, 0.0
    x = x - x.mean()
    slope = min(max(float(x @ y / (x @ x + 5e-4 * len(ratio))), 0), 0.5) / 2
    return slope, -slope * percentile(brightness, 50)


def _weight_of_colour(is_white: Mask, plain_sky: Mask, plain_cloud: Mask) -> float:
    """How much colours count: as far as they agree with the network on open sky and on thick cloud."""
    prior_count = 0.01 * len(is_white) + 0.1  # Agreement is assumed where one of the two hardly shows.
    on_sky, on_cloud = (
        (np.count_nonzero(plain & agrees) + prior_count) / (np.count_nonzero(plain) + prior_count)
        for plain, agrees in ((plain_sky, ~is_white), (plain_cloud, is_white))
    )
    # Dark bases look blue to any camera, so less agreement is asked for on cloud.
    return _COLOUR_LOGIT * min(np.interp(on_sky, (0.5, 0.8), (0, 1)), np.interp(on_cloud, (0.2, 0.5), (0, 1)))


@pixel_kernel
def _odds_by_whiteness(picture: Picture, slope: float, offset: float, weight: float) -> Grid:
    odds = np.empty(picture.shape[1:], np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            blue, green, red = maths.colour_at(picture, y, x)
            brightness = maths.log((blue + green + red) * (1.0 / 3.0) + 8.0)
            whiteness = maths.ramp((red + 1.0) / (blue + 1.0) - slope * brightness - offset, _WIDE_RAMP)
            odds[y, x] = weight * (2.0 * whiteness - 1.0)
    return odds


def log_odds(chances: Grid) -> Grid:
    """The logit, softened so that a chance of 0 or 1 has one."""
    odds = chances + 0.01
    odds /= 1.01 - chances
    return cv2.log(odds, odds)


def probability(odds: Grid) -> Grid:
    against = cv2.exp(-odds)
    against += 1
    return np.reciprocal(against, out=against)


def ramp(values: Grid, zero: float, one: float) -> Grid:
    return np.clip((values - zero) / (one - zero), 0, 1)


COLOUR_RULES: dict[str, Callable[[Grid], Grid]] = {"ratio": by_ratio, "haze": by_haze}
