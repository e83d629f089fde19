"""Read picture files of any depth and any EXIF orientation as bytes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hal.camera import images
from hal.camera.images import Encoding, ImageError

SUFFIXES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm", ".pbm"}

_BYTE_REPEATED = 257  # An 8-bit picture saved in 16 bits holds only multiples of this, however dark it is.
_MIN_DISTINCT_MULTIPLES = 8  # With this many different multiples of 257, chance is ruled out.
_FLOAT_PERCENTILE = 99  # In floats the sun may be far brighter than white,
_FLOAT_HEADROOM = 2  # and cloud a little.


@dataclass(frozen=True)
class Header:
    encoding: Encoding
    orientation: int

    @property
    def upright_size(self) -> tuple[int, int]:
        return images.upright_size(self.encoding.size, self.orientation)

    def is_upright_in(self, frame_px: tuple[int, int] | None) -> bool | None:
        """Whether a frame of this width and height has the turned picture's shape. None if shapes do not tell."""
        width, height = self.upright_size
        if not frame_px or (width, height) == self.encoding.size or frame_px[0] == frame_px[1]:
            return None
        return (frame_px[0] > frame_px[1]) == (width > height)


@contextmanager
def open_picture(path: Path) -> Iterator[tuple[BinaryIO, Encoding]]:
    """Open a picture that is within the limits on size. Any failure, also while it is read, is an `ImageError`."""
    with images.as_image_error(path):
        if not path.is_file():
            raise ImageError("unreadable")
        if path.stat().st_size > images.MAX_FILE_BYTES:
            raise ImageError("too large")
        with path.open("rb") as file:
            yield file, images.read_encoding(file)


def read_header(path: Path) -> Header:
    """Read a picture's encoding and orientation. Damaged EXIF counts as none, so that the picture can still be read."""
    with open_picture(path) as (file, encoding):
        with suppress(*images.DECODE_ERRORS):
            return Header(encoding, images.orientation_in(Image.open(file).getexif()))
        return Header(encoding, encoding.lens_orientation)


def read_image(path: Path, white: float | None = None, orientation: int | None = None) -> NDArray[np.uint8]:
    """Read a picture as (height, width, 3), blue first.

    `white` is the value of white if it has more than 8 bits; by default its own samples tell. It is turned as if it
    had the EXIF `orientation`, by default its `lens_orientation`.
    """
    with open_picture(path) as (file, encoding):
        samples = images.read_samples(file, encoding)
    image = images.to_bytes(samples, white or _white_level(samples, encoding))
    applied = encoding.lens_orientation
    if orientation is None or orientation == applied:
        return image
    stored = upright(image, {6: 8, 8: 6}.get(applied, applied))  # Each of the other orientations undoes itself.
    return upright(stored, orientation)


def read_upright(path: Path, white: float | None = None) -> NDArray[np.uint8]:
    """Read a picture as a viewer shows it."""
    return read_image(path, white, read_header(path).orientation)


def read_white_level(path: Path) -> float:
    with open_picture(path) as (file, encoding):
        return _white_level(images.read_samples(file, encoding), encoding)


def upright(image: NDArray[np.uint8], orientation: int) -> NDArray[np.uint8]:
    """Turn a stored `image` as a viewer does for this EXIF orientation."""
    if orientation >= 5:
        image = image.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        image = image[:, ::-1]
    if orientation in (3, 4, 7, 8):
        image = image[::-1]
    return np.ascontiguousarray(image)


def _white_level(samples: NDArray[Any], encoding: Encoding) -> float:
    """The value of white: what the file says, or else the top of the narrowest usual range that holds the samples.

    A 16-bit file seldom says that its sensor filled only 10, 12 or 14 bits.
    """
    if encoding.maximum < 65535:
        return encoding.maximum
    if samples.dtype.kind == "f":
        sparse = np.nan_to_num(samples[::4, ::16].astype(float), posinf=0)
        bright = np.percentile(sparse, _FLOAT_PERCENTILE)
        return 1 if bright <= _FLOAT_HEADROOM else _even_depth_maximum(int(bright))
    full_scale = images.full_scale(samples, encoding)
    from_bytes = full_scale == 65535 and not any((row % _BYTE_REPEATED).any() for row in samples)
    if from_bytes and len(np.unique(samples)) >= _MIN_DISTINCT_MULTIPLES:
        return full_scale
    return min(_even_depth_maximum(int(samples.max(initial=255))), full_scale)


def _even_depth_maximum(peak: int) -> int:
    """The largest value of the smallest even bit depth that holds `peak`."""
    bits = peak.bit_length()
    return 2 ** (bits + bits % 2) - 1
