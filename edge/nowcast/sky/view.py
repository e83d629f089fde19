"""The state of the sky at one moment: where the clouds are, seen or hidden, and how they move."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.sky.motion import Motion
from edge.nowcast.sky.plane import Plane
from edge.nowcast.sky.quality.causes import Cause

MAX_GAP_S = 330.0
"""Frames come up to four minutes apart. After a longer wait the sky is another, and tracking starts afresh."""


@dataclass(frozen=True)
class SkyView:
    """The sky plane at one moment. All grids are (size, size), from 0 to 1.

    `cloud` is the chance of any cloud, and `opacity` that it would cover the sun. Both are filled in where the sky is
    not `seen`. `known` is 1 where it is seen, and fades with the time since. `quality` falls from 1 to 0 as the
    view proves untrustworthy, for a `cause`. The `picture` is (size, size, 3), blue first, from 0 to 255. It shows sky
    where it is `visible`: what is seen, and the sun's glare.
    """

    time_s: float
    plane: Plane
    cloud: Grid
    opacity: Grid
    known: Grid
    seen: Mask
    motion: Motion
    quality: float
    picture: Grid
    visible: Mask
    cause: Cause | None = None
    defers_slow_work: bool = False
    """Clouds were detected in this frame, and will not be in the next, so work that can wait a few seconds should."""
    sun_is_clear: bool = False
    """The sky around the sun is plainly cloudless. It is judged only while no sensor has the sun."""

    @cached_property
    def solid_angle_seen(self) -> Grid:
        return self.seen.astype(np.float32) * self.plane.solid_angle

    @cached_property
    def cover(self) -> float:
        """The cloudy share of the visible sky, by solid angle."""
        return weighted_mean(self.cloud, self.solid_angle_seen)

    @cached_property
    def opaque_cover(self) -> float:
        """Likewise the share that would cover the sun."""
        return weighted_mean(self.opacity, self.solid_angle_seen)

    @cached_property
    def is_blank(self) -> bool:
        """Whether the sky is all hidden, or of one flat colour, as even fog is not."""
        colours = self.picture[::8, ::8][self.seen[::8, ::8]]
        return not len(colours) or bool(np.ptp(colours, axis=0).max() < 1)


def weighted_mean(grid: Grid, weight: Grid) -> float:
    return float(np.vdot(grid, weight)) / max(cv2.sumElems(weight)[0], 1e-6)
