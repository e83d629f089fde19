"""Carry the cloud map along the flow to the times ahead."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from edge.nowcast.arrays import Grid
from edge.nowcast.kernels import interpolation
from edge.nowcast.kernels.interpolation import interpolated
from edge.nowcast.kernels.warp import blur, sample, shrunk
from edge.nowcast.sky.view import SkyView

_STEP_S = 60.0
_COARSE = 64  # The field is smooth, so paths through it are traced on a copy this small.
SPREAD_PX_PER_S = 0.02
"""Small clouds lose their shapes first, so the map is blurred in proportion to the lead."""


def paths(field: Grid, lead_s: Sequence[float]) -> Iterator[Grid]:
    """For each of the rising leads, the way back to where the air then at each place is now.

    `field` is (2, size, size) in pixels a second. Each way is (2, 64, 64), x then y, in widths of the plane.
    """
    velocity = np.array([shrunk(axis, _COARSE) for axis in field]) / field.shape[1]
    way = np.zeros_like(velocity)
    done_s = 0.0
    for wanted_s in lead_s:
        while done_s < wanted_s:
            step_s = min(_STEP_S, wanted_s - done_s)
            there = interpolated(velocity, *interpolation.origins(way, -_COARSE)) if done_s else velocity
            way = way - there * step_s
            done_s += step_s
        yield way


def origins(way: Grid, size: int) -> tuple[Grid, Grid]:
    """The x and y at which one of the `paths` ends, for each pixel of a map of this size."""
    return interpolation.origins(np.array([cv2.resize(axis, (size, size)) for axis in way]), -size)


def carried(view: SkyView, lead_s: Sequence[float]) -> Grid:
    """The cloud map at each lead, by the flow alone: (leads, size, size)."""
    return moved(view.cloud, view.motion.field, lead_s, view.cover)


def moved(cloud: Grid, field: Grid, lead_s: Sequence[float], outside: float) -> Grid:
    """Likewise any map, by a `field` as for `paths`. What blows in from beyond its edge is `outside`."""
    maps = (sample(cloud, *origins(way, len(cloud)), outside=outside) for way in paths(field, lead_s))
    return np.stack([blur(each, 0.3 + SPREAD_PX_PER_S * s) for each, s in zip(maps, lead_s, strict=True)])
