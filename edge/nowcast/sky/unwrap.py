"""Lay a frame onto the sky plane, and know which parts of the plane it shows."""

import cv2
import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Grid, Image, Mask, Picture
from edge.nowcast.kernels.interpolation import interpolated, interpolated_colours
from edge.nowcast.kernels.warp import averaged_image
from edge.nowcast.sky import lens as optics
from edge.nowcast.sky.plane import MAX_ZENITH_DEG, Plane
from models.clouds import Segmentation

_WORKING_PX_PER_RAD = 110
"""Frames are first averaged down to about this scale: finer than the plane out to 55° from the zenith."""


class Unwrapper:
    """The map from one camera's frames to the plane, computed once. `mask` is true on sky, at any scale."""

    def __init__(self, lens: Lens, frame_shape: tuple[int, ...], mask: Mask | None = None) -> None:
        height, width = frame_shape[:2]
        self.lens = lens
        self.frame_shape = frame_shape
        self._shrink = max(round(lens.radial_px[0] / _WORKING_PX_PER_RAD - 0.25), 1)
        self._size = (width // self._shrink, height // self._shrink)

        # A narrow lens gets a smaller plane, which leaves out the tips of the frame's corners.
        edges = optics.unproject(lens, np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]) * (width, height))
        reach_deg = min(lens.max_zenith_deg, MAX_ZENITH_DEG, np.degrees(np.arccos(edges[:, 2].min())) + 5)
        self.plane = Plane.reaching(reach_deg)
        bands = (np.s_[top : top + 32, :] for top in range(0, self.plane.size, 32))  # All at once would take 20 MB.
        projected = (optics.project(lens, self.plane.directions(band)).astype(np.float32) for band in bands)
        self._pixels = np.concatenate([np.moveaxis(band, -1, 0) for band in projected], axis=1)
        """The x and y in the frame of each pixel of the plane: (2, size, size)."""
        self._frame_px = (width, height)
        x, y = (self._pixels + 0.5) / self._shrink - 0.5
        self._in_the_frame = (x >= 0) & (x <= self._size[0] - 1) & (y >= 0) & (y <= self._size[1] - 1)
        self._unmasked = self._in_the_frame & (self.plane.height > np.cos(np.radians(reach_deg)))
        self.hide(mask)

    def hide(self, mask: Mask | None) -> None:
        """Take another mask."""
        self.mask = mask
        self._open = self._unmasked
        if mask is not None:
            sky = cv2.resize(mask.view(np.uint8) * np.uint8(255), self._frame_px, interpolation=cv2.INTER_NEAREST)
            self._open = self._open & (self._unwrapped(cv2.merge([self._shrunk(sky)] * 3))[0] > 250.5)

    def picture(self, image: Image) -> Picture:
        """The frame on the plane. It is black where the frame does not reach."""
        # The plane's middle is coarser than the frame, so a little blur keeps it from aliasing.
        return np.moveaxis(self._unwrapped(cv2.GaussianBlur(self._shrunk(image), (3, 3), 0.7)), 0, -1)

    def segmentation(self, of_the_frame: Segmentation) -> Segmentation:
        """The network's chances on the plane. They are steps of 1/256, so they lose nothing as a picture's bytes."""
        levels = cv2.merge([cv2.convertScaleAbs(grid, alpha=256) for grid in vars(of_the_frame).values()])
        chances = interpolated_colours(levels, self._pixels, self._scale_of(levels), self._in_the_frame)
        chances *= 1 / 256
        return Segmentation(*chances)

    def grid(self, values: Grid, step: int = 1) -> Grid:
        """Values that cover the whole frame, at any scale, on every `step`-th pixel of the plane."""
        return interpolated(values[None], *self._pixels[:, ::step, ::step], scale=self._scale_of(values))[0]

    def visible(self, sun: Floats) -> Mask:
        """Where the plane shows sky: in the frame, high enough, not masked and not behind the shadow band."""
        if not self.lens.shadow_band_px:
            return self._open
        return self._open & ~optics.behind_band(self.lens, np.moveaxis(self._pixels, 0, -1), sun)

    def _shrunk(self, image: Image) -> Image:
        if self._shrink == 1:
            return image
        width, height = self._size
        return averaged_image(image[: height * self._shrink, : width * self._shrink], height, width)

    def _unwrapped(self, shrunk: Image) -> Grid:
        return interpolated_colours(shrunk, self._pixels, (1 / self._shrink,) * 2, self._in_the_frame)

    def _scale_of(self, grid: Grid | Image) -> tuple[float, float]:
        return grid.shape[1] / self._frame_px[0], grid.shape[0] / self._frame_px[1]
