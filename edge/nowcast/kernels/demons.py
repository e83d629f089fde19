"""Dense motion between two pictures: Thirion's demons (1998) on a pyramid, as Bernecker et al. (2014) use it."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, Mask
from edge.nowcast.kernels.demons_rows import BORDER, iterate
from edge.nowcast.kernels.pixel_kernel import pixel_kernel

ITERATIONS = (20, 15, 10, 5)
"""From the coarsest level to the finest. Coarse levels are cheap and do most of the moving."""

_HIDDEN = np.float32(1e12)
"""The brightness of hidden pixels. The demons force fades as the difference grows, so these exert none."""


def demons(
    earlier: Grid | Image,
    later: Grid | Image,
    *,
    earlier_seen: Mask | None = None,
    later_seen: Mask | None = None,
    start_px: tuple[float, float] = (0.0, 0.0),
    iterations: Sequence[int] = ITERATIONS,
) -> Grid:
    """Return the flow (2, H, W), x then y, in pixels, such that `later[p] ≈ earlier[p - flow[p]]`.

    The pictures are (H, W), in grey levels of about 0 to 255. Pixels that are not `seen` do not count.
    """
    levels = len(iterations)
    pyramids = zip(_pyramid(earlier, earlier_seen, levels), _pyramid(later, later_seen, levels), strict=True)
    flow = np.array(start_px, np.float32).reshape(2, 1, 1) / np.float32(2**levels)
    for ((source, source_seen), (target, target_seen)), count in zip(pyramids, iterations, strict=True):
        flow = _resized(flow * np.float32(2), (target.shape[0] // 2, target.shape[1] // 2))
        if count:
            inside = cv2.erode(target_seen.view(np.uint8), None).view(bool)
            iterate(_bordered(source, source_seen), target, *_gradient(target, inside), flow, count)
    return _resized(flow, later.shape)


def _pyramid(picture: Grid | Image, seen: Mask | None, levels: int) -> list[tuple[Grid, Mask]]:
    """Halve the picture again and again, averaging seen pixels only. The coarsest level comes first."""
    picture = np.ascontiguousarray(picture, np.float32)
    pyramid = [(picture, np.ones(picture.shape, bool) if seen is None else seen)]
    weight = None if seen is None else seen.astype(np.float32)
    total = picture if weight is None else picture * weight
    for _ in range(levels - 1):
        total = cv2.pyrDown(total)
        if weight is None:
            pyramid.append((total, np.ones(total.shape, bool)))
        else:
            weight = cv2.pyrDown(weight)
            pyramid.append((total / cv2.max(weight, 1e-3), weight > 0.6))
    return pyramid[::-1]


def _resized(flow: Grid, shape: tuple[int, ...]) -> Grid:
    larger = np.empty((2, *shape), np.float32)
    for axis in range(2):
        cv2.resize(flow[axis], shape[::-1], dst=larger[axis], interpolation=cv2.INTER_LINEAR)
    return larger


@pixel_kernel
def _bordered(picture: Grid, seen: Mask) -> Grid:
    """Hide what is not seen, and add a hidden border for flow that leaves the picture to land on."""
    bordered = np.full((picture.shape[0] + 2 * BORDER, picture.shape[1] + 2 * BORDER), _HIDDEN)
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            level = picture[y, x]
            bordered[y + BORDER, x + BORDER] = level if seen[y, x] else _HIDDEN
    return bordered


@pixel_kernel
def _gradient(picture: Grid, inside: Mask) -> tuple[Grid, Grid]:
    """Central differences. They are zero across the picture's edge, and where a pixel is not `inside` what is seen."""
    height, width = picture.shape
    along_x, along_y = np.zeros(picture.shape, np.float32), np.zeros(picture.shape, np.float32)
    for y in range(height):
        for x in range(width - 2):
            along_x[y, x + 1] = (picture[y, x + 2] - picture[y, x]) * (0.5 if inside[y, x + 1] else 0.0)
    for y in range(height - 2):
        for x in range(width):
            along_y[y + 1, x] = (picture[y + 2, x] - picture[y, x]) * (0.5 if inside[y + 1, x] else 0.0)
    return along_x, along_y
