"""Decode the bytes of a picture, whole or not at all.

Pillow reads every header, and decodes pictures of up to 8 bits. OpenCV decodes the deeper ones, since Pillow drops the
low byte of 16-bit colour and opens no floating-point colour. It also decodes WebP, of which Pillow would hold four
copies in memory.
"""

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from threading import Lock
from typing import Any, BinaryIO

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.ExifTags import Base as Tag

from hal.errors import InputError

KINDS = "JPEG, PNG, TIFF, WebP, BMP, PGM or PPM"
FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")
MAX_PIXELS = 64_000_000  # Admits the largest sensors sold for the Pi.
MAX_SIDE_PX = 32_000  # OpenCV warps nothing wider than a 16-bit index.
MAX_FILE_BYTES = 400_000_000  # The most pixels, in 16-bit colour and uncompressed.
AS_STORED = 1
"""The EXIF orientation of a picture that needs no turning."""
DECODE_ERRORS = (OSError, SyntaxError, ValueError, TypeError, EOFError, OverflowError, LookupError, struct.error)

_BLOCK_ROWS = 64  # Pixels copied from Pillow in blocks stay in the cache, and need no second whole copy.
_PNG_DEPTH_AT = 24
_NETPBM_MAXIMUM = re.compile(rb"P[2356](?:(?:\s|#[^\r\n]*[\r\n])+(\d+)){3}")  # It follows the width and the height.
_TIFF_WHITE_IS_ZERO, _TIFF_CMYK, _TIFF_IN_PLANES = 0, 5, 2
_JPEG_FILL = 128  # The grey that libjpeg paints, with no error, where a scan's data stops short.
_ADVICE = {
    "unreadable": "check the path and its permissions",
    "corrupt": f"give an undamaged {KINDS} picture, or save it again as PNG",
    "truncated": "copy it again",
    "unsupported": "save it as PNG, or as a TIFF with interleaved samples in which 0 is black",
    "too large": "scale it down to at most 64 megapixels, 32,000 pixels a side and 400 MB",
}
_DECODE_LOCK = Lock()  # `catch_warnings` is not safe among threads, and several large pictures would fill a Pi.

# OpenCV would print its own lines about a broken picture or video. Its log level moved between releases.
getattr(cv2.utils, "logging", cv2).setLogLevel(0)


class ImageError(InputError):
    """A picture cannot be read. `reason` is a short label by which such pictures are counted."""

    def __init__(self, reason: str, name: object = "the picture") -> None:
        super().__init__(f"{name} is {reason}; {_ADVICE[reason]}")
        self.reason = reason


@dataclass(frozen=True)
class Encoding:
    """What a picture's header says about its pixels."""

    format: str | None
    size: tuple[int, int]
    """Width and height, as stored."""
    maximum: int
    """The largest value that a sample can have. Above 255, the samples have to be scaled to bytes."""
    lens_orientation: int = AS_STORED
    """The EXIF orientation in which it is decoded and lenses are calibrated. Both libraries turn only a TIFF."""


def decode_image(data: bytes, width_px: int) -> NDArray[np.uint8]:
    """Decode a snapshot to (height, width, 3), blue first, and scale it down to `width_px` if it is wider."""
    file = BytesIO(data)
    with _DECODE_LOCK, as_image_error("the picture"):
        encoding = read_encoding(file)
        size = size_within(*upright_size(encoding.size, encoding.lens_orientation), width_px)
        samples = read_samples(file, encoding, size)
        # Snapshots come one by one, and a white level that followed each would make the brightness jump.
        image = to_bytes(samples, full_scale(samples, encoding))
    return np.array(Image.fromarray(image).resize(size, Image.Resampling.HAMMING))


@contextmanager
def as_image_error(name: object) -> Iterator[None]:
    """Turn whatever goes wrong while a picture is read into an `ImageError` that names it."""
    try:
        # Pillow warns of odd metadata and of large sizes. The first is harmless, and the second is checked here.
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImageError as error:
        raise ImageError(error.reason, name) from None
    except Image.DecompressionBombError as error:
        raise ImageError("too large", name) from error
    except PermissionError as error:
        raise ImageError("unreadable", name) from error
    except (*DECODE_ERRORS, cv2.error) as error:
        raise ImageError("truncated" if "truncated" in str(error).lower() else "corrupt", name) from error


def read_encoding(file: BinaryIO) -> Encoding:
    """Read the header of a newly opened picture, and refuse one that is too large to decode."""
    start = file.read(2**16)
    if start.startswith((b"II", b"MM")):
        encoding = _tiff_encoding(file, start)
    else:
        picture = Image.open(file, formats=FORMATS)
        maximum = 255
        if picture.format == "PNG":
            maximum = 2 ** start[_PNG_DEPTH_AT] - 1
        elif declared := _NETPBM_MAXIMUM.match(start):
            maximum = int(declared[1])
        encoding = Encoding(picture.format, picture.size, maximum)
    if is_too_large(*encoding.size):
        raise ImageError("too large")
    return encoding


def _tiff_encoding(file: BinaryIO, start: bytes) -> Encoding:
    """Read a TIFF's tags without opening it as a picture, which Pillow cannot do for every type of sample."""
    tags: Any = Image.Exif()
    tags.endian = "<" if start.startswith(b"II") else ">"
    tags.bigtiff = start.startswith(b"II+")
    tags.load_from_fp(file, *struct.unpack_from(tags.endian + ("8xQ" if tags.bigtiff else "4xI"), start))
    photometric = tags.get(Tag.PhotometricInterpretation)
    bits = int(np.clip(tags.get(Tag.BitsPerSample, 1), 1, 64).max())
    in_planes = tags.get(Tag.PlanarConfiguration) == _TIFF_IN_PLANES and tags.get(Tag.SamplesPerPixel, 1) > 1
    if bits > 8 and (in_planes or photometric == _TIFF_WHITE_IS_ZERO):  # OpenCV gives wrong pixels, and no error.
        raise ImageError("unsupported")
    maximum = 255 if photometric == _TIFF_CMYK else 2**bits - 1  # Only Pillow reads CMYK, and it gives bytes.
    return Encoding("TIFF", (tags[Tag.ImageWidth], tags[Tag.ImageLength]), maximum, orientation_in(tags))


def orientation_in(exif: Image.Exif) -> int:
    """The EXIF orientation, from 1 to 8. A missing or impossible one counts as `AS_STORED`."""
    orientation = exif.get(Tag.Orientation, AS_STORED)
    return int(orientation) if orientation in range(1, 9) else AS_STORED


def read_samples(file: BinaryIO, encoding: Encoding, least_size: tuple[int, int] | None = None) -> NDArray[Any]:
    """Decode a picture to (height, width, channels), blue first, without alpha and in its own type of sample.

    With `least_size`, a JPEG is decoded at a half, a quarter or an eighth if that is enough, for much less work.
    """
    if encoding.maximum > 255 or encoding.format == "WEBP":
        return _decode_with_opencv(file, encoding)
    file.seek(0)
    is_jpeg = encoding.format in ("JPEG", "MPO")
    if is_jpeg and not jpeg_ends(file.read()):
        raise ImageError("truncated")
    picture: Image.Image = Image.open(file, formats=FORMATS)
    if least_size:
        picture.draft(None, least_size)
    picture.load()
    if picture.mode != "RGB":
        picture = picture.convert("RGB")
    width, height = picture.size
    image = np.empty((height, width, 3), np.uint8)
    for top in range(0, height, _BLOCK_ROWS):
        block = picture.crop((0, top, width, min(top + _BLOCK_ROWS, height)))
        image[top : top + _BLOCK_ROWS].ravel()[:] = np.frombuffer(block.tobytes("raw", "BGR"), np.uint8)
    if is_jpeg and (image[-1] == _JPEG_FILL).all() and not (image[0] == _JPEG_FILL).all():
        raise ImageError("truncated")
    return image


def _decode_with_opencv(file: BinaryIO, encoding: Encoding) -> NDArray[Any]:
    if encoding.format == "PNG":
        Image.open(file).verify()  # OpenCV's libpng would print its own line about any damage.
    file.seek(0)
    samples = cv2.imdecode(np.frombuffer(file.read(), np.uint8), cv2.IMREAD_UNCHANGED)
    if samples is None:
        raise ImageError("corrupt")
    if encoding.format == "TIFF" and encoding.maximum < 65535:  # OpenCV shifts 10, 12 or 14 bits to the top of 16.
        samples //= 65536 // (encoding.maximum + 1)
    return np.atleast_3d(samples)[..., :3]


def full_scale(samples: NDArray[Any], encoding: Encoding) -> float:
    """The value of white in a picture that uses the whole range of its type of sample."""
    return 1 if samples.dtype.kind == "f" else min(encoding.maximum, np.iinfo(samples.dtype).max)


def to_bytes(samples: NDArray[Any], white: float) -> NDArray[np.uint8]:
    """Scale samples to (height, width, 3) bytes. Values above `white` are clipped, and NaN is black."""
    if samples.dtype == np.uint8 and samples.shape[2] == 3:
        return samples
    # Integers keep their top eight bits, which is exact whether a byte was widened by shifting or by scaling.
    is_rounded = samples.dtype.kind == "f" or white < 255
    image = np.empty((*samples.shape[:2], 3), np.uint8)
    with np.errstate(all="ignore"):
        for index, row in enumerate(samples):  # The whole picture in floats could take gigabytes.
            scaled = row * (255 / white) + 0.5 if is_rounded else row * (256 / (white + 1))
            image[index] = np.fmax(scaled, 0).clip(max=255)
    return image


def jpeg_ends(data: bytes | bytearray) -> bool:
    """Whether an end marker follows the first scan. A power cut can leave zeros there, which decode without error."""
    position = 2
    # Step over the header's segments up to the scan, since a thumbnail among them has an end marker of its own.
    while data.startswith(b"\xff", position) and not data.startswith(b"\xff\xda", position):
        is_padding = data.startswith(b"\xff\xff", position)
        position += 1 if is_padding else 2 + int.from_bytes(data[position + 2 : position + 4])
    return data.rfind(b"\xff\xd9", position) >= 0


def upright_size(size: tuple[int, int], orientation: int) -> tuple[int, int]:
    """The width and height of a picture after it has been turned by its EXIF orientation."""
    return size[::-1] if orientation >= 5 else size


def size_within(width: int, height: int, width_px: int) -> tuple[int, int]:
    """The (width, height) of the same shape that is no wider than `width_px`."""
    return (width_px, max(1, round(height * width_px / width))) if width > width_px else (width, height)


def is_too_large(width: int, height: int) -> bool:
    return width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX
