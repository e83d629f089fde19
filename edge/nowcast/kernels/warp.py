"""Resample and blur grids."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from edge.nowcast.arrays import Floats, Grid, Image

_REACH_SIGMAS = 2.9


def sample(grid: Grid | Image, x: Floats, y: Floats, outside: float | None = 0.0) -> Grid:
    """Interpolate `grid` at two-dimensional `x` and `y`. With `outside=None` its edge goes on for ever."""
    return cv2.remap(
        grid,
        x.astype(np.float32, copy=False),
        y.astype(np.float32, copy=False),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT,
        borderValue=(outside or 0.0,) * 4,
    )


def shrunk(grid: Grid, size: int) -> Grid:
    """A square of this size, by averaging."""
    return averaged(grid, size, size)


def averaged(grid: NDArray[Any], height: int, width: int) -> NDArray[Any]:
    """Average a grid down to this size, by halves as far as that goes: OpenCV is much the quickest at those."""
    if len(grid) > 2 * height and grid.shape[1] > 2 * width and len(grid) % 2 == grid.shape[1] % 2 == 0:
        return averaged(averaged(grid, len(grid) // 2, grid.shape[1] // 2), height, width)
    return cv2.resize(grid, (width, height), interpolation=cv2.INTER_AREA)


def averaged_image(image: Image, height: int, width: int) -> Image:
    """The picture averaged down to this size. One that is too small is interpolated."""
    if image.shape[0] <= height or image.shape[1] <= width:
        return cv2.resize(image, (width, height))
    return averaged(image, height, width)


def gaussian(grid: Grid, sigma_px: float) -> Grid:
    """Blur a grid, whose edges go on for ever."""
    side = 2 * round(_REACH_SIGMAS * sigma_px) + 1
    return cv2.GaussianBlur(grid, (side, side), sigma_px, borderType=cv2.BORDER_REPLICATE)


def blur(grid: Grid, sigma_px: float) -> Grid:
    """A Gaussian blur whose cost does not grow with its width: wide ones are done on a smaller copy."""
    return _enlarged(small_blur(grid, sigma_px), grid.shape)


def small_blur(grid: Grid, sigma_px: float) -> Grid:
    """As `blur`, but left on the smaller copy."""
    if (factor := int(sigma_px / 2)) < 2:
        return gaussian(grid, sigma_px)
    return gaussian(averaged(grid, max(grid.shape[0] // factor, 1), max(grid.shape[1] // factor, 1)), sigma_px / factor)


def local_mean(
    grid: Grid, weight: Grid, sigma_px: float, default: Grid | float = 0.0, least_weight: float = 1e-3
) -> Grid:
    """The weighted mean around each pixel, which fades to `default` where the weight falls to about `least_weight`."""
    return (blur(grid * weight, sigma_px) + least_weight * default) / (blur(weight, sigma_px) + least_weight)


def quick_local_mean(grid: Grid, weight: Grid, sigma_px: float, least_weight: float = 1e-3) -> Grid:
    """Nearly `local_mean`, for a `sigma_px` of 2 or more. It is worked out on a smaller copy, and fades to 0."""
    total = grid * weight
    share = weight
    if sigma_px < 4:  # Halving and enlarging again blur by about a pixel themselves.
        total = shrunk(total, len(grid) // 2)
        share = shrunk(share, len(grid) // 2)
        sigma_px = (sigma_px**2 - 1) ** 0.5 / 2
    return _enlarged(small_blur(total, sigma_px) / (small_blur(share, sigma_px) + least_weight), grid.shape)


def _enlarged(small: Grid, shape: tuple[int, ...]) -> Grid:
    return small if small.shape == shape else cv2.resize(small, shape[1::-1], interpolation=cv2.INTER_LINEAR)
