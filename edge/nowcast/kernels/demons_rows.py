"""The iterations of demons on one level of the pyramid.

Each warps the earlier picture by the flow so far, pushes the flow along the later picture's gradient by the difference
that is left, and smooths it. A smooth flow needs only one vector for each block of 2×2 pixels, which all push it.

The steps are fused row by row, so that the rows in work stay in cache. Each is a plain loop that the compiler turns
into vector instructions.
"""

import numpy as np
from numpy.typing import NDArray

from edge.nowcast.arrays import Grid
from edge.nowcast.kernels.jit import inner_loop

NOISE = 2.5
"""Grey levels per pixel. Gradients weaker than this hardly push, so blank sky keeps the flow it started with."""

BORDER = 3
"""Around the earlier picture, for flow that leaves it to land on."""

_STEP = np.float32(2.0)
"""Thirion's force moves a pixel half a pixel at most; doubling it converges in fewer iterations and stays stable."""

_REACH, _SIGMA_BLOCKS = 3, 1.06
_TAPS = 2 * _REACH + 1
_GAUSSIAN = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _SIGMA_BLOCKS) ** 2)
_G0, _G1, _G2, _G3 = (_GAUSSIAN / _GAUSSIAN.sum())[_REACH:].astype(np.float32)

Corners = NDArray[np.uint32]


def iterate(source: Grid, target: Grid, along_x: Grid, along_y: Grid, flow: Grid, count: int) -> None:
    """Improve `flow` (2, H / 2, W / 2) in place. `source` has a `BORDER`, and the others are (H, W)."""
    width = flow.shape[2]
    shapes = (2, width), (3, 3, width), (2, 2, width), (2, width + 2 * _REACH), (2, _TAPS, width)
    rows = np.empty(width, np.uint32), *(np.empty(shape, np.float32) for shape in shapes)
    _sweeps(source.ravel(), source.shape, target, along_x, along_y, flow, count, rows)


@inner_loop
def _sweeps(
    source: Grid,
    shape: tuple[int, int],
    target: Grid,
    along_x: Grid,
    along_y: Grid,
    flow: Grid,
    count: int,
    rows: tuple[Corners, Grid, Grid, Grid, Grid, Grid],
) -> None:
    """A row is written back only after the last row that needs its old value is read."""
    corner, fractions, patches, warped, pushed, recent = rows  # The last is a ring: smoothed across, but not yet down.
    height = flow.shape[1]
    for _ in range(count):
        for y in range(height + _REACH):
            if y < height:
                _locate(shape, flow[0, y], flow[1, y], y, corner, fractions[0], fractions[1])
                for row in range(3):
                    _fetch(source[row * shape[1] :], corner, patches[row])
                _interpolate(patches, fractions[0], fractions[1], warped)
                _push(warped, target[2 * y :], along_x[2 * y :], along_y[2 * y :], flow[0, y], flow[1, y], pushed)
                for axis in range(2):
                    _smooth_across(pushed[axis], recent[axis, y % _TAPS])
            if y >= _REACH:
                for axis in range(2):
                    _smooth_down(recent[axis], y - _REACH, height, flow[axis, y - _REACH])


@inner_loop
def _locate(
    shape: tuple[int, int], flow_x: Grid, flow_y: Grid, y: int, corner: Corners, right: Grid, down: Grid
) -> None:
    """Find where each block comes from in the source: a flat index, and the fractions beyond it."""
    zero = np.float32(0)
    last_x = np.float32(shape[1] - 3)
    last_y = np.float32(shape[0] - 3)
    for x in range(corner.size):
        from_x = min(max(np.float32(np.int32(2 * x + BORDER)) - flow_x[x], zero), last_x)
        from_y = min(max(np.float32(2 * y + BORDER) - flow_y[x], zero), last_y)
        column, row = np.int32(from_x), np.int32(from_y)
        corner[x] = row * np.int32(shape[1]) + column
        right[x] = from_x - np.float32(column)
        down[x] = from_y - np.float32(row)


@inner_loop
def _fetch(source: Grid, corner: Corners, out: Grid) -> None:
    """The one loop with scattered reads. It only copies, so that all the arithmetic vectorises."""
    for x in range(corner.size):
        at = np.uint64(corner[x])  # Unsigned, so that numba need not test for wrap-around.
        out[0, x] = source[at]
        out[1, x] = source[at + np.uint64(1)]
        out[2, x] = source[at + np.uint64(2)]


@inner_loop
def _interpolate(patches: Grid, right: Grid, down: Grid, out: Grid) -> None:
    """From each block's 3×3 pixels of the source to its own 2×2."""
    for side in range(2):
        for x in range(right.size):
            top = patches[0, side, x] + right[x] * (patches[0, side + 1, x] - patches[0, side, x])
            middle = patches[1, side, x] + right[x] * (patches[1, side + 1, x] - patches[1, side, x])
            bottom = patches[2, side, x] + right[x] * (patches[2, side + 1, x] - patches[2, side, x])
            out[0, side, x], out[1, side, x] = top + down[x] * (middle - top), middle + down[x] * (bottom - middle)


@inner_loop
def _push(warped: Grid, target: Grid, along_x: Grid, along_y: Grid, flow_x: Grid, flow_y: Grid, out: Grid) -> None:
    for x in range(flow_x.size):
        push_x = np.float32(0)
        push_y = np.float32(0)
        denominator = np.float32(4 * NOISE * NOISE)
        for row in range(2):
            for side in range(2):
                difference = warped[row, side, x] - target[row, 2 * x + side]
                slope_x, slope_y = along_x[row, 2 * x + side], along_y[row, 2 * x + side]
                push_x, push_y = push_x + difference * slope_x, push_y + difference * slope_y
                denominator += slope_x * slope_x + slope_y * slope_y + difference * difference
        step = _STEP / denominator
        out[0, x + _REACH], out[1, x + _REACH] = flow_x[x] + step * push_x, flow_y[x] + step * push_y


@inner_loop
def _smooth_across(row: Grid, out: Grid) -> None:
    """`row` has `_REACH` spare places at each end, which repeat its end values."""
    for i in range(_REACH):
        row[i] = row[_REACH]
        row[out.size + _REACH + i] = row[out.size + _REACH - 1]
    for x in range(out.size):
        near, far = row[x + 2] + row[x + 4], row[x + 1] + row[x + 5]
        out[x] = _G0 * row[x + 3] + _G1 * near + _G2 * far + _G3 * (row[x] + row[x + 6])


@inner_loop
def _smooth_down(ring: Grid, y: int, height: int, out: Grid) -> None:
    last = height - 1
    middle = ring[y % _TAPS]
    up1 = ring[max(y - 1, 0) % _TAPS]
    down1 = ring[min(y + 1, last) % _TAPS]
    up2 = ring[max(y - 2, 0) % _TAPS]
    down2 = ring[min(y + 2, last) % _TAPS]
    up3 = ring[max(y - 3, 0) % _TAPS]
    down3 = ring[min(y + 3, last) % _TAPS]
    for x in range(out.size):
        out[x] = _G0 * middle[x] + _G1 * (up1[x] + down1[x]) + _G2 * (up2[x] + down2[x]) + _G3 * (up3[x] + down3[x])
