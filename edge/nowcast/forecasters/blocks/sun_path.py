"""From the layers to irradiance: the index changes in proportion to red over blue in a window at the sun."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.advection import SPREAD_PX_PER_S
from edge.nowcast.forecasters.blocks.layers import Layer
from edge.nowcast.kernels.warp import blur, sample, shrunk, small_blur
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.sky.view import SkyView, weighted_mean

_WINDOW_PX = 1.5
_BLURS_PX = np.array([1.5, 4.0, 14.0])
_HALF_SIZE_BLURS_PX = 0.62, 2.0, 7.0  # With the halving and the interpolation, these come to the same.
_LEAST_CONTRAST = 0.1


class SkyAtTheSun(NamedTuple):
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
    redness, opacity, known = np.zeros((3, len(lead_s)))
    open_sky = np.ones(len(lead_s))
    total = sum(float(cloud.sum()) for cloud in clouds) + 1e-6
    for layer, cloud in zip(layers, clouds, strict=True):
        small = shrunk(cloud, half)
        grids = small, small * tint, shrunk(np.minimum(cloud, view.opacity), half), known_now
        usual = [*(weighted_mean(grid, seen) for grid in grids[:3]), 0.0]
        departures = cv2.merge([grid - mean for grid, mean in zip(grids, usual, strict=True)])
        there = usual + _read(departures, _origins(layer, sun_px, lead_s, view.plane.size), lead_s)
        its_cloud, its_redness, its_opacity, its_known = there.T
        redness += open_sky * its_redness
        opacity += (1 - opacity) * its_opacity
        known += its_known * (float(cloud.sum()) + 1e-6 / len(layers)) / total
        open_sky *= 1 - its_cloud
    return SkyAtTheSun(redness, opacity.clip(0, 1), known.clip(0, 1))


def _redness(view: SkyView) -> Grid:
    """The redness of the cloud at or near each pixel, at half the size."""
    blue, _, red = np.moveaxis(view.picture, -1, 0)
    ratio = (red + 4) / (blue + 4)
    cloudy_angle = view.solid_angle_seen * view.cloud
    clear, cloudy = (weighted_mean(ratio, each) for each in (view.solid_angle_seen - cloudy_angle, cloudy_angle))
    redness = np.clip(1 + (ratio - cloudy) / max(cloudy - clear, _LEAST_CONTRAST), 0, 2)
    weight = view.cloud * view.seen.astype(np.float32)
    total, share = (blur(shrunk(each, view.plane.size // 2), 0.97) + 0.05 for each in (weight * redness, weight))
    return total / share


def _origins(layer: Layer, sun_px: Floats, lead_s: Floats, size: int) -> Floats:
    """Where the cloud that will be at the sun is now, by the wind halfway there."""
    x, y = ((sun_px - np.outer(lead_s / 2, layer.velocity) + 0.5) * len(layer.field) / size - 0.5).T
    return sun_px - lead_s[:, None] * sample(layer.field.astype(np.float32), x[None], y[None], outside=None)[0]


def _read(grids: Grid, places: Floats, lead_s: Floats) -> Floats:
    """Read the grids in a window that widens with the lead, as the clouds' shapes and the wind grow uncertain."""
    width_px = _WINDOW_PX + SPREAD_PX_PER_S * lead_s
    shares = Resampler(_BLURS_PX, width_px)(np.eye(len(_BLURS_PX))).T[..., None]
    blurred = (small_blur(grids, half_px) for half_px in _HALF_SIZE_BLURS_PX)
    read = (sample(each, *((places.T[:, None] + 0.5) * len(each) / (2 * len(grids)) - 0.5))[0] for each in blurred)
    return np.sum([share * values for share, values in zip(shares, read, strict=True)], axis=0)
