"""Carry the cloud map along the flow to the times ahead."""

from collections.abc import Iterator, Sequence

import numpy as np

from edge.arrays import Grid
from edge.kernels.warp import blur, sample
from edge.sky.view import View

_STEP_S = 60.0
_SPREAD_PX_PER_S = 0.02
"""Small clouds lose their shapes first, so the map is blurred in proportion to the lead."""


def origins(view: View, lead_s: Sequence[float]) -> Iterator[Grid]:
    """For each of the rising leads, where the air that will then be at each pixel is now: (2, size, size)."""
    place, done_s = view.plane.pixels, 0.0
    for wanted_s in lead_s:
        while done_s < wanted_s:
            step_s = min(_STEP_S, wanted_s - done_s)
            velocity = np.stack([sample(axis, place[0], place[1], outside=None) for axis in view.motion.field])
            place, done_s = place - velocity * np.float32(step_s), done_s + step_s
        yield place


def carried(view: View, lead_s: Sequence[float]) -> Grid:
    """The cloud map at each lead: (leads, size, size)."""
    moved = (sample(view.cloud, x, y, outside=view.cover) for x, y in origins(view, lead_s))
    return np.stack([blur(cloud, 0.3 + _SPREAD_PX_PER_S * s) for cloud, s in zip(moved, lead_s, strict=True)])
