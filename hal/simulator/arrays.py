"""The simulator's one kind of array. Vectors and colours come first, (3, height, width), so that they broadcast."""

import cv2
import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float32]


def colour(blue: float, green: float, red: float) -> Grid:
    return np.array([blue, green, red], np.float32).reshape(3, 1, 1)


def resized(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """A smooth grid (..., height, width) at the height and width that end `shape`."""
    if grid.shape[-2:] == shape[-2:]:
        return grid
    if grid.ndim == 2:
        return cv2.resize(grid, (shape[-1], shape[-2]), interpolation=cv2.INTER_LINEAR)
    return np.stack([resized(plane, shape) for plane in grid])
