"""How far the camera's view can be trusted: by the state of its dome, and by how it agrees with the pyranometer."""

import math
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask, percentile
from edge.nowcast.sky.plane import Plane
from edge.nowcast.sky.quality.causes import Cause

Flag = Literal["good", "degraded", "blind"]

DEGRADED_BELOW, BLIND_BELOW = 0.75, 0.25
SOILED_SHARE = (0.03, 0.35)
"""The share of the sky, that is soiled, at which quality starts to fall, and at which it is nil."""
SOILING_STEP = 4

_MEMORY_S = 90.0
_CLEARANCE_PX = 7
_SUN_DEG, _AROUND_DEG = 4.0, (20.0, 35.0)
_LEAST_SUN_CONTRAST = 1.15

_PLAINLY_CLEAR = (15.0, 0.05)
"""With less than this share of cloud within so many degrees of the sun, nothing can be covering it."""
_PLAINLY_COVERED = (40.0, 0.9)
"""With more than this share of cloud within so many degrees, and half of it opaque, the sun is seldom out for long."""
_CONTRADICTION_MEMORY_S = 600.0
_CONTRADICTED_SHARE = (0.3, 0.6)
"""The share of the time at which quality starts to fall, and at which it is nil. Working cameras reach 0.2."""


@dataclass(frozen=True)
class ImageQuality:
    """`score` falls from 1 to 0, and is the camera's weight. There is a `cause` whenever the flag is not `good`."""

    score: float
    cause: Cause | None = None

    @property
    def flag(self) -> Flag:
        return "blind" if self.score < BLIND_BELOW else "degraded" if self.score < DEGRADED_BELOW else "good"


def cleanness(soiled: Grid, visible: Mask, plane: Plane) -> float:
    """The quality, 0 to 1, of one picture. `soiled` has every `SOILING_STEP`-th pixel of the plane.

    The edges of masts and roofs last like dirt, so they are kept clear of.
    """
    some = np.s_[::SOILING_STEP, ::SOILING_STEP]
    weight = cv2.erode(visible.view(np.uint8), None, iterations=_CLEARANCE_PX)[some] * plane.solid_angle[some]
    share = (soiled * weight).sum() / max(weight.sum(), 1e-6)
    return float(np.interp(share, SOILED_SHARE, (1, 0)))


def shows_the_sun(picture: Grid, visible: Mask, near_the_sun: Grid) -> bool | None:
    """Whether the sun's place stands out from the sky around it; `None` if that place is hidden."""
    green = picture[::2, ::2, 1]
    shown = visible[::2, ::2]
    closeness = near_the_sun[::2, ::2]
    nearest, furthest = np.cos(np.radians(_AROUND_DEG))
    on = closeness > math.cos(math.radians(_SUN_DEG))
    around = shown & (closeness < nearest) & (closeness > furthest)
    if not (on.any() and shown[on].all() and around.any()):
        return None
    return bool(green[on].max() > _LEAST_SUN_CONTRAST * percentile(green[around], 25))


def contradicts(cloud: Grid, opacity: Grid, seen: Mask, near_the_sun: Grid, *, sun_out: bool) -> bool | None:
    """Whether the sky around the sun plainly belies the pyranometer; `None` if too little of that sky is seen."""
    angle_deg, limit = _PLAINLY_COVERED if sun_out else _PLAINLY_CLEAR
    around = near_the_sun > math.cos(math.radians(angle_deg))
    judged = around & seen
    count = np.count_nonzero(judged)
    if count <= max(0.15 * np.count_nonzero(around), 20):
        return None
    cover = np.count_nonzero(judged & (cloud > 0.5)) / count
    return bool(cover > limit and opacity[judged].mean() > 0.5 if sun_out else cover < limit)


class QualityTracker:
    """Three running scores, of which the lowest counts."""

    def __init__(self) -> None:
        self._clean: float | None = None
        self._sighted = 1.0
        self._contradicted = {True: 0.0, False: 0.0}
        """How often the map has belied the pyranometer, with the sun out and with it covered."""

    def add_picture(self, clean: float, sighted: bool | None, step_s: float) -> float:
        """Returns how fit the picture is to learn from, 0 to 1.

        `sighted` is whether the camera shows the sun, when the sensor says that it should. A film of dew can look
        like overcast, but not while the pyranometer has the sun.
        """
        share = -math.expm1(-step_s / _MEMORY_S)
        self._clean = clean if self._clean is None else self._clean + share * (clean - self._clean)
        # With nothing to check against, a low score recovers slowly.
        self._sighted += share * (0.1 * (1 - self._sighted) if sighted is None else sighted - self._sighted)
        return min(self._clean, self._sighted)

    def add_comparison(self, contradicted: bool | None, step_s: float, *, sun_out: bool) -> None:
        """Count whether the map `contradicted` the pyranometer.

        Each state of the sun keeps its own count, since a camera that sees no cloud is right all a sunny day.
        """
        if contradicted is None:
            return
        share = -math.expm1(-min(step_s, 60) / _CONTRADICTION_MEMORY_S)
        self._contradicted[sun_out] += share * (contradicted - self._contradicted[sun_out])
        self._contradicted[not sun_out] *= 1 - share / 10  # So that a mended camera need not wait for the weather.

    @property
    def quality(self) -> ImageQuality:
        agreement = float(np.interp(max(self._contradicted.values()), _CONTRADICTED_SHARE, (1, 0)))
        scores: dict[Cause, float] = {
            "soiled": 1.0 if self._clean is None else self._clean,
            "sunless": self._sighted,
            "disagrees": agreement,
        }
        worst = min(scores, key=scores.__getitem__)
        return ImageQuality(scores[worst], worst if scores[worst] < DEGRADED_BELOW else None)
