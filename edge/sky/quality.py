"""How far the camera's pictures can be trusted, with dew, rain or dirt on the dome."""

import math
from typing import Literal

import cv2
import numpy as np

from edge.arrays import Grid, Mask
from edge.sky.plane import Plane

Flag = Literal["good", "degraded", "blind"]

DEGRADED_BELOW, BLIND_BELOW = 0.75, 0.25
SOILED_SHARE = (0.03, 0.35)
"""The share of the sky, that is soiled, at which quality starts to fall, and at which it is nil."""

_MEMORY_S = 90.0
_CLEARANCE_PX = 7
_SUN_DEG, _AROUND_DEG = 4.0, (20.0, 35.0)
_LEAST_SUN_CONTRAST = 1.15


def flag(quality: float) -> Flag:
    return "blind" if quality < BLIND_BELOW else "degraded" if quality < DEGRADED_BELOW else "good"


def cleanness(soiled: Grid, visible: Mask, plane: Plane) -> float:
    """The quality, 0 to 1, of one picture. The edges of masts and roofs last like dirt, so they are kept clear of."""
    weight = cv2.erode(visible.view(np.uint8), None, iterations=_CLEARANCE_PX) * plane.solid_angle
    share = (soiled * weight).sum() / max(weight.sum(), 1e-6)
    return float(np.interp(share, SOILED_SHARE, (1, 0)))


def shows_the_sun(picture: Grid, visible: Mask, near_the_sun: Grid) -> bool | None:
    """Whether the sun's place stands out from the sky around it; `None` if that place is hidden."""
    green, shown, closeness = picture[::2, ::2, 1], visible[::2, ::2], near_the_sun[::2, ::2]
    nearest, furthest = np.cos(np.radians(_AROUND_DEG))
    on, around = closeness > math.cos(math.radians(_SUN_DEG)), shown & (closeness < nearest) & (closeness > furthest)
    if not (on.any() and shown[on].all() and around.any()):
        return None
    return bool(green[on].max() > _LEAST_SUN_CONTRAST * np.percentile(green[around], 25))


class Quality:
    """From 1, a clean dome, to 0. A film of dew can look like overcast, but not while the pyranometer has the sun."""

    def __init__(self) -> None:
        self._clean: float | None = None
        self._sighted = 1.0

    def update(self, clean: float, sighted: bool | None, step_s: float) -> float:
        """`sighted` is whether the camera shows the sun, when the sensor says that it should."""
        share = -math.expm1(-step_s / _MEMORY_S)
        self._clean = clean if self._clean is None else self._clean + share * (clean - self._clean)
        # With nothing to check against, a doubt fades slowly.
        self._sighted += share * (0.1 * (1 - self._sighted) if sighted is None else sighted - self._sighted)
        return min(self._clean, self._sighted)
