"""Lay a frame onto the sky plane, and know which parts of the plane it shows."""

import cv2
import numpy as np

from edge.arrays import Floats, Grid, Image, Mask
from edge.config.sections import Lens
from edge.kernels.warp import sample
from edge.sky import lens as optics
from edge.sky.plane import MAX_ZENITH_DEG, Plane

_WORKING_PX_PER_RAD = 110
"""Frames are first averaged down to about this scale: finer than the plane out to 55° from the zenith."""


class Unwrapper:
    """The map from one camera's frames to the plane, computed once. `mask` is true on sky, at any scale."""

    def __init__(self, lens: Lens, frame_shape: tuple[int, ...], mask: Mask | None = None) -> None:
        height, width = frame_shape[:2]
        self._lens = lens
        self._shrink = max(round(lens.radial_px[0] / _WORKING_PX_PER_RAD - 0.25), 1)
        self._size = (width // self._shrink, height // self._shrink)

        # A narrow lens gets a smaller plane, which leaves out the tips of the frame's corners.
        edges = optics.unproject(lens, np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]) * (width, height))
        reach_deg = min(lens.max_zenith_deg, MAX_ZENITH_DEG, np.degrees(np.arccos(edges[:, 2].min())) + 5)
        self.plane = Plane.reaching(reach_deg)
        bands = np.array_split(self.plane.directions, 8)  # All at once, the intermediate results would take 20 MB.
        self._pixels = np.concatenate([optics.project(lens, band).astype(np.float32) for band in bands])
        self._map = cv2.convertMaps((self._pixels + 0.5) / self._shrink - 0.5, None, cv2.CV_16SC2)

        self._in_frame = cv2.split((self._pixels + 0.5) / np.array([width, height], np.float32))
        self._frame_px, self._high_enough = (width, height), self.plane.height > np.cos(np.radians(reach_deg))
        self.hide(mask)

    def hide(self, mask: Mask | None) -> None:
        """Take another mask."""
        sky = np.full((1, 1), 255, np.uint8) if mask is None else mask.view(np.uint8) * np.uint8(255)
        unmasked = self._remap(cv2.resize(sky, self._frame_px, interpolation=cv2.INTER_NEAREST)) > 250
        self._open = unmasked & self._high_enough

    def picture(self, image: Image) -> Grid:
        """The frame on the plane: (size, size, 3), blue first, 0 to 255."""
        # The plane's middle is coarser than the frame, so a little blur keeps it from aliasing.
        return self._remap(image, soften=True).astype(np.float32)

    def grid(self, values: Grid) -> Grid:
        """Values that cover the whole frame, at any scale, on the plane."""
        x, y = self._in_frame[0] * values.shape[1] - 0.5, self._in_frame[1] * values.shape[0] - 0.5
        return sample(values, x, y, outside=None)

    def visible(self, sun: Floats) -> Mask:
        """Where the plane shows sky: in the frame, high enough, not masked and not behind the shadow band."""
        if not self._lens.shadow_band_px:
            return self._open
        return self._open & ~optics.behind_band(self._lens, self._pixels, sun)

    def _remap(self, image: Image, *, soften: bool = False) -> Image:
        width, height = self._size
        whole = image[: height * self._shrink, : width * self._shrink]
        small = cv2.resize(whole, self._size, interpolation=cv2.INTER_AREA)
        if soften:
            small = cv2.GaussianBlur(small, (3, 3), 0.7)
        return cv2.remap(small, *self._map, cv2.INTER_LINEAR)
