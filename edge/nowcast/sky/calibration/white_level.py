"""Learn what this camera shows for white, from the sun's disc, and stretch its frames to the full range.

The sun burns out every channel of any camera. Some cameras scale their pictures after that, so that their sun is
grey or tinted, and so is everything else.
"""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Image
from edge.nowcast.learning.state import State

_MEMORY_SIGHTINGS = 20.0
_LOWEST = 70.0  # Of 255. A channel that is weaker than this is not stretched further, since that would only be noise.
_FULL = 245.0  # A white above this needs no stretching.


class WhiteLevel:
    def __init__(self) -> None:
        self._white = np.full(3, 255.0)
        self._sightings = 0.0

    def add(self, image: Image, sun_px: Floats) -> None:
        """Measure white at this pixel, where the sun is known to be, and to be out."""
        x, y = np.rint(sun_px).astype(int).tolist()
        core = image[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2].reshape(-1, 3)
        self._sightings = min(self._sightings + 1, _MEMORY_SIGHTINGS)
        self._white += (np.median(core, axis=0) - self._white) / self._sightings

    def stretched(self, image: Image) -> Image:
        if self._white.min() > _FULL:
            return image
        table = np.arange(256)[:, None, None] * (255 / np.maximum(self._white, _LOWEST))
        return cv2.LUT(image, np.minimum(table + 0.5, 255).astype(np.uint8))

    def get_state(self) -> State:
        return {"white": np.append(self._white, self._sightings)}

    def set_state(self, state: State) -> None:
        """The first release did not store it."""
        stored = state.get("white", np.array([255.0, 255.0, 255.0, 0.0])).reshape(4)
        self._white = stored[:3].copy()
        self._sightings = float(stored[3])
