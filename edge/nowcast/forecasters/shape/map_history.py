"""What the shape network is shown: the latest cloud map and its recent past, carried to the time in question."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import cv2
import numpy as np

from edge.nowcast.arrays import Grid
from edge.nowcast.forecasters.advection import origins, paths
from edge.nowcast.kernels.interpolation import interpolated, surrounded
from edge.nowcast.kernels.pixel_kernel import Row, Tables, pixel_kernel
from edge.nowcast.kernels.pixel_maths import log
from edge.nowcast.kernels.warp import sample, shrunk
from edge.nowcast.sky.plane import Plane
from edge.nowcast.sky.view import MAX_GAP_S, SkyView
from models.shape import CHANNELS, SIZE

_SPANS_S = np.array([60, 240, 600, 600], np.float32)  # Of the running means.


@dataclass(frozen=True)
class MapHistory:
    """A view on the network's grid, with its past.

    `now` (3, SIZE, SIZE) holds the cloud, its opacity, and how well they are known. `past` (4, SIZE, SIZE) holds
    running means. Two, of the cloud, ride with the wind, and so show what grows and what decays. Two, of the cloud
    and its opacity, stay put, and so show what the wind does not move: haze, glare, or cloud that forms over a hill.
    """

    time_s: float
    now: Grid
    past: Grid
    field: Grid
    plane_size: int
    confidence: float
    covers: tuple[float, float]

    @cached_property
    def in_fours(self) -> tuple[Grid, Grid]:
        """`now` with the height, and the `past`, each (SIZE, SIZE, 4). OpenCV reads four channels as fast as one."""
        now, past = (each.astype(np.float32, copy=False) for each in (self.now, self.past))
        return cv2.merge([*now, height(self.plane_size)]), cv2.merge(list(past))

    def as_type(self, kind: type) -> "MapHistory":
        return replace(self, now=self.now.astype(kind), past=self.past.astype(kind))


def extended(history: MapHistory | None, view: SkyView) -> MapHistory:
    cloud, opacity, known = (shrunk(grid, SIZE) for grid in (view.cloud, view.opacity, view.known))
    size = view.plane.size
    means = [cloud, cloud, cloud, opacity]
    field = np.stack([cv2.resize(axis, (32, 32)) for axis in view.motion.field]) * (32 / size)
    if history and history.plane_size == size and 0 < (elapsed_s := view.time_s - history.time_s) <= MAX_GAP_S:
        x, y = origins(next(paths(field, [elapsed_s])), SIZE)
        *riding, was_known = interpolated(np.array([*history.past[:2], history.now[2]]), x, y)
        followed = np.sqrt(surrounded(was_known, x, y, SIZE, 0))
        olds = [*riding, *history.past[2:]]
        for i, kept in enumerate(np.exp(-elapsed_s / _SPANS_S)):
            means[i] = means[i] + kept * (followed if i < 2 else 1) * (olds[i] - means[i])
    now = np.array([cloud, opacity, known])
    covers = (view.cover, view.opaque_cover)
    return MapHistory(view.time_s, now, np.array(means), field, size, view.motion.confidence, covers)


def network_input(history: MapHistory, way: Grid, lead_s: float) -> Grid:
    """The network's input (SIZE, SIZE, CHANNELS), each within about ±1. `way` is one of the field's `paths`."""
    x, y = origins(way, SIZE)
    now, past = (sample(each, x, y, outside=None) for each in history.in_fours)
    travelled_px = cv2.resize(cv2.magnitude(*way) * history.plane_size, (SIZE, SIZE))
    numbers = np.array([history.confidence, *history.covers, 0.5 + math.log((lead_s + 20) / 140) / 3.4])
    return _channels(now, past, *history.in_fours, surrounded(now[..., 3], x, y, SIZE, 0), numbers, travelled_px)


@pixel_kernel
def _channels(
    now: Tables, past: Tables, now_here: Tables, past_here: Tables, height_there: Grid, numbers: Row, travelled_px: Grid
) -> Grid:
    """Twelve levels, three changes, and the distance. What comes from beyond the plane's edge is the mean cover.

    `now` and `past` have been carried along the flow, and the two that are `here` have not.
    """
    channels = np.empty((SIZE, SIZE, CHANNELS), np.float32)
    distance = np.empty(SIZE, np.float32)
    for y in range(SIZE):
        for x in range(SIZE):
            distance[x] = log(travelled_px[y, x] * (1.0 / 30.0) + 0.1) * 0.4
        for x in range(SIZE):
            out = channels[y, x]
            inside = min(10.0 * height_there[y, x], 1.0)
            for n in range(2):
                out[n] = 2.0 * (numbers[1 + n] + inside * (now[y, x, n] - numbers[1 + n])) - 1.0
                out[5 + n] = 2.0 * past_here[y, x, 2 + n] - 1.0
            out[2] = 2.0 * inside * now[y, x, 2] - 1.0
            out[3] = 2.0 * height_there[y, x] - 1.0
            out[15] = distance[x]
            out[4], out[7] = 2.0 * now_here[y, x, 0] - 1.0, 2.0 * now_here[y, x, 3] - 1.0
            for n in range(4):
                out[8 + n] = 2.0 * numbers[n] - 1.0
            for n in range(3):
                out[12 + n] = inside * (now[y, x, 0] - past[y, x, n])
    return channels


@cache
def height(plane_size: int) -> Grid:
    """The sine of each pixel's elevation. Low in the sky the map is coarse, and shows the sides of clouds."""
    return shrunk(Plane(plane_size).height, SIZE)
