"""Notice a shadow band: a dark strip that follows the sun."""

import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Image
from edge.nowcast.kernels.warp import sample
from edge.nowcast.sky.lens import project

_ACROSS_RAD = np.linspace(-0.35, 0.35, 71)
_ALONG_RAD = np.linspace(0.3, 1.15, 24)
_GLINT_RAD = 0.25  # The sun lights the band up this far from its own place.
_LEAST_DEPTH = 0.3  # In log brightness. Without a band, the line toward the sun is the brightest.
_MARGIN = 1.3


def cross_section(lens: Lens, image: Image, sun: Floats) -> Floats:
    """The log brightness across the line from the centre toward the sun, beside that on either side."""
    toward = complex(*(project(lens, sun) - lens.centre_px)) / lens.radial_px[0]
    along = _ALONG_RAD[abs(_ALONG_RAD - abs(toward)) > _GLINT_RAD]
    place = (
        complex(*lens.centre_px)
        + (along[:, None] + 1j * _ACROSS_RAD) * np.exp(1j * np.angle(toward)) * lens.radial_px[0]
    )
    brightness = np.log(sample(image, place.real, place.imag, outside=None)[..., 0] + 8.0)
    sides = np.minimum(np.median(brightness[:, :15], axis=1), np.median(brightness[:, -15:], axis=1))
    return np.median(brightness - sides[:, None], axis=0)


def with_band(lens: Lens, section: Floats) -> Lens:
    """`section` is pooled from the cross-sections of several frames. A width that the lens has already stands."""
    depth = -float(np.median(section[abs(_ACROSS_RAD) < 0.035]))
    if depth < _LEAST_DEPTH or lens.shadow_band_px:
        return lens
    half_rad = abs(_ACROSS_RAD[section < -depth / 2]).max()
    return lens.model_copy(update={"shadow_band_px": float(round(2 * _MARGIN * half_rad * lens.radial_px[0]))})
