"""Find where the sky has changed in the last minute. Real cloud has texture that moves, and flare has none."""

import math
from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture, percentile
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import blur, quick_local_mean, shrunk
from edge.nowcast.sky.cloud_mask.clear_sky_library import log_colour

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
        self._earlier: deque[tuple[float, Grid, Mask]] = deque()
        self._shading = _ShadingWatcher()

    def change(self, time_s: float, picture: Picture, seen: Mask) -> Change | None:
        """`None` until there is a picture old enough to compare with."""
        brightness = _log_brightness(picture)
        weight = seen.astype(np.float32)
        detail = (brightness - quick_local_mean(brightness, weight, _DETAIL_PX, least_weight=1e-6)) * weight
        steady = self._shading.steady(time_s, picture, weight)
        while len(self._earlier) > 1 and time_s - self._earlier[1][0] >= _COMPARED_OVER_S:
            self._earlier.popleft()
        if not self._earlier or time_s - self._earlier[-1][0] >= _KEPT_EVERY_S:
            self._earlier.append((time_s, detail, seen))
        then_s, before, seen_before = self._earlier[0]
        if time_s - then_s < _COMPARED_OVER_S / 2:
            return None
        both = seen & seen_before
        changed = blur(cv2.absdiff(detail, before) * both.astype(np.float32), 1.2)
        texture = blur(abs(detail), 1.2)
        return Change(both & (changed < NOISE), steady, np.minimum(changed, texture))


class _ShadingWatcher:
    """A smooth sheet of cloud has no fine detail that could change. But over minutes its wide shading does change."""

    def __init__(self) -> None:
        self._time_s = -math.inf
        self._mean = np.zeros((2, _COARSE_PX, _COARSE_PX), np.float32)
        self._deviation = np.full((_COARSE_PX, _COARSE_PX), _FIRST_DEVIATION, np.float32)

    def steady(self, time_s: float, picture: Picture, seen: Grid) -> Mask:
        """Where brightness and redness have kept near their recent means, once the exposure's change is taken out."""
        shown = shrunk(seen, _COARSE_PX) > 0.5
        difference = log_colour(np.dstack([shrunk(picture[..., n], _COARSE_PX) for n in range(3)])) - self._mean
        elapsed_s = time_s - self._time_s
        self._time_s = time_s
        for mean, departure in zip(self._mean, difference, strict=True):
            mean += (exposure := percentile(departure[shown], 50) if shown.any() else 0)
            departure -= exposure
        self._mean += -math.expm1(-elapsed_s / _SHADING_MEMORY_S) * difference
        if math.isfinite(elapsed_s):
            deviation = np.minimum((abs(difference) / _STEADY[:, None, None]).max(axis=0), _MOST_DEVIATION)
            self._deviation = np.maximum(deviation, self._deviation * math.exp(-elapsed_s / _SHADING_MEMORY_S))
        return cv2.resize(self._deviation, seen.shape) < 1


@pixel_kernel
def _log_brightness(picture: Picture) -> Grid:
    brightness = np.empty(picture.shape[1:], np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            blue, green, red = maths.colour_at(picture, y, x)
            brightness[y, x] = maths.log(0.2 * blue + 0.4 * (green + red) + 24.0)
    return brightness
