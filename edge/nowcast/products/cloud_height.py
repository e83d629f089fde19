"""The height of the clouds, from their angular speed in the sky and the speed of their shadows on the ground."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.interface import Wind

HEIGHTS_M = (150.0, 12_000.0)

_SAME_DIRECTION_DEG = 25.0
_MEMORY_S, _LEAST_ESTIMATES = 600.0, 3


class CloudHeight:
    def __init__(self) -> None:
        self._estimates: deque[tuple[float, float]] = deque(maxlen=240)

    def restart(self) -> None:
        self._estimates.clear()

    def update(self, time_s: float, winds: Sequence[Wind], velocity: Floats | None) -> float | None:
        """The recent median height in metres, if it is known.

        `velocity` is the shadows', east then north in m/s. They belong to the layer that heads the same way.
        """
        if velocity is not None and winds:
            toward_deg = math.degrees(math.atan2(*velocity))
            off_deg, wind = min(
                (abs((each.toward_deg - toward_deg + 180) % 360 - 180), each.speed_deg_s) for each in winds
            )
            height_m = math.hypot(*velocity) / max(math.radians(wind), 1e-9)
            if off_deg < _SAME_DIRECTION_DEG and HEIGHTS_M[0] < height_m < HEIGHTS_M[1]:
                self._estimates.append((time_s, height_m))
        recent = [height_m for then_s, height_m in self._estimates if time_s - then_s < _MEMORY_S]
        return median(recent) if len(recent) >= _LEAST_ESTIMATES else None
