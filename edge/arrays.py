"""Names for the arrays that travel. Shapes are given where each is used."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]
"""A picture, (height, width, 3), blue first."""
Grid = NDArray[np.float32]
"""Values over pixels."""
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
"""Any other array of numbers."""


def bounded(values: Floats, least: Floats | float, most: Floats | float) -> Floats:
    """As `np.clip`, which takes several times as long over a short array."""
    return np.minimum(np.maximum(values, least), most)
