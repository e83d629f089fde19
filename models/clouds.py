"""The cloud network: what each pixel of one picture shows, by its colour, its texture and the rest of the picture."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from models.runner import SHIPPED, Array, Network

KIND, VERSION = "clouds", 1
SIZE = 256
"""Pictures are squeezed to this square, whatever their shape."""
INPUT_RANGE = 4.0

_LOG = np.log(np.arange(256, dtype=np.float32) + 6)  # The offset keeps noise in the dark from passing for colour.
_TO_OPPONENT_COLOURS = np.array([[0.3, 0.5, 0.7], [-4, 0, 4], [-4, 8, -4]], np.float32)
"""From the logarithms of blue, green and red to brightness, redness and greenness, each of about unit spread."""


@dataclass(frozen=True)
class Segmentation:
    """Each (SIZE, SIZE), from 0 to 1, in the order of the network's outputs."""

    cloud: Array
    """The chance that cloud is there, however thin."""
    opacity: Array
    """The share of a beam that the cloud would stop."""
    obstacle: Array
    """The chance that this is not sky at all."""


class CloudNetwork:
    def __init__(self, path: Path | None = None, threads: int = 1) -> None:
        self._network = Network(path or SHIPPED / "clouds.tflite", KIND, VERSION, threads)

    def read(self, image: NDArray[np.uint8]) -> Segmentation:
        """`image` is (height, width, 3), blue first."""
        return Segmentation(*cv2.split(self._network(features(squeezed(image)))))


def squeezed(image: NDArray[np.uint8]) -> NDArray[np.uint8]:
    # Averaging by a whole factor is many times quicker than by any other, so it goes first.
    height, width = image.shape[:2]
    if (factor := min(height, width) // (2 * SIZE)) > 1:
        height, width = height // factor, width // factor
        image = cv2.resize(image[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    shrinking = min(height, width) > SIZE
    return cv2.resize(image, (SIZE, SIZE), interpolation=cv2.INTER_AREA if shrinking else cv2.INTER_LINEAR)


def features(image: NDArray[np.uint8]) -> Array:
    """Colour as ratios, and brightness beside that of the picture's middle, so that exposure hardly matters."""
    values = cv2.transform(cv2.LUT(image, _LOG), _TO_OPPONENT_COLOURS)
    values[..., 0] -= np.median(values[SIZE // 4 : -SIZE // 4 : 4, SIZE // 4 : -SIZE // 4 : 4, 0])
    return np.clip(values, -INPUT_RANGE, INPUT_RANGE, out=values)
