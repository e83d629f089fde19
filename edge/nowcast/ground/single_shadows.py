"""Track each shadow by itself. One that is new, or too small to follow, has the velocity of them all."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.ground.terrain import Terrain
from edge.nowcast.ground.tracker import Differences
from edge.nowcast.ground.velocity_filter import VelocityEstimate
from edge.nowcast.kernels.warp import sample

_SHADED_BELOW = 0.65
_MAX_SHADOWS = 12
_MIN_AREA = 0.003  # Of the map.
_RIM = 0.02  # Of the map's width. A shadow's soft edge goes with it.
_INITIAL_SPREAD_MS = 2.0  # How far a new shadow's velocity may differ from the common one.


@dataclass(frozen=True)
class TrackedShadow:
    """One shadow. `extent` is 1 over the shadow and its rim, and 0 elsewhere."""

    extent: Grid
    motion: VelocityEstimate


class SingleShadowTracker:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._shadows: tuple[TrackedShadow, ...] = ()

    def update(
        self, index: Grid, known: Mask, pair: Differences | None, common: VelocityEstimate, elapsed_s: float
    ) -> tuple[TrackedShadow, ...]:
        if not common.is_found:
            self._shadows = ()
            return ()
        predicted_extents = [self._moved(shadow, elapsed_s) for shadow in self._shadows]
        initial_motion = VelocityEstimate(common.velocity, common.covariance + _INITIAL_SPREAD_MS**2 * np.eye(2))
        shadows = []
        for extent in self._extents(index, known):
            overlaps = [float((extent * each).sum() / extent.sum()) for each in predicted_extents]
            if max(overlaps, default=0) < 0.5:
                shadows.append(TrackedShadow(extent, initial_motion))
                continue
            motion = self._shadows[int(np.argmax(overlaps))].motion.aged(elapsed_s)
            if pair:
                weight = cv2.dilate(cv2.resize(extent, pair.seen.shape), None, iterations=2)
                motion = pair.refine_velocity(motion, weight, elapsed_s)
            shadows.append(TrackedShadow(extent, motion))
        self._shadows = tuple(shadows)
        return self._shadows

    def _extents(self, index: Grid, known: Mask) -> list[Grid]:
        """The extents of the largest shadows. A pixel in the rims of two shadows belongs to the nearer."""
        lit = ((index >= _SHADED_BELOW) | ~known).view(np.uint8)
        away_px, nearest = cv2.distanceTransformWithLabels(lit, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_CCOMP)
        areas = np.bincount(nearest[lit == 0])
        large = (label for label in np.argsort(-areas)[:_MAX_SHADOWS] if areas[label] >= _MIN_AREA * index.size)
        return [((nearest == label) & (away_px <= _RIM * len(index))).astype(np.float32) for label in large]

    def _moved(self, shadow: TrackedShadow, elapsed_s: float) -> Grid:
        origins = self._terrain.locate(self._terrain.places_m - shadow.motion.velocity * elapsed_s)
        return sample(shadow.extent, origins[..., 0], origins[..., 1])
