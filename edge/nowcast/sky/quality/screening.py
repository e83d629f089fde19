"""Keep frames that cannot be used away from everything that learns, and name the cause."""

import math
from collections import Counter

import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.sky.calibration.overlay import find_text
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.quality import picture_checks as checks
from edge.nowcast.sky.quality.causes import Cause
from edge.nowcast.sky.quality.repeats import RepeatDetector

REPEATED, WRONG_SIZE = "repeated", "wrong size"

_TEXT_EVERY_S, _FOCUS_EVERY_S, _SUSPECT_FOCUS_EVERY_S = 110.0, 55.0, 28.0
"""Text and focus change slowly, and cost more to check than the rest."""
_BLURRED_AFTER_S = 110.0  # A drop on the dome, or one soft cloud, passes sooner.


class FrameScreening:
    def __init__(self, lens: Lens | None) -> None:
        self._lens = lens
        self._sizes: Counter[tuple[int, int]] = Counter()
        self.restart()

    def restart(self) -> None:
        self._repeats = RepeatDetector()
        self.text: Mask = np.zeros((1, 1), bool)
        self._text_found_s = self._focus_checked_s = -math.inf
        self._blurred_since_s = math.inf
        self._colourless = False
        self.cause: Cause | None = None
        """What is wrong with the camera, by the latest frame. One that has only repeated a frame has no fault yet."""

    def refusal(self, time_s: float, frame: DownscaledFrame, sun_out: bool | None) -> str | None:
        """Why this frame cannot be used, if there is a reason. `sun_out` is what the pyranometer says."""
        if not self.has_the_right_size(*frame.frame_px):
            self.cause = "resized"
            return WRONG_SIZE
        small = checks.thumbnail(frame.image)
        fault = "dark" if checks.is_dark(frame.image) else checks.exposure_fault(small)
        if fault:
            self.cause = fault
            return fault
        if time_s - self._text_found_s >= _TEXT_EVERY_S:
            self._text_found_s = time_s
            self.text = find_text(frame.image)
        self._check_the_focus(time_s, frame)
        if self._repeats.is_repeat(time_s, frame.image, small, self.text, sun_out):
            if self._repeats.is_frozen(time_s):
                self.cause = "frozen"
            return self.cause or REPEATED
        blurred = time_s - self._blurred_since_s >= _BLURRED_AFTER_S
        self.cause = "colourless" if self._is_colourless(small, sun_out) else "blurred" if blurred else None
        return self.cause

    def has_the_right_size(self, width: int, height: int) -> bool:
        """Whether this is the lens's size, or without one the commonest so far of those with the zenith midway."""
        if self._lens and self._lens.frame_px:
            return (width, height) == self._lens.frame_px
        x, y = self._lens.centre_px if self._lens else (width / 2, height / 2)
        if min(width, height) < 64 or max(abs(x / width - 0.5), abs(y / height - 0.5)) > 0.23:
            return False
        self._sizes[width, height] += 1
        return self._sizes.most_common(1)[0][0] == (width, height)

    def _check_the_focus(self, time_s: float, frame: DownscaledFrame) -> None:
        """Measure the sharpness, if that is due. A picture with no edges leaves the last result standing."""
        every_s = _FOCUS_EVERY_S if math.isinf(self._blurred_since_s) else _SUSPECT_FOCUS_EVERY_S
        if time_s - self._focus_checked_s < every_s:
            return
        self._focus_checked_s = time_s
        if (sharpness := checks.sharpness(frame.image, self.text)) is not None:
            self._blurred_since_s = min(self._blurred_since_s, time_s) if sharpness < checks.BLURRED_BELOW else math.inf

    def _is_colourless(self, small: Grid, sun_out: bool | None) -> bool:
        """Whether the frames lack colour. So does an overcast, so a tinted camera is found out only in sunshine."""
        suspected = bool(sun_out) or self._colourless
        self._colourless = checks.is_grey(small) or (suspected and checks.has_one_colour(small))
        return self._colourless
