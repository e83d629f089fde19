"""From frames to the state of the sky: where the clouds are, seen or hidden, and how they move."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from edge.arrays import Floats, Grid, Image, Mask
from edge.kernels.warp import local_mean, sample
from edge.sky.motion import Motion, MotionTracker
from edge.sky.plane import Plane
from edge.sky.unwrap import Unwrapper

MAX_GAP_S = 330.0
"""Frames come up to four minutes apart. After a longer wait the sky is another, and tracking starts afresh."""

GLARE_DEG = (4.0, 12.0)
"""Within the first angle of the sun nothing can be judged; within the second, nothing that is burnt out."""

_MEMORY_S = 300.0  # How long what was seen is believed once it is hidden.


@dataclass(frozen=True)
class View:
    """The sky plane at one moment. All grids are (size, size).

    `cloud` runs from 0 to 1 and is filled in where the sky is not `seen`. `known` is 1 where it is seen, and fades
    to 0 with the time since.
    """

    time_s: float
    plane: Plane
    cloud: Grid
    known: Grid
    seen: Mask
    motion: Motion

    @property
    def cover(self) -> float:
        """The cloudy share of the visible sky, by solid angle."""
        weight = self.seen * self.plane.directions[..., 2] ** 3
        return float((self.cloud * weight).sum() / max(weight.sum(), 1e-6))


class Viewer:
    def __init__(self, unwrapper: Unwrapper, detect: Callable[[Grid], Grid]) -> None:
        self._unwrapper = unwrapper
        self._plane = unwrapper.plane
        self._detect = detect
        self._tracker = MotionTracker(self._plane)
        self._last: View | None = None

    def see(self, time_s: float, image: Image, sun: Floats) -> View:
        if self._last and not 0 < time_s - self._last.time_s <= MAX_GAP_S:
            self._tracker, self._last = MotionTracker(self._plane), None
        picture = self._unwrapper.picture(image)
        seen = self._unwrapper.visible(sun) & ~self._glare(picture, sun)
        motion = self._tracker.update(time_s, picture, seen)
        cloud, known = self._fill(time_s, self._detect(picture), seen, motion)
        self._last = View(time_s, self._plane, cloud, known, seen, motion)
        return self._last

    def _glare(self, picture: Grid, sun: Floats) -> Mask:
        closeness = self._plane.directions @ sun.astype(np.float32)
        always, when_burnt = np.cos(np.radians(GLARE_DEG))
        burnt = cv2.dilate(cv2.inRange(picture, (245,) * 3, (255,) * 3), None) > 0
        return (closeness > always) | (burnt & (closeness > when_burnt))

    def _fill(self, time_s: float, cloud: Grid, seen: Mask, motion: Motion) -> tuple[Grid, Grid]:
        """Hidden sky is the previous map, moved on. As that memory fades, the sky around it takes over."""
        weight = seen.astype(np.float32)
        cover = float((cloud * weight).sum() / max(weight.sum(), 1))
        guess = local_mean(cloud, weight, 3, default=local_mean(cloud, weight, 16, cover, doubt=0.02), doubt=0.02)
        known = np.zeros_like(weight)
        if self._last:
            elapsed_s = time_s - self._last.time_s
            x, y = self._plane.pixels - motion.field * np.float32(elapsed_s)
            known = sample(self._last.known, x, y) * np.float32(np.exp(-elapsed_s / _MEMORY_S))
            guess += known * (sample(self._last.cloud, x, y, outside=None) - guess)
        return np.where(seen, cloud, guess), np.maximum(weight, known)
