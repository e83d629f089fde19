"""From the layers to irradiance: the index changes in proportion to red over blue in a window at the sun."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask, Picture
from edge.nowcast.forecasters.advection import SPREAD_PX_PER_S
from edge.nowcast.forecasters.blocks.layers import Layer
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.pixel_maths import clip, colour_at
from edge.nowcast.kernels.warp import blur, sample, shrunk, small_blur
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.sky.view import SkyView, weighted_mean

_WINDOW_PX = 1.5
_BLURS_PX = np.array([1.5, 4.0, 14.0])
_HALF_SIZE_BLURS_PX = 0.62, 2.0, 7.0  # With the halving and the interpolation, these come to the same.
_LEAST_CONTRAST = 0.1


@dataclass(frozen=True)
class SkyAtTheSun:
    """What will be at the sun, by lead. `redness` is red over blue, with clear sky at 0 and usual cloud at 1."""

    redness: Floats
    opacity: Floats
    known: Floats


def sky_at_the_sun(
    view: SkyView, layers: Sequence[Layer], clouds: Sequence[Grid], sun_px: Floats, lead_s: Floats
) -> SkyAtTheSun:
    """Each layer's `clouds` are moved by its own wind, and the lower are laid over the higher."""
    half = view.plane.size // 2  # No window is as narrow as a pixel, so all is done at half the size.
    tint = _redness(view)
    seen = shrunk(view.seen.astype(np.float32), half)
    known_now = shrunk(view.known, half)
    redness, opacity, known, open_sky = (np.zeros(len(lead_s)) for _ in range(4))
    open_sky += 1
    total = sum(float(cloud.sum()) for cloud in clouds) + 1e-6
    for layer, cloud in zip(layers, clouds, strict=True):
        grids = (small := shrunk(cloud, half)), small * tint, shrunk(np.minimum(cloud, view.opacity), half), known_now
        usual = [*(weighted_mean(grid, seen) for grid in grids[:3]), 0.0]
        departures = cv2.merge([grid - mean for grid, mean in zip(grids, usual, strict=True)])
        there = usual + _read(departures, _origins(layer, sun_px, lead_s, view.plane.size), lead_s)
        redness += open_sky * there[:, 1]
        opacity += (1 - opacity) * there[:, 2]
        known += there[:, 3] * (float(cloud.sum()) + 1e-6 / len(layers)) / total
        open_sky *= 1 - there[:, 0]
    return SkyAtTheSun(redness, opacity.clip(0, 1), known.clip(0, 1))


def _redness(view: SkyView) -> Grid:
    """Of the cloud at or near each pixel, at half the size."""
    ratio = _red_over_blue(view.picture)
    cloudy_angle = view.solid_angle_seen * view.cloud
    clear, cloudy = (weighted_mean(ratio, each) for each in (view.solid_angle_seen - cloudy_angle, cloudy_angle))
    sums = _redness_and_cloud(ratio, view.cloud, view.seen, cloudy, max(cloudy - clear, _LEAST_CONTRAST))
    total, share = (blur(shrunk(each, view.plane.size // 2), 0.97) + 0.05 for each in sums)
    return total / share


@pixel_kernel
def _red_over_blue(picture: Picture) -> Grid:
    ratio = np.empty(picture.shape[1:], np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            blue, _, red = colour_at(picture, y, x)
            ratio[y, x] = (red + 4.0) / (blue + 4.0)
    return ratio


@pixel_kernel
def _redness_and_cloud(ratio: Grid, cloud: Grid, seen: Mask, usual: float, contrast: float) -> Grid:
    """The cloud that is seen times its redness, and that cloud alone."""
    both = np.empty((2, *ratio.shape), np.float32)
    for y in range(ratio.shape[0]):
        for x in range(ratio.shape[1]):
            weight = cloud[y, x] * (1.0 if seen[y, x] else 0.0)
            both[0, y, x] = weight * clip(1.0 + (ratio[y, x] - usual) / contrast, 0.0, 2.0)
            both[1, y, x] = weight
    return both


def _origins(layer: Layer, sun_px: Floats, lead_s: Floats, size: int) -> Floats:
    """Where the cloud that will be at the sun is now, by the wind halfway there."""
    x, y = ((sun_px - np.outer(lead_s / 2, layer.velocity) + 0.5) * len(layer.field) / size - 0.5).T
    return sun_px - lead_s[:, None] * sample(layer.field.astype(np.float32), x[None], y[None], outside=None)[0]


def _read(grids: Grid, places: Floats, lead_s: Floats) -> Floats:
    """In a window that widens with the lead, as the clouds' shapes and the wind grow uncertain."""
    width_px = _WINDOW_PX + SPREAD_PX_PER_S * lead_s
    shares = Resampler(_BLURS_PX, width_px)(np.eye(len(_BLURS_PX))).T[..., None]
    blurred = (small_blur(grids, half_px) for half_px in _HALF_SIZE_BLURS_PX)
    read = (sample(each, *((places.T[:, None] + 0.5) * len(each) / (2 * len(grids)) - 0.5))[0] for each in blurred)
    return np.sum([share * values for share, values in zip(shares, read, strict=True)], axis=0)
