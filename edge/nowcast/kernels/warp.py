"""Read grids between their pixels, and carry them along a flow."""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Image
from edge.nowcast.kernels.filters import area_means, gaussian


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


def averaged(grid: Grid, height: int, width: int) -> Grid:
    if grid.shape[:2] == (2 * height, 2 * width) or len(grid) <= height:  # OpenCV is quick at these.
        return cv2.resize(grid, (width, height), interpolation=cv2.INTER_AREA)
    return area_means(grid, height, width)


def averaged_image(image: Image, height: int, width: int) -> Image:
    """The picture averaged down to this size. One that is too small is interpolated."""
    if image.shape[0] <= height or image.shape[1] <= width or image.shape[:2] == (2 * height, 2 * width):
        return cv2.resize(image, (width, height))
    return cv2.convertScaleAbs(area_means(image, height, width))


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
