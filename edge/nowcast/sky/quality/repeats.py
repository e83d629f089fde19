"""Notice a camera that sends the same picture again, even if it burns a running clock into it."""

from collections import deque

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, Mask
from edge.nowcast.kernels.warp import averaged
from edge.nowcast.sky.calibration.sun_detection import find_suns
from edge.nowcast.sky.quality.picture_checks import BURNT_LEVEL, DARK_LEVEL

FROZEN_AFTER_S = 250.0
"""A working camera may take a new picture as seldom as every four minutes."""

_REMEMBERED = 16  # A stuck camera may go round a few pictures in its buffer.
_IDENTICAL_SHARE = 0.85  # Of the pixels that are neither black nor burnt out. Real frames reach 0.35.
_NOISE_LEVELS = 2.5  # What compressing one picture again can change in a thumbnail.


class RepeatDetector:
    def __init__(self) -> None:
        self._earlier: deque[Grid] = deque(maxlen=_REMEMBERED)
        self._still: Grid | None = None
        """The picture as it was when it last changed by more than noise."""
        self._new_s = self._changed_s = 0.0
        self._sun_states: set[bool | None] = set()
        self._frozen_under_noise = False

    def is_repeat(self, time_s: float, image: Image, small: Grid, text: Mask, sun_out: bool | None) -> bool:
        """Whether the `image` has been sent before.

        `small` is its thumbnail, `text` marks its lettering, and `sun_out` is what the pyranometer says.
        """
        grey: Grid = cv2.transform(small, np.full((1, 3), 1 / 3))
        judged = averaged(text.astype(np.float32), *small.shape[:2]) < 1e-6
        lit = judged & (grey > DARK_LEVEL / 2) & (grey < BURNT_LEVEL)
        most = _IDENTICAL_SHARE * np.count_nonzero(lit)
        if any(np.count_nonzero((grey == earlier) & lit) > most for earlier in self._earlier):
            return True
        self._earlier.append(grey)
        self._watch_for_change(time_s, image, grey, judged, sun_out)
        self._new_s = self._changed_s if self._frozen_under_noise else time_s
        return self._frozen_under_noise

    def is_frozen(self, time_s: float) -> bool:
        return time_s - self._new_s >= FROZEN_AFTER_S

    def _watch_for_change(self, time_s: float, image: Image, grey: Grid, judged: Mask, sun_out: bool | None) -> None:
        """Notice a frozen stream that is compressed afresh, and so never repeats exactly.

        A fog is as still, so it takes more proof.
        """
        if self._still is None or abs(grey - self._still)[judged].max(initial=0) > _NOISE_LEVELS:
            self._still = grey
            self._changed_s = time_s
            self._sun_states = set()
            self._frozen_under_noise = False
        self._sun_states.add(sun_out)
        if time_s - self._changed_s >= FROZEN_AFTER_S and True in self._sun_states and not self._frozen_under_noise:
            # Either the sun has come or gone in that time, or the sun in the picture should have moved by a degree.
            self._frozen_under_noise = False in self._sun_states or len(find_suns(image, ~judged)) > 0
