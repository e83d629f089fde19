"""Time each method of dense motion on the same pairs of pictures, with its accuracy."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image
from edge.offline.bench.peers import Method

SIZE, PAIRS = 512, 12
_INNER = np.s_[16:-16, 16:-16]
_PIXELS = np.indices((SIZE, SIZE), np.float32)[::-1]
_WAVES = np.sin(_PIXELS[1] * 2 * np.pi / SIZE), np.cos(_PIXELS[0] * 2 * np.pi / SIZE)
_KNOWN_FLOW = np.stack([3 + 1.5 * _WAVES[0], -2 + 1.5 * _WAVES[1]])
_WARPED_EVERY = 3


@dataclass(frozen=True)
class FlowResult:
    """`ms` is the median time for a pair, and `residual` the mean error in grey levels once the earlier is moved.

    `error_px` is the mean end-point error on the textured pixels of a picture that was warped by a known field.
    """

    ms: float
    error_px: float | None
    residual: float


def centre_crop(frame: Image) -> Image:
    """The centre of the frame, in grey. A frame that is too small is enlarged."""
    grey = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
    if (scale := SIZE / min(grey.shape)) > 1:
        grey = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    top, left = ((length - SIZE) // 2 for length in grey.shape)
    return grey[top : top + SIZE, left : left + SIZE].copy()


def compare(methods: dict[str, Method], pairs: Iterable[tuple[Image, Image]]) -> dict[str, FlowResult]:
    """The methods take turns, so that a busy moment slows them all alike."""
    timings = []
    errors = []
    for number, (earlier, later) in enumerate(pairs):
        if number % _WARPED_EVERY == 0:  # The first also warms them up.
            errors.append([_errors_px(method, earlier) for method in methods.values()])
        timings.append([_time_and_residual(method, earlier, later) for method in methods.values()])
    times_ms, residuals = np.array(timings).T
    return {
        name: FlowResult(float(np.median(ms)), float(error.mean()) if len(error) else None, float(residual.mean()))
        for name, ms, error, residual in zip(methods, times_ms, np.hstack(errors), residuals, strict=True)
    }


def _time_and_residual(method: Method, earlier: Image, later: Image) -> tuple[float, float]:
    began_s = time.process_time()
    flow = method(earlier, later)
    took_s = time.process_time() - began_s
    return 1000 * took_s, abs(_warped(earlier.astype(np.float32), flow, cv2.INTER_LINEAR) - later)[_INNER].mean()


def _errors_px(method: Method, picture: Image) -> Grid:
    later = _warped(picture, _KNOWN_FLOW, cv2.INTER_CUBIC)
    textured = np.hypot(*np.gradient(cv2.GaussianBlur(later.astype(np.float32), (0, 0), 1))) > 2
    return np.hypot(*(method(picture, later) - _KNOWN_FLOW))[_INNER][textured[_INNER]]


def _warped(picture: Image | Grid, flow: Grid, interpolation: int) -> Image:
    return cv2.remap(picture, *np.ascontiguousarray(_PIXELS - flow), interpolation, borderMode=cv2.BORDER_REFLECT)
