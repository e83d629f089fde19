"""Tell a lens's flare from cloud.

Flare is smooth or stands still, and no edge parts it from the clear sky. The numbers here were chosen on real Pi camera
frames, and checked on the other recordings.
"""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.pixel_kernel import Labels, pixel_kernel
from edge.nowcast.kernels.warp import blur, shrunk
from edge.nowcast.sky.cloud_mask.change import NOISE, Change
from edge.nowcast.sky.cloud_mask.colour_rules import probability

_PLAINLY_CLEAR, _SURELY_CLEAR = -2.0, -4.0  # Log odds of cloud.
_LEAST_CLEAR_SHARE = 0.1
_SUN_CLEAR_DEG = 15.0

_VEIL_SCALE, _SPECK_SCALE = (48, 6.0), (128, 1.5)  # A wide veil of flare, and the rims of ghosts and of the mask.
_LEARNED_IN_S, _FORGOTTEN_IN_S = 30.0, 3600.0
_FALSE_CLOUD = (0.1, 0.4)
"""The chance of cloud, said of a cloudless sky, at which a place starts to count as flare, and fully does."""
_NETWORK_WEIGHT, _BIAS_REMOVED, _TEXTURE_WEIGHT = 2.0, 0.5, 4.5
"""In flare colour means nothing, so the network and the moving texture decide."""
_TEXTURE_RANGE = (-1.0, 1.2)  # Of the logarithm of texture over noise.


class Flare:
    """Learns where single pictures show cloud in a cloudless sky, and judges those places by other evidence."""

    def __init__(self) -> None:
        self._false_cloud = _CloudlessMean(*_VEIL_SCALE), _CloudlessMean(*_SPECK_SCALE)
        self._network_bias = _CloudlessMean(*_VEIL_SCALE)

    def corrected(
        self, odds: Grid, network_odds: Grid, change: Change, near_the_sun: Grid, sun_out: bool | None, step_s: float
    ) -> tuple[Grid, Grid]:
        """The log odds of cloud, and how strong the flare is at each place, from 0 to 1.

        It takes steady shading too to make a place flare. Once it is, unchanged detail is enough to call it clear.
        """
        looks_clear = np.minimum(odds, network_odds) < _PLAINLY_CLEAR
        is_clear = near_the_sun > math.cos(math.radians(_SUN_CLEAR_DEG)) if sun_out else np.zeros_like(looks_clear)
        cloudless = _cloudless(change.unchanged, looks_clear, is_clear)
        surely_cloudless = _cloudless(change.unchanged & change.steady, looks_clear, is_clear).astype(np.float32)
        false_cloud = probability(odds) * surely_cloudless
        veil, specks = (mean.update(false_cloud, surely_cloudless, step_s) for mean in self._false_cloud)
        weight = cloudless.astype(np.float32)
        bias = self._network_bias.update(cv2.max(network_odds - _PLAINLY_CLEAR, 0) * weight, weight, step_s)
        return _judged_anew(odds, network_odds, bias, change.moving_texture, cloudless, np.maximum(veil, specks))


@pixel_kernel
def _judged_anew(
    odds: Grid, network_odds: Grid, bias: Grid, moving_texture: Grid, cloudless: Mask, false_cloud: Grid
) -> tuple[Grid, Grid]:
    corrected, strength = np.empty(odds.shape, np.float32), np.empty(odds.shape, np.float32)
    for y in range(odds.shape[0]):
        for x in range(odds.shape[1]):
            texture = maths.clip(maths.log(moving_texture[y, x] * (1.0 / NOISE) + 1e-3), *_TEXTURE_RANGE)
            in_flare = _NETWORK_WEIGHT * (network_odds[y, x] - _BIAS_REMOVED * bias[y, x]) + _TEXTURE_WEIGHT * texture
            if cloudless[y, x]:
                in_flare = min(in_flare, _SURELY_CLEAR)
            share = maths.ramp(false_cloud[y, x], _FALSE_CLOUD)
            corrected[y, x] = odds[y, x] + share * (in_flare - odds[y, x])
            strength[y, x] = share
    return corrected, strength


def _cloudless(unchanged: Mask, looks_clear: Mask, is_clear: Mask) -> Mask:
    """The unchanged regions that are known to be clear: enough of one looks it, or it holds a sun that is out.

    The smooth middle of a large cloud is unchanged too, but its moving edge cuts it off from both.
    """
    open_sky = cv2.morphologyEx(unchanged.view(np.uint8), cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
    if not cv2.countNonZero(open_sky):
        return open_sky.view(bool)
    count, regions = cv2.connectedComponents(open_sky, connectivity=4)
    return _clear_regions(regions, count, looks_clear, is_clear)


@pixel_kernel
def _clear_regions(regions: Labels, count: int, looks_clear: Mask, is_clear: Mask) -> Mask:
    totals = np.zeros((count, 3), np.int64)  # Each region's area, and how much of it each mask holds.
    for y in range(regions.shape[0]):
        area = looking = known = 0
        for x in range(regions.shape[1]):
            area += 1
            looking += looks_clear[y, x]
            known += is_clear[y, x]
            if x == regions.shape[1] - 1 or regions[y, x + 1] != regions[y, x]:
                for column, total in enumerate((area, looking, known)):
                    totals[regions[y, x], column] += total
                area = looking = known = 0
    verdicts = np.zeros(count, np.bool_)
    clear = np.empty(regions.shape, np.bool_)
    for region in range(1, count):
        verdicts[region] = totals[region, 1] > _LEAST_CLEAR_SHARE * totals[region, 0] or totals[region, 2] > 0
    for y in range(regions.shape[0]):
        for x in range(regions.shape[1]):
            clear[y, x] = verdicts[np.uint32(regions[y, x])]
    return clear


class _CloudlessMean:
    """By place, the recent mean of a quantity while the sky near that place was cloudless."""

    def __init__(self, size_px: int, sigma_px: float) -> None:
        """It is kept on a grid of `size_px`, and smoothed over `sigma_px` of the sky plane."""
        self._mean = np.zeros((size_px, size_px), np.float32)
        self._sigma_px = sigma_px

    def update(self, values: Grid, cloudless: Grid, step_s: float) -> Grid:
        """Return the new mean. `cloudless` is 1 or 0, and the `values` are 0 wherever it is 0."""
        size_px = len(self._mean)
        weight, total = (
            blur(shrunk(each, size_px), self._sigma_px * size_px / len(values)) for each in (cloudless, values)
        )
        share = -math.expm1(-step_s / _LEARNED_IN_S) * weight / (weight + 0.05)
        self._mean += share * (total / (weight + 1e-6) - self._mean)
        self._mean *= math.exp(-step_s / _FORGOTTEN_IN_S)
        return cv2.resize(self._mean, values.shape)
