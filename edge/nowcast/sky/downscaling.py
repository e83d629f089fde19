"""A large frame is made small once, for all who look at it."""

from dataclasses import dataclass
from typing import Self

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Image
from edge.nowcast.kernels.warp import averaged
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
        height, width = frame.shape[:2]
        factor = 2 ** max((min(height, width) // _LEAST_PX).bit_length() - 1, 0)
        whole = frame[: height - height % factor, : width - width % factor]
        return cls(averaged(whole, height // factor, width // factor), factor, (width, height))

    def lens(self, of_the_frame: Lens) -> Lens:
        return scaled(of_the_frame, 1 / self.factor) if self.factor > 1 else of_the_frame

    def in_the_frame(self, pixels: Floats) -> Floats:
        return (pixels + 0.5) * self.factor - 0.5
