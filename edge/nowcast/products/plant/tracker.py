"""Which way an array faces. A test holds the tracker to pvlib."""

import numpy as np

from edge.config.plant import Array
from edge.nowcast.arrays import Floats
from edge.nowcast.solar.sun import direction


def normal(array: Array, sun: Floats) -> Floats:
    """The unit vector out of the modules' face, (3,) if it is fixed and (N, 3) for a tracker under the `sun` (N, 3)."""
    at_rest = direction(array.tilt_deg, array.azimuth_deg)
    if not array.tracker:
        return at_rest
    sideways = direction(90, array.azimuth_deg + 90)
    angle = np.arctan2(sun @ sideways, sun @ at_rest)
    if array.backtrack:  # It turns back from a low sun until one row no longer shades the next.
        angle -= np.sign(angle) * np.arccos(np.minimum(abs(np.cos(angle)) / array.ground_coverage, 1))
    angle = np.clip(angle, *np.radians([-array.max_angle_deg, array.max_angle_deg]))
    return np.outer(np.cos(angle), at_rest) + np.outer(np.sin(angle), sideways)
