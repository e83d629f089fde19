"""Find text that a camera burns into its pictures, such as a clock or a name."""

from functools import reduce

import cv2
import numpy as np

from edge.nowcast.arrays import Image, Mask
from edge.nowcast.kernels.warp import averaged_image

_WORKING_PX = 480  # Of the longer side. The smallest lettering that cameras use is still legible at this size.
_STROKE_PX = 7  # No stroke is as wide as this.
_STROKE_CONTRAST = 60  # Grey levels, on both sides of the stroke. The edges of clouds seldom reach half of it.
_WORD_GAP_PX = 13
_LINE_HEIGHT_PX = (3, 48)
_LEAST_LENGTH, _LEAST_STROKES, _LEAST_FILL = 2.5, 5, 0.6
"""A line of text is this many times as long as high, crosses this many strokes, and fills this much of its box."""
_SPARSE_ROW = 0.25  # Of the fullest row of a line.
_MARGIN_PX = 4  # For the outline or the box behind the letters, and for the ringing of JPEG.
_NEAR_EDGE = 0.07  # Of the frame.
_GRID_PX, _MEMORY_FRAMES = 256, 10


def find_text(image: Image) -> Mask:
    """A grid of a few hundred pixels that covers the frame, and is true on each level line of lettering."""
    scale = min(_WORKING_PX / max(image.shape[:2]), 1)
    small = averaged_image(image, *(max(round(scale * side), 1) for side in image.shape[:2]))
    strokes = _thin_upright_strokes(small)
    joined = cv2.morphologyEx(strokes, cv2.MORPH_CLOSE, np.ones((3, _WORD_GAP_PX), np.uint8))
    text: Mask = np.zeros(strokes.shape, bool)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(joined)
    for label, (x, y, width, height, _) in enumerate(boxes.tolist()):
        if not label or width < 2 * _LEAST_STROKES:
            continue
        # The sparse rows of a patch are left out, since there a cloud's edge touches it.
        filled = (labels[y : y + height, x : x + width] == label).sum(axis=1)
        first, last = np.flatnonzero(filled >= _SPARSE_ROW * filled.max())[[0, -1]].tolist()
        y += first
        height = last + 1 - first
        is_a_line = _LINE_HEIGHT_PX[0] <= height <= _LINE_HEIGHT_PX[1] and width >= _LEAST_LENGTH * height
        is_full = filled[first : last + 1].mean() >= _LEAST_FILL * width
        if is_a_line and is_full and _crossed(strokes[y : y + height, x : x + width]):
            aside = _MARGIN_PX + height  # A narrow digit at the end of the line may become a wide one.
            rows = _to_the_edge(y - _MARGIN_PX, y + height + _MARGIN_PX, text.shape[0])
            text[rows, _to_the_edge(x - aside, x + width + aside, text.shape[1])] = True
    return text


def _thin_upright_strokes(image: Image) -> Image:
    """1 on strokes of any colour that are lighter than what lies to their left and right, and 2 on darker ones."""
    across = np.ones((1, _STROKE_PX), np.uint8)
    light, dark = (cv2.morphologyEx(image, shape, across) for shape in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT))
    light, dark = (reduce(cv2.max, cv2.split(each)) > _STROKE_CONTRAST for each in (light, dark))
    return light.view(np.uint8) + 2 * (dark & ~light).view(np.uint8)


def _crossed(strokes: Image) -> bool:
    """Whether most rows cross several strokes."""
    return bool(np.median(np.count_nonzero(np.diff(strokes), axis=1)) >= 2 * _LEAST_STROKES)


def _to_the_edge(start: int, stop: int, length: int) -> slice:
    """The span, extended to an edge that it is near. Text there often stands on a box that reaches the edge."""
    return slice(0 if start < _NEAR_EDGE * length else start, length if stop > (1 - _NEAR_EDGE) * length else stop)


class Overlay:
    """Where text has stood in most of the latest frames. A dappled cloud may pass for text once, but moves on."""

    def __init__(self) -> None:
        self._share = np.zeros((_GRID_PX, _GRID_PX), np.float32)
        self._frames = 0
        self._latest: Mask | None = None

    def add(self, text: Mask) -> None:
        """Count a result of `find_text`. Each counts once, however often it is given."""
        if text is self._latest:
            return
        self._latest = text
        self._frames = min(self._frames + 1, _MEMORY_FRAMES)
        self._share += (_resized(text, self._share.shape) - self._share) / self._frames

    def hidden_from(self, sky: Mask | None) -> Mask | None:
        """The mask `sky`, at whatever scale, without the overlay. `None` is for all of the frame."""
        if not (overlay := self._share > 0.5).any():
            return sky
        return ~overlay if sky is None else sky & ~_resized(overlay, sky.shape)


def _resized(mask: Mask, shape: tuple[int, ...]) -> Mask:
    return cv2.resize(mask.view(np.uint8), shape[1::-1], interpolation=cv2.INTER_NEAREST) > 0
