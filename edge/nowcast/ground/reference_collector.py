"""Make reference images from periods in which all the ground is in sun, or all of it is in shade.

The pyranometer measures only one place. But if its reading is steady and no part of the picture changes, then no
shadow's edge is in view.
"""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.ground.references import RULES, Kind, Reference
from edge.nowcast.kernels.warp import local_mean

STEADY_S = 180.0
_MAX_CHANGED_SHARE = 0.01  # So much of the ground may change all the same: traffic, birds and glints.


@dataclass
class _SteadyPeriod:
    kind: Kind
    first_log_image: Grid
    seen: Mask
    total: Grid
    times_s: list[float] = field(default_factory=list)
    indices: list[float] = field(default_factory=list)

    def continues(self, time_s: float, index: float, log_image: Grid, seen: Mask) -> bool:
        variability = RULES[self.kind].variability
        both = (seen & self.seen)[::2, ::2]
        if time_s - self.times_s[-1] > 2 * STEADY_S or abs(math.log(index / self.indices[0])) > variability:
            return False
        return bool(
            both.any() and (abs(log_image - self.first_log_image)[both] > variability).mean() < _MAX_CHANGED_SHARE
        )


class ReferenceCollector:
    def __init__(self) -> None:
        self._period: _SteadyPeriod | None = None

    def watch(self, time_s: float, brightness: Grid, seen: Mask, sun: Floats, index: float | None) -> Reference | None:
        """`index` is the pyranometer's. Returns a reference when a steady period has lasted long enough."""
        period = self._period
        self._period = None
        kind = next((kind for kind, rule in RULES.items() if index and rule.index[0] < index < rule.index[1]), None)
        if not (kind and index):
            return None
        log_image = local_mean(cv2.log(brightness), seen.astype(np.float32), 1.5)[::2, ::2]
        if not (period and period.continues(time_s, index, log_image, seen)):
            period = _SteadyPeriod(kind, log_image, seen, np.zeros_like(brightness))
        period.seen = period.seen & seen
        period.total = period.total + brightness
        period.times_s.append(time_s)
        period.indices.append(index)
        if time_s - period.times_s[0] < STEADY_S:
            self._period = period
            return None
        mean = period.total / np.float32(len(period.indices))
        return Reference.of(kind, time_s, sun, float(np.mean(period.indices)), mean, period.seen)
