"""Read several grids at the same places between their pixels, in half the time of OpenCV's `remap`."""

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, Mask
from edge.nowcast.kernels.pixel_kernel import Indices, Row, Single, Table, Tables, Words, pixel_kernel, pixel_step
from edge.nowcast.kernels.pixel_maths import clip


def interpolated(grids: Grid, x: Grid, y: Grid, *, scale: tuple[float, float] = (1.0, 1.0)) -> Grid:
    """Interpolate `grids` (N, H, W) at two-dimensional places, giving (N, *x.shape). The edges go on for ever.

    The grids may be drawn at another `scale` than the places, across and down.
    """
    if min(grids.shape[1:]) < 2:
        raise ValueError("grids of less than 2×2 cannot be interpolated")
    return _interpolated(grids, x, y, *scale)


def interpolated_colours(image: Image, places: Grid, scale: tuple[float, float], where: Mask) -> Grid:
    """Interpolate an `image` at `places` (2, H, W), and give 0 outside `where`. It fetches the colours together."""
    if min(image.shape[:2]) < 2:
        raise ValueError("a picture of less than 2×2 cannot be interpolated")
    pixels = cv2.cvtColor(image, cv2.COLOR_BGR2BGRA).view("<u4")[..., 0]
    return _interpolated_colours(pixels, places[0], places[1], where, *scale)


@pixel_kernel
def _interpolated(grids: Tables, xs: Grid, ys: Grid, x_scale: float, y_scale: float) -> Grid:
    height, width = xs.shape
    out = np.empty((len(grids), height, width), np.float32)
    corners = np.empty(width, np.uint32)
    fractions = np.empty((2, width), np.float32)
    around = np.empty((2, 2 * width), np.float32)
    for y in range(height):
        _locate(grids.shape[1:], xs[y], ys[y], (x_scale, y_scale), corners, fractions)
        for n in range(len(grids)):
            _fetch(grids[n].ravel(), grids.shape[2], corners, around)
            for x in range(width):
                top = _between(around[0, 2 * x], around[0, 2 * x + 1], fractions[0, x])
                bottom = _between(around[1, 2 * x], around[1, 2 * x + 1], fractions[0, x])
                out[n, y, x] = _between(top, bottom, fractions[1, x])
    return out


@pixel_kernel
def _interpolated_colours(pixels: Words, xs: Grid, ys: Grid, wanted: Mask, x_scale: float, y_scale: float) -> Grid:
    height, width = xs.shape
    out = np.empty((3, height, width), np.float32)
    corners = np.empty(width, np.uint32)
    fractions = np.empty((2, width), np.float32)
    around = np.empty((2, 2 * width), np.uint32)
    for y in range(height):
        _locate(pixels.shape, xs[y], ys[y], (x_scale, y_scale), corners, fractions)
        _fetch(pixels.ravel(), pixels.shape[1], corners, around)
        for channel in range(3):
            for x in range(width):
                right = fractions[0, x]
                top = _between(_byte(around[0, 2 * x], channel), _byte(around[0, 2 * x + 1], channel), right)
                bottom = _between(_byte(around[1, 2 * x], channel), _byte(around[1, 2 * x + 1], channel), right)
                out[channel, y, x] = _between(top, bottom, fractions[1, x]) * (1.0 if wanted[y, x] else 0.0)
    return out


@pixel_step
def _locate(
    shape: tuple[int, ...], xs: Row, ys: Row, scale: tuple[float, float], corners: Indices, fractions: Table
) -> None:
    """Find the flat index of the pixel above and left of each place, and the fractions beyond it, x then y."""
    height, width = shape
    last_x: Single = np.float32(width - 1)
    last_y: Single = np.float32(height - 1)
    last_corner = np.uint32((height - 1) * width - 2)
    for i in range(len(corners)):
        x = clip((xs[i] + 0.5) * scale[0] - 0.5, 0.0, last_x)
        y = clip((ys[i] + 0.5) * scale[1] - 0.5, 0.0, last_y)
        column, row = np.int32(min(x, last_x - 1.0)), np.int32(min(y, last_y - 1.0))
        corners[i] = min(np.uint32(row * width + column), last_corner)  # Even if the place is no number.
        fractions[0, i] = x - np.float32(column)
        fractions[1, i] = y - np.float32(row)


@pixel_step
def _fetch(pixels: Row | Indices, width: int, corners: Indices, around: Table | Words) -> None:
    """Copy the pair of pixels above each place, and the pair below it, to the two rows of `around`.

    A pair is read at once, and the arithmetic vectorises since these scattered reads are kept apart from it.
    """
    for row in range(2):
        for x in range(len(corners)):
            at = np.uint64(corners[x]) + np.uint64(row * width)  # Unsigned, so numba need not test for wrap-around.
            around[row, 2 * x], around[row, 2 * x + 1] = pixels[at], pixels[at + np.uint64(1)]


@pixel_step
def _byte(word: int, number: int) -> Single:
    return np.float32(np.int32(np.uint32(word >> np.uint32(8 * number & 31)) & np.uint32(255)))


@pixel_step
def _between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@pixel_kernel
def surrounded(values: Grid, xs: Grid, ys: Grid, size: int, outside: float) -> Grid:
    """`values` that were interpolated in a square grid, as they would be if `outside` lay all around it."""
    out = np.empty(values.shape, np.float32)
    side = np.float32(size)
    for y in range(values.shape[0]):
        for x in range(values.shape[1]):
            along_x, along_y = min(xs[y, x] + 1.0, side - xs[y, x]), min(ys[y, x] + 1.0, side - ys[y, x])
            out[y, x] = outside + clip(along_x, 0.0, 1.0) * clip(along_y, 0.0, 1.0) * (values[y, x] - outside)
    return out


@pixel_kernel
def origins(flow: Tables, steps: float) -> tuple[Grid, Grid]:
    """The x and y that each pixel has come from, after so many steps of a `flow` (2, H, W)."""
    height, width = flow.shape[1:]
    from_x, from_y = np.empty((height, width), np.float32), np.empty((height, width), np.float32)
    for y in range(height):
        for x in range(width):
            from_x[y, x] = np.float32(np.int32(x)) - steps * flow[0, y, x]
            from_y[y, x] = np.float32(y) - steps * flow[1, y, x]
    return from_x, from_y
