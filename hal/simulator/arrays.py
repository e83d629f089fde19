"""The simulator's one kind of array. Vectors and colours come first, (3, height, width), so that they broadcast."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.floating[Any]]
"""Single precision in practice, though numpy's stubs lose track of that in arithmetic."""


def colour(blue: float, green: float, red: float) -> Grid:
    return np.array([blue, green, red], np.float32).reshape(3, 1, 1)


def resized(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """A smooth grid (..., height, width) at the height and width that end `shape`."""
    if grid.shape[-2:] == shape[-2:]:
        return grid
    result = np.empty(grid.shape[:-2] + shape[-2:], grid.dtype)
    for plane in np.ndindex(grid.shape[:-2]):
        cv2.resize(grid[plane], (shape[-1], shape[-2]), dst=result[plane], interpolation=cv2.INTER_LINEAR)
    return result
