"""See into the sun's glare with a second, shorter exposure.

The short picture is not burnt out there, but its clouds lie under the halo that the lens and the air spread around the
sun. That halo is the same all the way round, so the darkest part of each ring around the sun measures it. The halo is
taken away, and what remains is given the grey levels of the main picture. Neither the ratio of the two exposures nor
the camera's tone curve needs to be known.
"""

import cv2
import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Grid, Image, Mask
from edge.nowcast.sky.lens import project, unproject
from edge.nowcast.sky.quality.picture_checks import BURNT_LEVEL

_FADE_DEG = (12.0, 16.0)
"""Between these angles from the sun, the short picture gives way to the main one."""
_RING_DEG = 0.5
_CLEAR_PERCENTILE = 12.0  # The halo is measured well as long as this share of a ring is clear sky.
_LENS_ERROR_DEG = 2.5  # The sun's disc is looked for this far from where the lens puts it.
_FORWARD_SCATTER_DEG = 9.0  # Within this angle, cloud is brighter in proportion to its nearness to the sun.
_BRIGHTEST_CLOUD = 205.0  # Brighter cloud would be taken for a thin fringe that lets the sun through.
_LIGHT: Grid = (np.linspace(0, 1, 256) ** 2.2).astype(np.float32)
"""The light that each grey level stands for. The short picture is dim, where cameras keep near this usual gamma."""


def without_glare(image: Image, short: Image, lens: Lens, sun: Floats, sun_out: bool | None) -> Image:
    """`image` with the sky around the `sun` taken from the `short` exposure. `sun_out` is the pyranometer's word."""
    if not (window := _window_around(lens, sun, image.shape)):
        return image
    directions = unproject(lens, np.moveaxis(np.mgrid[window][::-1], 0, -1).astype(float))
    burnt = short[window].max(axis=2) > BURNT_LEVEL
    disc = burnt & (_angle_deg(directions, sun) < _LENS_ERROR_DEG)
    angle_deg = _angle_deg(directions, directions[disc].mean(axis=0) if disc.any() else sun)

    light = _LIGHT[short[window]]
    if disc.any() and sun_out is not False:
        light = _without_the_halo(light, angle_deg, burnt)
    levels = np.minimum(_in_levels_of(image, short, light), _BRIGHTEST_CLOUD)
    levels[burnt] = 255

    merged = image.copy()
    share = np.interp(angle_deg, _FADE_DEG, (1, 0))[..., None]
    merged[window] = np.rint(share * levels + (1 - share) * image[window])
    return merged


def _window_around(lens: Lens, sun: Floats, shape: tuple[int, ...]) -> tuple[slice, slice] | None:
    """The rows and columns that hold the glare, or `None` if the sun is outside the picture."""
    x, y = np.rint(project(lens, sun)).astype(int).tolist()
    if not (0 <= x < shape[1] and 0 <= y < shape[0]):
        return None
    reach = round(1.5 * np.radians(_FADE_DEG[1]) * lens.radial_px[0])  # A fisheye stretches the sky near its rim.
    return slice(max(y - reach, 0), min(y + reach, shape[0])), slice(max(x - reach, 0), min(x + reach, shape[1]))


def _angle_deg(directions: Floats, towards: Floats) -> Floats:
    return np.degrees(np.arccos(np.clip(directions @ (towards / np.linalg.norm(towards)), -1, 1)))


def _without_the_halo(light: Grid, angle_deg: Floats, burnt: Mask) -> Grid:
    """Clear sky at every angle comes to look like clear sky at the outer edge."""
    ring = np.where(burnt | (angle_deg > _FADE_DEG[1]), -1, angle_deg // _RING_DEG)
    if not len(rings := np.unique(ring[ring >= 0])):
        return light
    clear = np.array([np.percentile(light[ring == each], _CLEAR_PERCENTILE, axis=0) for each in rings])
    clear = np.minimum.accumulate(clear)  # A ring that is brighter than one inside it is full of cloud.
    halo = cv2.merge([np.interp(angle_deg, (rings + 0.5) * _RING_DEG, channel) for channel in clear.T])
    dimming = np.minimum(angle_deg / _FORWARD_SCATTER_DEG, 1)[..., None]
    return clear[-1] + dimming * np.maximum(light - halo, 0)


def _in_levels_of(image: Image, short: Image, light: Grid) -> Floats:
    """Both pictures show one scene, so each percentile of the one matches the same percentile of the other."""
    shares = np.linspace(0, 100, 101)
    dim, bright = (np.percentile(each[::4, ::4], shares) for each in (short, image))
    return np.interp(light, (dim / 255) ** 2.2 + 1e-9 * shares, bright)
