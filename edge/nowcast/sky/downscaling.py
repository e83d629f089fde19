"""A large frame is made small once, for all who look at it."""

from dataclasses import dataclass
from typing import Self

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Image
from edge.nowcast.kernels.filters import binned
from edge.nowcast.sky.lens import scaled

_LEAST_PX = 480
"""Of the shorter side. Nothing needs finer detail than this."""


@dataclass(frozen=True)
class DownscaledFrame:
    """`image` is `factor` times smaller than the frame, whose width and height are `frame_px`."""

    image: Image
    factor: int
    frame_px: tuple[int, int]

    @classmethod
    def of(cls, frame: Image) -> Self:
        factor = 2 ** max((min(frame.shape[:2]) // _LEAST_PX).bit_length() - 1, 0)
        return cls(binned(frame, factor) if factor > 1 else frame, factor, (frame.shape[1], frame.shape[0]))

    def lens(self, of_the_frame: Lens) -> Lens:
        return scaled(of_the_frame, 1 / self.factor) if self.factor > 1 else of_the_frame

    def in_the_frame(self, pixels: Floats) -> Floats:
        return (pixels + 0.5) * self.factor - 0.5
