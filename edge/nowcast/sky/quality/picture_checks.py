"""What a single picture shows about its camera's exposure, colours and focus, with no need of a lens."""

from itertools import combinations

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, Mask, percentile
from edge.nowcast.kernels.warp import averaged, averaged_image, small_blur
from edge.nowcast.sky.quality.causes import Cause

THUMBNAIL_PX = 64

DARK_LEVEL = 20
"""Of 255. A frame is dark when not even a hundredth of it is brighter than this."""
BURNT_LEVEL = 245

BLURRED_BELOW = 1.8
"""Of `sharpness`. Real frames give 2 to 5, and a blur of a hundredth of the frame's shorter side about 1.7."""

_FLOOR_LEVEL = 4  # JPEG lifts a channel that is clipped at zero by up to this much.
_CLIPPED_SHARE = 0.8  # A deep blue sky may have no red at all, but then its clouds and the sun's aureole have.
_LEAST_COLOUR_RANGE = 0.03
"""Of the logarithm of red over blue. Under a visible sun real skies range over 0.2 or more."""
_OVERCAST_COLOUR_RANGE = 0.2
_SHARPNESS_PX = 256  # Of the shorter side.
_LEAST_EDGE, _LEAST_EDGE_PX = 1.0, 300  # In grey levels for each pixel, and in pixels that have such a slope.


def thumbnail(image: Image) -> Grid:
    """A square copy of `THUMBNAIL_PX`. It keeps fractions of a grey level, so a sensor's noise still shows in it."""
    small = cv2.resize(image, (4 * THUMBNAIL_PX,) * 2, interpolation=cv2.INTER_NEAREST)
    return averaged(small.astype(np.float32), THUMBNAIL_PX, THUMBNAIL_PX)


def middle(small: Grid) -> Grid:
    """The pixels (N, 3) in the middle of a `thumbnail`, which is sky through any lens."""
    margin = THUMBNAIL_PX // 5
    return small[margin:-margin, margin:-margin].reshape(-1, 3)


def is_dark(image: Image) -> bool:
    step = max(min(image.shape[:2]) // 64, 1)
    return bool((image[::step, ::step] > DARK_LEVEL).mean() < 0.01)


def exposure_fault(small: Grid) -> Cause | None:
    """What is wrong with the exposure of a `thumbnail` that is not dark, if anything."""
    if not any(_spread(channel.ravel(), 0.1) >= 2 for channel in cv2.split(small)):
        return "blank"
    sky = _lit_middle(small)
    is_burnt = sky.min(axis=0) > BURNT_LEVEL
    if np.count_nonzero(is_burnt) > _CLIPPED_SHARE * len(is_burnt):
        return "overexposed"
    at_a_limit = ((sky <= _FLOOR_LEVEL) | (sky >= 255 - _FLOOR_LEVEL)) & ~is_burnt
    return "clipped" if at_a_limit.sum(axis=1).max() > _CLIPPED_SHARE * np.count_nonzero(~is_burnt) else None


def is_grey(small: Grid) -> bool:
    """Whether a `thumbnail` has no colour anywhere, not even in the scenery."""
    return all(abs(one - other).max() < 1 for one, other in combinations(cv2.split(small), 2))


def has_one_colour(small: Grid) -> bool:
    """Whether the sky in a `thumbnail` is in shades of a single colour. So is an even overcast, through any camera."""
    return min(_colour_ranges(small)) < _LEAST_COLOUR_RANGE


def is_overcast(small: Grid) -> bool:
    """Whether the sky in a `thumbnail` has too few colours to hold the sun or any blue."""
    return _colour_ranges(small)[0] < _OVERCAST_COLOUR_RANGE


def _colour_ranges(small: Grid) -> list[float]:
    """How far red varies against blue in the sky, as their ratio and as their difference."""
    sky = _lit_middle(small)
    blue, _, red = sky.compress(sky.max(axis=0) < BURNT_LEVEL, axis=1)
    if len(blue) < THUMBNAIL_PX:
        return [np.inf]
    # A camera may tint its grey picture by a factor or by an offset.
    by_factor = np.log((red + 1) / (blue + 1))
    by_offset = (red - blue) / percentile(red + blue, 50) * 2
    return [_spread(tint, 3) for tint in (by_factor, by_offset)]


def _spread(values: Grid, tail_percent: float) -> float:
    return percentile(values, 100 - tail_percent) - percentile(values, tail_percent)


def sharpness(image: Image, text: Mask) -> float | None:
    """How much steeper the picture's sharpest edges are than after a blur of 3 px in 256; `None` if it has no edges.

    It falls toward 1 as the focus gets worse. Burnt-in `text` is sharp at any focus, so it is left out. An overcast
    is soft at any focus, so it counts as having no edges.
    """
    if is_overcast(thumbnail(image)):
        return None
    scale = _SHARPNESS_PX / min(image.shape[:2])
    grey = averaged_image(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), *(round(scale * side) for side in image.shape[:2]))
    fine, middling, coarse = (slope(grey, sigma_px) for sigma_px in (0.7, 3, 9))
    # The wide slope of a flare is as steep after a blur as before it, and is no edge.
    edges = (middling > _LEAST_EDGE) & (middling > 1.25 * coarse)
    if text.any():
        edges &= cv2.dilate(cv2.resize(text.view(np.uint8), grey.shape[::-1]), None, iterations=8) == 0
    return percentile((fine / cv2.max(middling, _LEAST_EDGE))[edges], 95) if edges.sum() >= _LEAST_EDGE_PX else None


def slope(grey: Image, sigma_px: float) -> Grid:
    smooth = small_blur(grey.astype(np.float32), sigma_px)
    scale = len(smooth) / len(grey) / 8
    steepness = cv2.magnitude(*(cv2.Sobel(smooth, -1, *axis, scale=scale) for axis in ((1, 0), (0, 1))))
    return steepness if smooth.shape == grey.shape else cv2.resize(steepness, grey.shape[::-1])


def _lit_middle(small: Grid) -> Grid:
    """The lit pixels in the middle, as (3, N), since numpy is slow along a short axis."""
    pixels = middle(small).T.copy()
    return pixels.compress(pixels.max(axis=0) > DARK_LEVEL, axis=1)
