"""The pictures in a video file."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hal.camera.images import MAX_PIXELS
from hal.errors import InputError

SUFFIXES = frozenset({".mp4", ".m4v", ".mov", ".mkv", ".avi", ".webm", ".mpg", ".mpeg", ".h264", ".mjpeg"})
_UNDECODED = -1  # As CAP_PROP_FORMAT, makes `grab` step over packets without decoding them.

# Silences FFmpeg. OpenCV reads this only once, when the process first touches any video.
os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")


def count_pictures(path: Path) -> int:
    """Count the packets: the number in the header may be an estimate, or missing."""
    with _opened(path) as video:
        if video.get(cv2.CAP_PROP_FRAME_WIDTH) * video.get(cv2.CAP_PROP_FRAME_HEIGHT) > MAX_PIXELS:
            raise InputError(f"{path} is too large; scale it down to {MAX_PIXELS // 10**6} megapixels or fewer")
        video.set(cv2.CAP_PROP_FORMAT, _UNDECODED)
        count = sum(1 for _ in iter(video.grab, False))
    if count == 0:
        raise InputError(f"{path} is not a video that can be read; check that it plays, or copy it again")
    return count


def read_pictures(path: Path, indices: Iterable[int]) -> Iterator[NDArray[np.uint8] | None]:
    """Yield the pictures at rising `indices`. After a failure yield None, since the position is then unknown."""
    with _opened(path) as video:
        position = -1
        intact = True
        for index in indices:
            # Seeking lands on the wrong picture in some formats, so go through them all.
            intact = intact and all(video.grab() for _ in range(index - position))
            position = index
            yield video.retrieve()[1] if intact else None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a video, with its frames as they are stored. A file that will not open simply has no pictures."""
    name = str(path.absolute())  # In a relative name, FFmpeg takes what precedes a colon for a protocol.
    if name.encode(errors="replace").decode() != name:  # OpenCV cannot take such a name.
        raise InputError(f"the path {name!a} is not valid UTF-8; rename the video or its folder")
    video = cv2.VideoCapture(name, cv2.CAP_FFMPEG)
    try:
        video.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
        yield video
    finally:
        video.release()
