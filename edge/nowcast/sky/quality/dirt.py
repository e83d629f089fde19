"""Find a film of dirt on the dome: a faint pattern that sunshine lights up, and that stays put as the sun moves."""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Image, percentile
from edge.nowcast.kernels.warp import gaussian, shrunk
from edge.nowcast.learning.state import State
from edge.nowcast.sky.quality.picture_checks import is_overcast, thumbnail
from edge.nowcast.sky.view import MAX_GAP_S

_EVERY_S, _MEMORY_S = 55.0, 1800.0
_MIDDLE = 0.3  # Half the side of the square that is looked at, over the frame's shorter side. It is sky in any lens.
_WORKING_PX = 128
_MOST_CONTRAST = 0.01  # So that a cloud's edge counts for no more than a speck does.
_CLEAN_BELOW, _DIRTY_ABOVE = 0.0018, 0.0025
"""The median of the lasting contrast, in log brightness. Clean real domes stay below 0.0021."""


class DirtDetector:
    """It needs no lens. Its verdict stands through nights and overcasts, in which dirt does not show, and restarts."""

    def __init__(self) -> None:
        self._pattern = np.zeros((_WORKING_PX, _WORKING_PX), np.float32)
        self._looked_s = -math.inf
        self.is_dirty = False

    def look(self, time_s: float, image: Image, sun_out: bool | None) -> None:
        step_s = min(abs(time_s - self._looked_s), MAX_GAP_S)
        if step_s < _EVERY_S:
            return
        self._looked_s = time_s
        if sun_out is False or is_overcast(thumbnail(image)):
            return
        height, width = image.shape[:2]
        half = round(_MIDDLE * min(height, width))
        middle = image[height // 2 - half : height // 2 + half, width // 2 - half : width // 2 + half]
        grey = cv2.cvtColor(middle, cv2.COLOR_BGR2GRAY).astype(np.float32)
        brightness = np.log(shrunk(grey, _WORKING_PX) + 16)
        detail = gaussian(brightness, 0.7) - gaussian(brightness, 2)
        detail -= gaussian(detail, 2)  # The sky's own curve of brightness lasts too.
        share = -math.expm1(-step_s / _MEMORY_S)
        self._pattern += share * (detail.clip(-_MOST_CONTRAST, _MOST_CONTRAST) - self._pattern)
        self.is_dirty = percentile(abs(self._pattern).ravel(), 50) > (_CLEAN_BELOW if self.is_dirty else _DIRTY_ABOVE)

    def get_state(self) -> State:
        return {"pattern": self._pattern, "is_dirty": np.array(self.is_dirty)}

    def set_state(self, state: State) -> None:
        self._pattern[:] = state["pattern"]
        self.is_dirty = bool(state["is_dirty"])
