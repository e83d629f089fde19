"""Find where the sky has changed in the last minute. Real cloud has texture that moves, and flare has none."""

import math
from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture, percentile
from edge.nowcast.kernels.warp import blur, shrunk
from edge.nowcast.sky.cloud_mask.clear_sky_library import log_colour
from edge.nowcast.sky.texture import Snapshot, detail

NOISE = 0.011
"""In log brightness. It is a little more than the noise of a dark, much compressed frame."""

_COMPARED_OVER_S = 45.0  # Long enough for any cloud to move or change, and too short for the sun to.
_KEPT_EVERY_S = 9.0
_DETAIL_PX = 2.5  # Wider shading changes whenever a cloud dims the sun, and the flare with it.

_COARSE_PX = 48
_SHADING_MEMORY_S = 120.0
_STEADY = np.array([0.06, 0.04], np.float32)  # In log brightness and log redness. Sheets of cloud vary by more.
_FIRST_DEVIATION, _MOST_DEVIATION = 2.0, 4.0  # In multiples of that. They fade below 1 in about 80 s and 170 s.


@dataclass(frozen=True)
class Change:
    """Where a picture's fine detail is `unchanged`, where its wide shading is `steady`, and how much detail moves."""

    unchanged: Mask
    steady: Mask
    moving_texture: Grid


class ChangeDetector:
    def __init__(self) -> None:
        self._earlier: deque[Snapshot] = deque()
        self._shading = _ShadingWatcher()

    def change(self, time_s: float, picture: Picture, seen: Mask) -> Change | None:
        """What has changed, or `None` until there is a picture old enough to compare with."""
        blue, green, red = np.moveaxis(picture, -1, 0)
        brightness = cv2.log(cv2.addWeighted(blue, 0.2, green + red, 0.4, 24))
        texture = detail(brightness, seen, _DETAIL_PX, least_weight=1e-6)
        steady = self._shading.steady(time_s, picture, seen)
        while len(self._earlier) > 1 and time_s - self._earlier[1].time_s >= _COMPARED_OVER_S:
            self._earlier.popleft()
        if not self._earlier or time_s - self._earlier[-1].time_s >= _KEPT_EVERY_S:
            self._earlier.append(Snapshot(time_s, texture, seen))
        then = self._earlier[0]
        if time_s - then.time_s < _COMPARED_OVER_S / 2:
            return None
        both = seen & then.seen
        changed = blur(cv2.absdiff(texture, then.texture) * both.astype(np.float32), 1.2)
        return Change(both & (changed < NOISE), steady, np.minimum(changed, blur(abs(texture), 1.2)))


class _ShadingWatcher:
    """A smooth sheet of cloud has no fine detail that could change. But over minutes its wide shading does change."""

    def __init__(self) -> None:
        self._time_s = -math.inf
        self._mean = np.zeros((2, _COARSE_PX, _COARSE_PX), np.float32)
        self._deviation = np.full((_COARSE_PX, _COARSE_PX), _FIRST_DEVIATION, np.float32)

    def steady(self, time_s: float, picture: Picture, seen: Mask) -> Mask:
        """Where brightness and redness have kept near their recent means, once the exposure's change is taken out."""
        shown = shrunk(seen.astype(np.float32), _COARSE_PX) > 0.5
        difference = log_colour(np.dstack([shrunk(picture[..., n], _COARSE_PX) for n in range(3)])) - self._mean
        elapsed_s = time_s - self._time_s
        self._time_s = time_s
        for mean, departure in zip(self._mean, difference, strict=True):
            exposure = percentile(departure[shown], 50) if shown.any() else 0
            mean += exposure
            departure -= exposure
        self._mean += -math.expm1(-elapsed_s / _SHADING_MEMORY_S) * difference
        if math.isfinite(elapsed_s):
            deviation = np.minimum((abs(difference) / _STEADY[:, None, None]).max(axis=0), _MOST_DEVIATION)
            self._deviation = np.maximum(deviation, self._deviation * math.exp(-elapsed_s / _SHADING_MEMORY_S))
        return cv2.resize(self._deviation, seen.shape) < 1
