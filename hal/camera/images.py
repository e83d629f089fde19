"""Pictures in files or in memory, read whole or not at all.

Pillow decodes them. OpenCV is faster, but it has no way to read a size first, and its codecs print to stderr.
"""

import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from threading import Lock
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from hal.camera.formats import Raster
from hal.camera.formats.netpbm import netpbm_raster
from hal.camera.formats.opencv import decode_webp
from hal.camera.formats.pillow import decode_bytes, pillow_raster
from hal.camera.formats.png import png_exif, png_raster
from hal.camera.formats.tiff import tiff_raster, tiff_tags
from hal.camera.formats.tiff_strips import MAX_STRIP_BYTES, StripTooLargeError
from hal.camera.levels import full_scale, to_bytes, white_level
from hal.camera.orientation import AS_STORED, ORIENTATIONS, inverse, upright, upright_size
from hal.errors import InputError

SUFFIXES = frozenset({".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm", ".pbm"})
KINDS = "JPEG, PNG, TIFF, WebP, BMP, PGM or PPM"
MAX_PIXELS = 64_000_000  # Admits the largest sensors sold for the Pi.
MAX_SIDE_PX = 32_000  # OpenCV warps nothing wider than a 16-bit index.
MAX_FILE_BYTES = 400_000_000  # The most pixels, in 16-bit colour and uncompressed.

_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")
_JPEG_START, _JPEG_SCAN, _JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"
_JPEG_FILL = 128  # The grey that libjpeg paints, with no error, where a scan's data stops short.
_LARGE_WEBP_PIXELS = 24_000_000
_DECODE_ERRORS = (
    OSError,
    SyntaxError,
    ValueError,
    TypeError,
    EOFError,
    OverflowError,
    LookupError,
    struct.error,
    zlib.error,
)
_ADVICE = {
    "unreadable": "check the path and its permissions",
    "corrupt": f"give an undamaged {KINDS} picture",
    "truncated": "copy it again",
    "too large": f"scale it down to at most {MAX_PIXELS // 10**6} megapixels, {MAX_SIDE_PX:,} pixels a side "
    f"and {MAX_FILE_BYTES // 10**6} MB",
}
_IN_MEMORY_NAME = "the picture"
_DECODE_LOCK = Lock()  # `catch_warnings` is not safe among threads, and several large pictures would fill a Pi.


class ImageError(InputError):
    """A file cannot be read as a picture. `reason` is a short label by which such files are counted."""

    reason: str


@dataclass(frozen=True)
class Header:
    size: tuple[int, int]
    """Width and height, as stored."""
    orientation: int
    is_tiff: bool
    is_deep: bool
    """Whether its samples have to be scaled to bytes."""

    @property
    def lens_orientation(self) -> int:
        """The orientation in which lenses are calibrated. Pillow has always turned a TIFF, and nothing else."""
        return self.orientation if self.is_tiff else AS_STORED

    def is_upright_in(self, frame_px: tuple[int, int] | None) -> bool | None:
        """Whether a frame of this width and height has the turned picture's shape. None if shapes do not tell."""
        width, height = upright_size(self.size, self.orientation)
        if not frame_px or (width, height) == self.size or frame_px[0] == frame_px[1]:
            return None
        return (frame_px[0] > frame_px[1]) == (width > height)


@dataclass
class _Picture:
    """An open file, and the one of the two decoders that suits it."""

    name: Path | str
    file: BinaryIO
    exif: Image.Exif
    header: Header
    decoder: Raster | Image.Image


def read_image(path: Path, white: float | None = None, orientation: int | None = None) -> NDArray[np.uint8]:
    """The picture as (height, width, 3), blue first.

    `white` is the value of white if it has more than 8 bits; by default its own samples tell. It is turned as if it
    had the EXIF `orientation`, by default its `lens_orientation`.
    """
    with _opened(path) as picture:
        image, applied = _decode(picture, white, None)
    return _reoriented(image, applied, orientation or picture.header.lens_orientation)


def read_upright(path: Path, white: float | None = None) -> NDArray[np.uint8]:
    """As `read_image`, but always as a viewer shows it."""
    return read_image(path, white, read_header(path).orientation)


def decode_image(data: bytes, width_px: int) -> NDArray[np.uint8]:
    """As `read_image`, from any thread, and scaled down to `width_px` if it is wider."""
    with _DECODE_LOCK, _opened(BytesIO(data)) as picture:
        orientation = picture.header.lens_orientation
        size = size_within(*upright_size(picture.header.size, orientation), width_px)
        # Snapshots come one by one, and a white level that followed each would make the brightness jump.
        white = full_scale(picture.decoder) if isinstance(picture.decoder, Raster) else None
        image = _reoriented(*_decode(picture, white, size), orientation)
    if image.shape[1::-1] != size:
        image = np.array(Image.fromarray(image).resize(size, Image.Resampling.HAMMING))
    return image


def read_header(path: Path) -> Header:
    with _opened(path) as picture:
        return picture.header


def read_white_level(path: Path) -> float:
    with _opened(path) as picture:
        _check_size(picture)
        return white_level(picture.decoder) if isinstance(picture.decoder, Raster) else 255


def size_within(width: int, height: int, width_px: int) -> tuple[int, int]:
    """The (width, height) of the same shape that is no wider than `width_px`."""
    return (width_px, max(1, round(height * width_px / width))) if width > width_px else (width, height)


def is_too_large(width: int, height: int) -> bool:
    return width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX


def stamp_in_exif(path: Path) -> str:
    """When the camera says that it took the picture. It is empty if the camera does not say."""
    try:
        with _opened(path) as picture:
            tags = picture.exif.get_ifd(ExifTags.IFD.Exif)
    except ImageError:
        return ""
    day, _, time = str(tags.get(ExifTags.Base.DateTimeOriginal, "")).strip("\0 ").partition(" ")
    return f"{day.replace(':', '-')}T{time}{tags.get(ExifTags.Base.OffsetTimeOriginal, '')}"


@contextmanager
def _opened(source: Path | BytesIO) -> Iterator[_Picture]:
    """Read only the header, and turn whatever goes wrong, now or while decoding, into an `ImageError`."""
    name = source if isinstance(source, Path) else _IN_MEMORY_NAME
    try:
        if isinstance(source, Path):
            if not source.is_file():
                raise _image_error(name, "unreadable")
            if source.stat().st_size > MAX_FILE_BYTES:  # Some formats are read whole before their size is known.
                raise _image_error(name, "too large")
        with ExitStack() as stack:
            # Pillow warns of odd metadata and of large sizes. The first is harmless, and the second is checked here.
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            yield _identify(name, stack.enter_context(source.open("rb")) if isinstance(source, Path) else source)
    except Image.DecompressionBombError as error:
        raise _image_error(name, "too large") from error
    except StripTooLargeError as error:
        advice = f"save it with Deflate compression, or with LZW in strips of at most {MAX_STRIP_BYTES // 10**6} MB"
        raise _image_error(name, "too large", advice) from error
    except PermissionError as error:
        raise _image_error(name, "unreadable") from error
    except _DECODE_ERRORS as error:
        raise _image_error(name, "truncated" if "truncated" in str(error).lower() else "corrupt") from error


def _identify(name: Path | str, file: BinaryIO) -> _Picture:
    exif = tiff_tags(file)
    is_tiff = exif is not None
    decoder = (netpbm_raster(file) if exif is None else tiff_raster(file, exif)) or Image.open(file, formats=_FORMATS)
    size = decoder.size
    if isinstance(decoder, Image.Image):
        exif, is_tiff = _exif_of(decoder, file), decoder.format == "TIFF"
        if is_tiff:  # Pillow's releases differ on whether `size` is that of the turned picture.
            size = exif[ExifTags.Base.ImageWidth], exif[ExifTags.Base.ImageLength]
        else:
            decoder = (png_raster(file, size) if decoder.format == "PNG" else pillow_raster(decoder)) or decoder
    exif = Image.Exif() if exif is None else exif
    return _Picture(name, file, exif, Header(size, _orientation(exif), is_tiff, isinstance(decoder, Raster)), decoder)


def _exif_of(picture: Image.Image, file: BinaryIO) -> Image.Exif:
    """The picture's EXIF tags. Damaged EXIF counts as none, so that the picture can still be read."""
    with suppress(*_DECODE_ERRORS):
        if picture.format == "PNG" and (data := png_exif(file)):
            picture.info["exif"] = data
        return Image.Image.getexif(picture)  # The PNG plug-in's own method would decode the pixels.
    return Image.Exif()


def _orientation(exif: Image.Exif) -> int:
    with suppress(*_DECODE_ERRORS):
        if (orientation := exif.get(ExifTags.Base.Orientation, AS_STORED)) in ORIENTATIONS:
            return int(orientation)
    return AS_STORED


def _check_size(picture: _Picture) -> None:
    if is_too_large(*picture.header.size):
        raise _image_error(picture.name, "too large")


def _decode(picture: _Picture, white: float | None, size: tuple[int, int] | None) -> tuple[NDArray[np.uint8], int]:
    """The pixels, at `size` if that saves work, and the orientation that the decoder has already applied to them."""
    _check_size(picture)
    if isinstance(picture.decoder, Raster):
        return to_bytes(picture.decoder, white or white_level(picture.decoder)), AS_STORED
    is_jpeg, (width, height) = picture.decoder.format in ("JPEG", "MPO"), picture.header.size
    if picture.decoder.format == "WEBP" and width * height > _LARGE_WEBP_PIXELS:
        del picture.decoder  # It holds a copy of the file.
        return decode_webp(picture.file), AS_STORED
    picture.file.seek(0)
    if is_jpeg and not jpeg_ends(picture.file.read()):
        raise _image_error(picture.name, "truncated")
    image = decode_bytes(picture.decoder, size)
    del picture.decoder  # It holds a copy of the pixels.
    if is_jpeg and (image[-1] == _JPEG_FILL).all() and not (image[0] == _JPEG_FILL).all():
        raise _image_error(picture.name, "truncated")
    return image, picture.header.lens_orientation


def _reoriented(image: NDArray[np.uint8], applied: int, wanted: int) -> NDArray[np.uint8]:
    return image if applied == wanted else upright(upright(image, inverse(applied)), wanted)


def jpeg_ends(data: bytes | bytearray) -> bool:
    """Whether an end marker follows the first scan. A power cut can leave zeros there, which decode without error."""
    position = len(_JPEG_START)
    # Step over the header's segments, since a thumbnail among them has an end marker of its own.
    while data.startswith(b"\xff", position) and not data.startswith(_JPEG_SCAN, position):
        is_padding = data.startswith(b"\xff\xff", position)
        position += 1 if is_padding else 2 + int.from_bytes(data[position + 2 : position + 4])
    return data.rfind(_JPEG_END, position) >= 0


def _image_error(name: Path | str, reason: str, advice: str = "") -> ImageError:
    error = ImageError(f"{name} is {reason}; {advice or _ADVICE[reason]}")
    error.reason = reason
    return error
