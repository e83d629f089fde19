"""Picture files, read whole or not at all.

Pillow decodes them. OpenCV is faster, but it has no way to read a size first, and its codecs print to stderr.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from hal.camera.stamps import time_in_name
from hal.errors import InputError

SUFFIXES = frozenset({".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp"})
MAX_PIXELS = 64_000_000  # Admits the largest sensors sold for the Pi.
MAX_SIDE_PX = 32_000  # OpenCV warps nothing wider than a 16-bit index.
MAX_FILE_BYTES = 400_000_000  # The most pixels, in 16-bit colour and uncompressed.

_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP")
_JPEG_START, _JPEG_SCAN, _JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"
_JPEG_FILL = 128  # The grey that libjpeg paints, with no error, where a scan's data stops short.
_ADVICE = {
    "unreadable": "check the path and its permissions",
    "corrupt": "give an undamaged JPEG, PNG, TIFF, WebP or BMP picture",
    "truncated": "copy it again",
    "too large": f"scale it down to at most {MAX_PIXELS // 10**6} megapixels, {MAX_SIDE_PX:,} pixels a side "
    f"and {MAX_FILE_BYTES // 10**6} MB",
}


class ImageError(InputError):
    """A file gives no picture. `reason` is a word or two to count such files by."""

    reason: str


def read_image(path: Path) -> NDArray[np.uint8]:
    """The picture as (height, width, 3), blue first. EXIF rotation is ignored: a lens is calibrated on the sensor."""
    with _opened(path) as picture:
        if picture.width * picture.height > MAX_PIXELS or max(picture.size) > MAX_SIDE_PX:
            raise _refusal(path, "too large")
        is_jpeg = picture.format in ("JPEG", "MPO")
        if is_jpeg and not _jpeg_ends(path.read_bytes()):
            raise _refusal(path, "truncated")
        image = _decode(picture)
    if is_jpeg and (image[-1] == _JPEG_FILL).all() and not (image[0] == _JPEG_FILL).all():
        raise _refusal(path, "truncated")
    return image


def time_in_exif(path: Path) -> datetime | None:
    """When the camera says that it took the picture. Naive unless it also gives its offset from UTC."""
    try:
        with _opened(path) as picture:
            # Asking a PNG for EXIF that is not in its header would decode all of it.
            if picture.format == "PNG" and "exif" not in picture.info:
                return None
            tags = picture.getexif().get_ifd(ExifTags.IFD.Exif)
    except ImageError:
        return None
    day, _, time = str(tags.get(ExifTags.Base.DateTimeOriginal, "")).strip("\0 ").partition(" ")
    return time_in_name(f"{day.replace(':', '-')}T{time}{tags.get(ExifTags.Base.OffsetTimeOriginal, '')}")


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    """Read only the header, and turn whatever goes wrong, now or while decoding, into an `ImageError`."""
    try:
        if not path.is_file():
            raise _refusal(path, "unreadable")
        if path.stat().st_size > MAX_FILE_BYTES:  # Some formats are read whole before their size is known.
            raise _refusal(path, "too large")
        # Pillow warns of odd metadata and of great sizes. The first is harmless, and the second is checked here.
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as picture:
            yield picture
    except Image.DecompressionBombError as error:
        raise _refusal(path, "too large") from error
    except PermissionError as error:
        raise _refusal(path, "unreadable") from error
    except (OSError, SyntaxError, ValueError, TypeError, EOFError, OverflowError) as error:
        raise _refusal(path, "truncated" if "truncated" in str(error).lower() else "corrupt") from error


def _decode(picture: Image.Image) -> NDArray[np.uint8]:
    if picture.mode.startswith("I"):  # 16-bit grey, which `convert` would clip to white rather than scale.
        picture = Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    if picture.mode != "RGB":
        picture = picture.convert("RGB")
    pixels = bytearray(picture.tobytes("raw", "BGR"))
    return np.frombuffer(pixels, np.uint8).reshape(picture.height, picture.width, 3)


def _jpeg_ends(data: bytes) -> bool:
    """Whether an end marker follows the first scan. A power cut can leave zeros there, which decode without error."""
    position = len(_JPEG_START)
    # Step over the header's segments, since a thumbnail among them has an end marker of its own.
    while data.startswith(b"\xff", position) and not data.startswith(_JPEG_SCAN, position):
        is_padding = data.startswith(b"\xff\xff", position)
        position += 1 if is_padding else 2 + int.from_bytes(data[position + 2 : position + 4])
    return data.rfind(_JPEG_END, position) >= 0


def _refusal(path: Path, reason: str) -> ImageError:
    error = ImageError(f"{path} is {reason}; {_ADVICE[reason]}")
    error.reason = reason
    return error
