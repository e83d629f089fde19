"""Learn the mask from what does not move.

Over many frames the edges of clouds cancel, and those of roofs, trees and text add up. Those lasting edges divide
the picture. The sky spreads up to them from wherever it was plainly seen, and the scenery from wherever it was.
"""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Image, Mask
from edge.nowcast.kernels.warp import averaged_image, blur
from edge.nowcast.sky.cloud_mask.colour_rules import by_ratio
from models.clouds import SIZE, Segmentation

_MOST_FRAMES = 1200  # At two a minute, about the last day counts.
_DOUBT_FRAMES = 10  # In fewer than these, a slow cloud looks as still as a roof.
_EDGE = 0.035  # A change in log brightness from pixel to pixel that counts as half an edge.


class SkyMaskLearner:
    def __init__(self) -> None:
        self.weight = np.zeros((SIZE, SIZE), np.float32)
        self.means = np.zeros((5, SIZE, SIZE), np.float32)
        """Of the edges' x and y, and of how much each pixel looked like an obstacle, like blue sky, and changed."""
        self._texture: np.ndarray | None = None

    def add(self, image: Image, segmentation: Segmentation | None, suns: Floats) -> None:
        """`suns` are from `find_suns`. The sun moves too slowly for its own edges to cancel, so it is left out."""
        small = averaged_image(image, SIZE, SIZE)
        brightness = cv2.log(cv2.cvtColor(small, cv2.COLOR_BGR2GRAY).astype(np.float32) + 16)
        slope = np.stack([cv2.Sobel(brightness, cv2.CV_32F, *axis, scale=1 / 8) for axis in ((1, 0), (0, 1))])
        steepness = slope[0] ** 2 + slope[1] ** 2
        edges = slope * np.sqrt(steepness) / (steepness + _EDGE**2)
        texture = blur(brightness, 1) - blur(brightness, 4)
        changed = (
            np.zeros_like(texture) if self._texture is None else np.minimum(abs(texture - self._texture) / 0.04, 1)
        )
        self._texture = texture

        counts = np.ones((SIZE, SIZE), np.float32)
        scale = SIZE / np.array(image.shape[1::-1])
        for x, y, radius in suns:
            middle, axes = np.rint([(x, y) * scale, 2 * radius * scale + 0.04 * SIZE]).astype(int).tolist()
            cv2.ellipse(counts, middle, axes, 0, 0, 360, 0, -1)
        # Without the network, only the black beyond the lens is known for an obstacle, and colour must tell the sky.
        obstacle = segmentation.obstacle if segmentation else (brightness < np.log(32)).astype(np.float32)
        blue = (1 - obstacle) * (1 - (segmentation.cloud if segmentation else by_ratio(small.astype(np.float32))))
        self.weight[:] = np.minimum(self.weight + counts, _MOST_FRAMES)
        self.means += counts / np.maximum(self.weight, 1) * (np.stack([*edges, obstacle, blue, changed]) - self.means)

    def sky(self) -> Mask | None:
        """(SIZE, SIZE), true on sky, or `None` while too little of it has plainly been seen."""
        along_x, along_y, obstacle, blue, changed = self.means
        lasting = np.hypot(along_x, along_y) * self.weight / (self.weight + _DOUBT_FRAMES)
        surely_sky = (obstacle < 0.25) & (blur(lasting, 1.5) < 0.2) & ((blue > 0.1) | (blur(changed, 2) > 0.2))
        surely_not = (obstacle > 0.7) | (blur(lasting, 1) > 0.5)
        seeds = np.where(surely_not, 2, _largest(_shrunk(surely_sky, 2), share=0.03)).astype(np.int32)
        relief = cv2.convertScaleAbs(blur(lasting, 1) + 0.3 * obstacle, alpha=200)
        labels = cv2.watershed(cv2.merge([np.pad(relief, 1)] * 3), np.pad(seeds, 1))[1:-1, 1:-1]
        sky = _largest(_shrunk(labels == 1, 1), share=0.1)
        return sky if sky.sum() > 0.5 * (obstacle < 0.5).sum() else None


def _shrunk(region: Mask, by_px: int) -> Mask:
    return cv2.erode(region.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * by_px + 1,) * 2)) > 0


def _largest(region: Mask, share: float) -> Mask:
    """Its parts that are at least this share of the largest."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(region.view(np.uint8), connectivity=4)
    areas = stats[:, cv2.CC_STAT_AREA]
    return region & (areas >= share * areas[1:].max(initial=0))[labels]
