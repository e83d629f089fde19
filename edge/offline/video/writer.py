"""Write a video whole or not at all. OpenCV's writer reports few of its failures, so the result is checked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory

import cv2

from edge.nowcast.arrays import Image
from edge.offline.recordings.video import count_pictures
from edge.offline.video.painter import HEIGHT_PX, WIDTH_PX
from edge.unit.files import replacing
from hal.errors import InputError

FRAMES_PER_S = 12
_CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "mp4v", ".avi": "MJPG"}
"""Those that OpenCV's own wheels can write; they have no H.264."""


@contextmanager
def video_writer(path: Path) -> Iterator[Callable[[Image], None]]:
    """Yield a function that adds a picture."""
    if (suffix := path.suffix.lower()) not in _CODECS:
        raise InputError(f"cannot write the video {path}; end its name with one of {', '.join(_CODECS)}")
    # OpenCV chooses the format by the name, reads a % in it as a pattern, and cannot take every name.
    with replacing(path) as file, TemporaryDirectory(prefix="sunward-") as folder:
        draft = Path(folder, f"video{suffix}")
        added = 0
        codec = cv2.VideoWriter.fourcc(*_CODECS[suffix])
        writer = cv2.VideoWriter(str(draft), cv2.CAP_FFMPEG, codec, FRAMES_PER_S, (WIDTH_PX, HEIGHT_PX))
        if not writer.isOpened():
            raise InputError(f"cannot write the video {path}: this OpenCV cannot encode {suffix}; try another format")

        def add(picture: Image) -> None:
            nonlocal added
            writer.write(picture)
            added += 1

        try:
            yield add
        finally:
            writer.release()
        if _count(draft) != added:
            raise InputError(f"the video {path} came out incomplete; make room in {Path(folder).parent}, or set TMPDIR")
        with draft.open("rb") as whole:
            copyfileobj(whole, file)


def _count(path: Path) -> int:
    with suppress(InputError):
        return count_pictures(path)
    return 0
