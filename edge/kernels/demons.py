"""Dense motion between two pictures: Thirion's demons (1998) on a pyramid, as Bernecker et al. (2014) use it.

Each iteration warps the earlier picture by the flow so far, pushes every pixel along the later picture's gradient
by the difference that is left, and smooths the flow. The three steps are fused row by row, so that the rows in
work stay in cache.
"""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from edge.arrays import Grid, Mask
from edge.kernels.compiled import kernel

ITERATIONS = (30, 20, 10, 3)
"""From the coarsest level to the finest. Coarse levels are cheap and do most of the moving."""

NOISE = 2.0
"""Grey levels per pixel. Gradients weaker than this hardly push, so blank sky keeps the flow it started with."""

_HIDDEN = np.float32(1e12)
"""The brightness of hidden pixels. The demons force fades as the difference grows, so these exert none."""

_REACH = 4
_TAPS = 2 * _REACH + 1
_SIGMA_PX = 2.0
_GAUSSIAN = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _SIGMA_PX) ** 2)
_G0, _G1, _G2, _G3, _G4 = (_GAUSSIAN / _GAUSSIAN.sum())[_REACH:].astype(np.float32)
_STEP = np.float32(2.0)
"""Thirion's force moves a pixel half a pixel at most; doubling it converges in fewer iterations and stays stable."""


def demons(
    earlier: Grid,
    later: Grid,
    *,
    earlier_seen: Mask | None = None,
    later_seen: Mask | None = None,
    start_px: tuple[float, float] = (0.0, 0.0),
    iterations: Sequence[int] = ITERATIONS,
) -> Grid:
    """Return the flow (2, H, W), x then y, in pixels, such that `later[p] ≈ earlier[p - flow[p]]`.

    The pictures are (H, W), in grey levels of about 0 to 255. Pixels that are not `seen` have no say.
    """
    levels = len(iterations)
    pyramids = zip(_pyramid(earlier, earlier_seen, levels), _pyramid(later, later_seen, levels), strict=True)
    flow = np.array(start_px, np.float32).reshape(2, 1, 1) / np.float32(2**levels)
    for ((source, source_seen), (target, target_seen)), count in zip(pyramids, iterations, strict=True):
        flow = _enlarge(flow, target.shape)
        if count:
            _iterate(_bordered(source, source_seen), target, *_gradient(target, target_seen), flow, count)
    return flow


def _pyramid(picture: Grid, seen: Mask | None, levels: int) -> list[tuple[Grid, Mask | None]]:
    """Halve the picture again and again, averaging seen pixels only. The coarsest level comes first."""
    picture = np.ascontiguousarray(picture, np.float32)
    pyramid = [(picture, seen)]
    weight = None if seen is None else seen.astype(np.float32)
    total = picture if seen is None else np.where(seen, picture, np.float32(0))
    for _ in range(levels - 1):
        total = cv2.pyrDown(total)
        if weight is None:
            pyramid.append((total, None))
        else:
            weight = cv2.pyrDown(weight)
            pyramid.append((total / np.maximum(weight, np.float32(1e-3)), weight > 0.6))
    return pyramid[::-1]


def _enlarge(flow: Grid, shape: tuple[int, ...]) -> Grid:
    larger = np.empty((2, *shape), np.float32)
    for axis in range(2):
        cv2.resize(flow[axis] * np.float32(2), shape[::-1], dst=larger[axis], interpolation=cv2.INTER_LINEAR)
    return larger


def _bordered(picture: Grid, seen: Mask | None) -> Grid:
    """Hide what is not seen, and add a hidden border for flow that leaves the picture to land on."""
    shown = picture if seen is None else np.where(seen, picture, _HIDDEN)
    return cv2.copyMakeBorder(shown, 1, 2, 1, 2, cv2.BORDER_CONSTANT, value=float(_HIDDEN))


def _gradient(picture: Grid, seen: Mask | None) -> tuple[Grid, Grid]:
    """Central differences, and zero wherever they would touch a hidden pixel."""
    along_x = cv2.Sobel(picture, cv2.CV_32F, 1, 0, ksize=1, scale=0.5)
    along_y = cv2.Sobel(picture, cv2.CV_32F, 0, 1, ksize=1, scale=0.5)
    if seen is None:
        return along_x, along_y
    inside = cv2.erode(seen.view(np.uint8), None).view(np.bool_)
    return np.where(inside, along_x, np.float32(0)), np.where(inside, along_y, np.float32(0))


@kernel
def _iterate(source: Grid, target: Grid, along_x: Grid, along_y: Grid, flow: Grid, count: int) -> None:
    """Improve `flow` in place. A row is written back only after the last row that needs its old value is read."""
    height, width = target.shape
    corner = np.empty(width, np.uint32)
    right, down, warped = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.float32)
    pushed = np.empty((2, width + 2 * _REACH), np.float32)
    recent = np.empty((2, _TAPS, width), np.float32)  # A ring of rows that are smoothed across, but not yet down.
    for _ in range(count):
        for y in range(height + _REACH):
            if y < height:
                _locate_row(source.shape, flow[0, y], flow[1, y], y, corner, right, down)
                _fetch_row(source, corner, right, down, warped)
                _push_row(warped, target[y], along_x[y], along_y[y], flow[0, y], flow[1, y], pushed[0], pushed[1])
                for axis in range(2):
                    _smooth_across(pushed[axis], recent[axis, y % _TAPS])
            if y >= _REACH:
                for axis in range(2):
                    _smooth_down(recent[axis], y - _REACH, height, flow[axis, y - _REACH])


@kernel
def _locate_row(
    shape: tuple[int, ...], flow_x: Grid, flow_y: Grid, y: int, corner: NDArray[np.uint32], right: Grid, down: Grid
) -> None:
    """Find where each pixel comes from in the bordered source: a flat index, and the fractions beyond it."""
    zero, last_x, last_y = np.float32(0), np.float32(shape[1] - 2), np.float32(shape[0] - 2)
    for x in range(corner.size):
        from_x = min(max(np.float32(np.int32(x + 1)) - flow_x[x], zero), last_x)
        from_y = min(max(np.float32(y + 1) - flow_y[x], zero), last_y)
        column, row = np.int32(from_x), np.int32(from_y)
        corner[x] = row * np.int32(shape[1]) + column
        right[x] = from_x - np.float32(column)
        down[x] = from_y - np.float32(row)


@kernel
def _fetch_row(source: Grid, corner: NDArray[np.uint32], right: Grid, down: Grid, out: Grid) -> None:
    """The one loop with scattered reads, kept apart so that all the others vectorise."""
    pixels = source.ravel()
    stride, one = np.uint64(source.shape[1]), np.uint64(1)  # Unsigned, so that numba need not test for wrap-around.
    for x in range(out.size):
        above = np.uint64(corner[x])
        below = above + stride
        top = pixels[above] + right[x] * (pixels[above + one] - pixels[above])
        bottom = pixels[below] + right[x] * (pixels[below + one] - pixels[below])
        out[x] = top + down[x] * (bottom - top)


@kernel
def _push_row(
    warped: Grid, target: Grid, along_x: Grid, along_y: Grid, flow_x: Grid, flow_y: Grid, out_x: Grid, out_y: Grid
) -> None:
    for x in range(warped.size):
        difference = warped[x] - target[x]
        steepness = along_x[x] * along_x[x] + along_y[x] * along_y[x]
        force = _STEP * difference / (steepness + difference * difference + np.float32(NOISE * NOISE))
        out_x[x + _REACH] = flow_x[x] + force * along_x[x]
        out_y[x + _REACH] = flow_y[x] + force * along_y[x]


@kernel
def _smooth_across(row: Grid, out: Grid) -> None:
    """`row` has `_REACH` spare places at each end, which repeat its end values."""
    for i in range(_REACH):
        row[i] = row[_REACH]
        row[out.size + _REACH + i] = row[out.size + _REACH - 1]
    for x in range(out.size):
        out[x] = (
            _G0 * row[x + 4]
            + _G1 * (row[x + 3] + row[x + 5])
            + _G2 * (row[x + 2] + row[x + 6])
            + _G3 * (row[x + 1] + row[x + 7])
            + _G4 * (row[x] + row[x + 8])
        )


@kernel
def _smooth_down(ring: Grid, y: int, height: int, out: Grid) -> None:
    last = height - 1
    middle = ring[y % _TAPS]
    up1, down1 = ring[max(y - 1, 0) % _TAPS], ring[min(y + 1, last) % _TAPS]
    up2, down2 = ring[max(y - 2, 0) % _TAPS], ring[min(y + 2, last) % _TAPS]
    up3, down3 = ring[max(y - 3, 0) % _TAPS], ring[min(y + 3, last) % _TAPS]
    up4, down4 = ring[max(y - 4, 0) % _TAPS], ring[min(y + 4, last) % _TAPS]
    for x in range(out.size):
        out[x] = (
            _G0 * middle[x]
            + _G1 * (up1[x] + down1[x])
            + _G2 * (up2[x] + down2[x])
            + _G3 * (up3[x] + down3[x])
            + _G4 * (up4[x] + down4[x])
        )
