"""Read and decode an HTTP response's picture. Its format is found from the bytes, since cameras mislabel it."""

import numpy as np
from numpy.typing import NDArray
from requests import Response

from hal.camera.images import ImageError, decode_image, jpeg_ends
from hal.camera.network.errors import CUT_SHORT, TOO_MANY_PIXELS, CameraError

MAX_AGE_S = 2  # Caches count in whole seconds, so a picture just fetched can already be 1 s old.

_CHUNK_BYTES = 2**18
_MESSAGE_BY_REASON = {"truncated": CUT_SHORT, "too large": TOO_MANY_PIXELS}


def read_body(response: Response, max_mb: float) -> bytes:
    """Read the whole body or, of an MJPEG stream, the first picture.

    That is found by its own markers, because cameras disagree on how to write the boundaries between parts.
    """
    age_s = response.headers.get("Age", "").strip()
    if age_s.isdecimal() and float(age_s) > MAX_AGE_S:
        raise CameraError("sent an old picture from a cache; set url to the camera itself")
    is_stream = response.headers.get("Content-Type", "").lower().startswith("multipart")
    announced_bytes = 0 if is_stream else response.raw.length_remaining or 0
    data = bytearray()
    while max(len(data), announced_bytes) <= max_mb * 1e6:
        chunk = response.raw.read1(_CHUNK_BYTES)
        if not chunk:
            if is_stream and b"\xff\xd8\xff" in data:
                raise CameraError(CUT_SHORT)
            return bytes(data)
        data += chunk
        # Looking only when an end marker has just come keeps the work in proportion to the size.
        if is_stream and b"\xff\xd9" in data[-len(chunk) - 1 :]:
            picture = data[data.find(b"\xff\xd8\xff") :]
            if jpeg_ends(picture):
                return bytes(picture)
    raise CameraError(f"sent more than {max_mb:g} MB; lower its resolution, or raise max_mb")


def decode_body(data: bytes, width_px: int) -> NDArray[np.uint8]:
    if not data:
        raise CameraError("sent an empty answer; check url, and that snapshots are turned on in the camera")
    if data[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", b"{", b"[")):
        raise CameraError("sent a web page, not a picture; set url to the snapshot's own address, and check the login")
    try:
        return decode_image(data, width_px)
    except ImageError as error:
        unknown = "sent something that is not a readable picture; set url to a JPEG snapshot"
        raise CameraError(_MESSAGE_BY_REASON.get(error.reason, unknown)) from None
