"""One velocity for all the shadows, from the difference images of three frames.

A difference of logarithms holds nothing of the ground, the lens or the camera's gain: only the edges that moved.
So tracking needs no references.
"""

from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.ground.correlation import filter_response, refine_shift
from edge.nowcast.ground.terrain import Terrain
from edge.nowcast.ground.velocity_filter import VelocityEstimate
from edge.nowcast.ground.velocity_votes import VelocityVotes
from edge.nowcast.kernels.warp import local_mean, shrunk

_SIZE = 128  # Finer detail changes faster than it moves.
_WANTED_SHIFT = 0.3
"""The shift to aim for between frames, as a share of the view's width. A short shift is lost in local flicker."""
_LONGEST_SPAN_S, _MAX_GAP_S = 40.0, 330.0
_SLOWEST_MS, _USUAL_MS = 10.0, 20.0
_MIN_RELATIVE_ERROR = 0.02  # Of the speed: shadows are not rigid.


@dataclass(frozen=True)
class _Snapshot:
    time_s: float
    log: Grid
    seen: Mask


@dataclass(frozen=True)
class Differences:
    """Two difference images that are `span_s` apart, on a map whose pixels are `pixel_m` wide."""

    earlier: Grid
    later: Grid
    seen: Grid
    span_s: float
    pixel_m: float

    def refine_velocity(self, motion: VelocityEstimate, weight: Grid, elapsed_s: float) -> VelocityEstimate:
        """Update `motion` with the velocity measured under `weight`, unless the images match poorly there."""
        scale = np.array([1, -1]) * self.pixel_m / self.span_s  # From a shift to a velocity.
        match = refine_shift(self.earlier, self.later, self.seen, self.seen * weight, motion.velocity / scale)
        if not match:
            return motion
        shift, covariance = match
        velocity = shift * scale
        floor = (_MIN_RELATIVE_ERROR * np.hypot(*velocity) + 0.1) ** 2 * np.eye(2)
        return motion.updated(velocity, covariance * np.outer(scale, scale) + floor, elapsed_s)


class Tracker:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._size = min(terrain.size, _SIZE)
        self._past: deque[_Snapshot] = deque(maxlen=96)
        self.motion = VelocityEstimate()
        self._votes = VelocityVotes()
        self.differences: Differences | None = None

    def update(self, time_s: float, light: Grid, seen: Mask) -> VelocityEstimate:
        """Take in an orthoimage, and return the velocity. `light` may be in proportion to irradiance."""
        elapsed_s = time_s - self._past[-1].time_s if self._past else 0.0
        if elapsed_s > _MAX_GAP_S:
            self._past.clear()
            self._votes = VelocityVotes()
        seen_small = shrunk(seen.astype(np.float32), self._size) > 0.99
        self._past.append(_Snapshot(time_s, cv2.log(shrunk(light, self._size)), seen_small))
        self.differences = self._differences()
        self.motion = self.motion.aged(elapsed_s)
        if pair := self.differences:
            self._votes.count(
                filter_response(pair.earlier, pair.later, pair.seen), pair.pixel_m / pair.span_s, elapsed_s
            )
            if peak_velocity := self._votes.peak_velocity():
                self.motion = self.motion.updated(*peak_velocity, elapsed_s)
        return self.motion

    def _differences(self) -> Differences | None:
        if len(self._past) < 3:
            return None
        *past, last = self._past
        speed = max(float(np.hypot(*self.motion.velocity)), _SLOWEST_MS) if self.motion.is_found else _USUAL_MS
        width_m = 2 * self._terrain.reach_m * np.sqrt(last.seen.mean())
        wanted_s = min(_WANTED_SHIFT * width_m / speed, _LONGEST_SPAN_S, (last.time_s - past[0].time_s) / 2)
        middle = min(past[1:], key=lambda each: abs(last.time_s - each.time_s - wanted_s))
        before = (each for each in past if each.time_s < middle.time_s)
        first = min(before, key=lambda each: abs(2 * middle.time_s - last.time_s - each.time_s))
        seen = first.seen & middle.seen & last.seen
        span_s = (last.time_s - first.time_s) / 2
        if not seen.any():
            return None
        earlier, later = _difference(first, middle, seen, span_s), _difference(middle, last, seen, span_s)
        inner = cv2.erode(seen.astype(np.float32), None, borderValue=0)
        return Differences(earlier, later, inner, span_s, 2 * self._terrain.reach_m / self._size)


def _difference(then: _Snapshot, now: _Snapshot, seen: Mask, span_s: float) -> Grid:
    """The change in log brightness, less its median over the map, scaled to an interval of `span_s`."""
    change = (now.log - then.log) * np.float32(span_s / (now.time_s - then.time_s))
    return local_mean(change - np.median(change[seen]), seen.astype(np.float32), 1.0) * seen
