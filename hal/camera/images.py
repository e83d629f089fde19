"""Pictures in files or in memory, read whole or not at all.

Pillow decodes them. OpenCV is faster, but it has no way to read a size first, and its codecs print to stderr.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO
from pathlib import Path
from threading import Lock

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
_NAMELESS = "the picture"
_ONE_AT_A_TIME = Lock()  # `catch_warnings` is not safe among threads, and several great pictures would fill a Pi.


class ImageError(InputError):
    """A file gives no picture. `reason` is a word or two to count such files by."""

    reason: str


def read_image(path: Path) -> NDArray[np.uint8]:
    """The picture as (height, width, 3), blue first. EXIF rotation is ignored: a lens is calibrated on the sensor."""
    with _opened(path) as picture:
        return _whole(picture, path, path.read_bytes, picture.size)


def decode_image(data: bytes, width_px: int) -> NDArray[np.uint8]:
    """As `read_image`, from any thread, and scaled down to `width_px` if it is wider."""
    with _ONE_AT_A_TIME, _opened(BytesIO(data)) as picture:
        return _whole(picture, _NAMELESS, lambda: data, size_within(*picture.size, width_px))


def size_within(width: int, height: int, width_px: int) -> tuple[int, int]:
    """The (width, height) of the same shape that is no wider than `width_px`."""
    return (width_px, max(1, round(height * width_px / width))) if width > width_px else (width, height)


def is_too_large(width: int, height: int) -> bool:
    return width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX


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
def _opened(source: Path | BytesIO) -> Iterator[Image.Image]:
    """Read only the header, and turn whatever goes wrong, now or while decoding, into an `ImageError`."""
    name = source if isinstance(source, Path) else _NAMELESS
    try:
        if isinstance(source, Path):
            if not source.is_file():
                raise _refusal(name, "unreadable")
            if source.stat().st_size > MAX_FILE_BYTES:  # Some formats are read whole before their size is known.
                raise _refusal(name, "too large")
        # Pillow warns of odd metadata and of great sizes. The first is harmless, and the second is checked here.
        with warnings.catch_warnings(action="ignore"), Image.open(source, formats=_FORMATS) as picture:
            yield picture
    except Image.DecompressionBombError as error:
        raise _refusal(name, "too large") from error
    except PermissionError as error:
        raise _refusal(name, "unreadable") from error
    except (OSError, SyntaxError, ValueError, TypeError, EOFError, OverflowError) as error:
        raise _refusal(name, "truncated" if "truncated" in str(error).lower() else "corrupt") from error


def _whole(
    picture: Image.Image, name: Path | str, data: Callable[[], bytes], size: tuple[int, int]
) -> NDArray[np.uint8]:
    if is_too_large(*picture.size):
        raise _refusal(name, "too large")
    is_jpeg = picture.format in ("JPEG", "MPO")
    if is_jpeg and not jpeg_ends(data()):
        raise _refusal(name, "truncated")
    image = _decode(picture, size)
    if is_jpeg and (image[-1] == _JPEG_FILL).all() and not (image[0] == _JPEG_FILL).all():
        raise _refusal(name, "truncated")
    return image


def _decode(picture: Image.Image, size: tuple[int, int]) -> NDArray[np.uint8]:
    if picture.size != size:
        picture.draft(None, size)  # A JPEG is decoded at a half, a quarter or an eighth, for much less work.
    if picture.mode.startswith("I"):  # 16-bit grey, which `convert` would clip to white rather than scale.
        picture = Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    if picture.mode != "RGB":
        picture = picture.convert("RGB")
    if picture.size != size:
        picture = picture.resize(size, Image.Resampling.HAMMING)
    pixels = bytearray(picture.tobytes("raw", "BGR"))
    return np.frombuffer(pixels, np.uint8).reshape(picture.height, picture.width, 3)


def jpeg_ends(data: bytes | bytearray) -> bool:
    """Whether an end marker follows the first scan. A power cut can leave zeros there, which decode without error."""
    position = len(_JPEG_START)
    # Step over the header's segments, since a thumbnail among them has an end marker of its own.
    while data.startswith(b"\xff", position) and not data.startswith(_JPEG_SCAN, position):
        is_padding = data.startswith(b"\xff\xff", position)
        position += 1 if is_padding else 2 + int.from_bytes(data[position + 2 : position + 4])
    return data.rfind(_JPEG_END, position) >= 0


def _refusal(name: Path | str, reason: str) -> ImageError:
    error = ImageError(f"{name} is {reason}; {_ADVICE[reason]}")
    error.reason = reason
    return error
