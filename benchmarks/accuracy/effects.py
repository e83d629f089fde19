"""Modelled effects of other cameras, and of faulty ones, to lay over real frames."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import cv2
import numpy as np

from edge.nowcast.arrays import Image

Effect = Callable[[Iterable[Image]], Iterator[Image]]
"""From the frames of a recording, in order, to those of the other camera."""

FROZEN_FROM = 60
"""The number of the frame that a frozen camera goes on sending."""

_GAMMA = 2.2
_DIM_WHITE = 0.62


def with_gains(image: Image, blue: float, green: float, red: float) -> Image:
    """The gains apply to the light, before the camera's gamma curve."""
    levels = np.arange(256)[:, None, None] * np.array([blue, green, red]) ** (1 / _GAMMA)
    return cv2.LUT(image, np.minimum(levels + 0.5, 255).astype(np.uint8))


def with_clock(image: Image, number: int) -> Image:
    """A white date and time on a black box, along the top edge. It advances with the frame's `number`."""
    minutes, seconds = divmod(10 * number, 60)
    text = f"2026-06-01 {9 + minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    width = image.shape[1]
    size = width / 640
    thickness = math.ceil(width / 220)
    (length, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, thickness)
    left = width - length - 2 * thickness
    margin = 2 * thickness
    boxed = cv2.rectangle(image.copy(), (left - margin, 0), (width, height + 2 * margin), (0, 0, 0), -1)
    return cv2.putText(boxed, text, (left, height + margin), cv2.FONT_HERSHEY_SIMPLEX, size, (255,) * 3, thickness)


def each_frame(change: Callable[[Image], Image]) -> Effect:
    return lambda frames: map(change, frames)


def dim_with_clock(frames: Iterable[Image]) -> Iterator[Image]:
    """The camera's white is a grey, so its clock outshines the sun."""
    for number, image in enumerate(frames):
        yield with_clock(cv2.convertScaleAbs(image, alpha=_DIM_WHITE), number)


def auto_exposure(frames: Iterable[Image]) -> Iterator[Image]:
    """The exposure hunts by over a stop, and jitters from frame to frame."""
    jitter = np.random.default_rng(0)
    for number, image in enumerate(frames):
        gain = 2 ** jitter.normal(0.6 * math.sin(number / 3) - 0.5, 0.2)
        yield with_gains(image, gain, gain, gain)


def frozen_with_clock(frames: Iterable[Image]) -> Iterator[Image]:
    shown: list[Image] = []
    for number, image in enumerate(frames):
        shown = [image] if number <= FROZEN_FROM else shown
        yield with_clock(shown[0], number)


READABLE: dict[str, Effect] = {
    "cyan": each_frame(partial(with_gains, blue=1, green=0.95, red=0.6)),
    "warm": each_frame(partial(with_gains, blue=0.65, green=0.9, red=1)),
    "dim-with-clock": dim_with_clock,
    "auto-exposure": auto_exposure,
}
"""The sky can still be read through these."""

FAULTS: dict[str, Effect] = {
    "no-red": each_frame(partial(with_gains, blue=1, green=1, red=0)),
    "grey": each_frame(lambda image: cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)),
    "frozen-with-clock": frozen_with_clock,
}
