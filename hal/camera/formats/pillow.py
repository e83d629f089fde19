"""Pictures that Pillow decodes as they are, taken from it without a second whole copy."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hal.camera.formats import Block, Raster, row_ranges


def decode_bytes(picture: Image.Image, size: tuple[int, int] | None) -> NDArray[np.uint8]:
    """A picture of up to 8 bits as (height, width, 3), blue first, and scaled to `size` if that is given."""
    if picture.mode[0] in "IF":
        raise ValueError("its samples would be clipped")
    if size and picture.size != size:
        picture.draft(None, size)  # A JPEG is decoded at a half, a quarter or an eighth, for much less work.
    picture.load()
    if size and picture.size != size:
        picture = (picture if picture.mode == "RGB" else picture.convert("RGB")).resize(size, Image.Resampling.HAMMING)
    image = np.empty((picture.height, picture.width, 3), np.uint8)
    for top, bottom in row_ranges(*picture.size):
        rows = picture if bottom - top == picture.height else picture.crop((0, top, picture.width, bottom))
        pixels = (rows if rows.mode == "RGB" else rows.convert("RGB")).tobytes("raw", "BGR")
        image[top:bottom] = np.frombuffer(pixels, np.uint8).reshape(-1, picture.width, 3)
    return image


def pillow_raster(picture: Image.Image) -> Raster | None:
    """For grey of more than 8 bits, which `convert` would clip to white rather than scale. Otherwise None."""
    if picture.mode[0] not in "IF":
        return None

    def blocks() -> Iterator[Block]:
        for top, bottom in row_ranges(*picture.size):
            yield Block(top, np.asarray(picture.crop((0, top, picture.width, bottom)))[..., None])

    return Raster(picture.size, np.dtype(np.float32 if picture.mode == "F" else np.uint16), 1, blocks)
