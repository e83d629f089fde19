"""Between directions in the sky and pixels in a frame."""

import cv2
import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Mask


def project(lens: Lens, direction: Floats) -> Floats:
    """The pixels (..., 2), x then y, on which the unit vectors (..., 3) fall."""
    east, north, up = np.moveaxis(direction @ _levelling(lens).T, -1, 0)
    theta = np.arctan2(np.hypot(east, north), up)
    radius = lens.radial_px[0] * theta + lens.radial_px[1] * theta**3
    bearing = np.radians(lens.north_deg) + _handedness(lens) * np.arctan2(east, north)
    return np.stack([lens.centre_px[0] + radius * np.sin(bearing), lens.centre_px[1] - radius * np.cos(bearing)], -1)


def unproject(lens: Lens, pixel: Floats) -> Floats:
    """The unit vectors (..., 3) that the pixels (..., 2) look along. Pixels beyond the lens's field get its edge."""
    right = pixel[..., 0] - lens.centre_px[0]
    top = lens.centre_px[1] - pixel[..., 1]
    angles = np.linspace(0, field_rad(lens), 2048)
    theta = np.interp(np.hypot(right, top), lens.radial_px[0] * angles + lens.radial_px[1] * angles**3, angles)
    azimuth = _handedness(lens) * (np.arctan2(right, top) - np.radians(lens.north_deg))
    level = np.stack([np.sin(theta) * np.sin(azimuth), np.sin(theta) * np.cos(azimuth), np.cos(theta)], -1)
    return level @ _levelling(lens)


def misses_deg(lens: Lens, direction: Floats, pixel: Floats) -> Floats:
    """About how far, as an angle, each of the pixels (..., 2) is from where the lens puts its direction (..., 3)."""
    return np.degrees(np.linalg.norm(project(lens, direction) - pixel, axis=-1) / lens.radial_px[0])


def behind_band(lens: Lens, pixel: Floats, sun: Floats) -> Mask:
    """Which pixels (..., 2) a shadow band covers. It runs from a round end at the centre through the sun."""
    toward = project(lens, sun) - lens.centre_px
    x, y = (toward / max(np.hypot(*toward), 1e-9)).tolist()
    right = pixel[..., 0] - lens.centre_px[0]
    down = pixel[..., 1] - lens.centre_px[1]
    behind = np.minimum(right * x + down * y, 0)
    return behind**2 + (right * y - down * x) ** 2 < (lens.shadow_band_px / 2) ** 2


def field_rad(lens: Lens) -> float:
    """The angle from the axis up to which the radius keeps growing, so that the model can be inverted."""
    linear, cubic = lens.radial_px
    return min(np.pi, float(np.sqrt(-linear / (3 * cubic)))) if cubic < 0 else np.pi


def scaled(lens: Lens, factor: float) -> Lens:
    """The same lens for a frame resized by `factor`."""
    return lens.model_copy(
        update={
            "centre_px": tuple((value + 0.5) * factor - 0.5 for value in lens.centre_px),
            "radial_px": tuple(value * factor for value in lens.radial_px),
            "shadow_band_px": lens.shadow_band_px * factor,
        }
    )


def _handedness(lens: Lens) -> int:
    """1 if east lies clockwise of north in the frame. Seen from below it does not, unless a mirror reverses it."""
    return 1 if lens.mirrored else -1


def _levelling(lens: Lens) -> Floats:
    """The smallest rotation that takes the optical axis to the zenith."""
    azimuth = np.radians(lens.tilt_azimuth_deg)
    return cv2.Rodrigues(np.radians(lens.tilt_deg) * np.array([np.cos(azimuth), -np.sin(azimuth), 0]))[0]
