"""A folder of pictures or a video, as frames in time order."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from pathlib import Path

from hal.camera import Frame, video
from hal.camera.folder import Owner, list_pictures
from hal.camera.images import ImageError, read_image
from hal.camera.stamps import to_utc
from hal.errors import InputError

MIN_STEP_S, MAX_STEP_S = 0.001, 86_400


@dataclass(frozen=True)
class SkippedFrame:
    """Stands in for a frame whose picture could not be read."""

    time: datetime
    reason: str


@dataclass(frozen=True)
class Recording(ABC):
    """`times` are in UTC, rising and unique. `skipped` counts, by reason, the files that got no place among them."""

    times: tuple[datetime, ...]
    skipped: Counter[str]

    def frames(self, indices: Iterable[int] | None = None) -> Iterator[Frame | SkippedFrame]:
        """Read the frames at these positions in `times`, or all: one at a time, once each, in time order."""
        positions = range(len(self.times))
        return self._read(positions if indices is None else sorted({positions[index] for index in indices}))

    @abstractmethod
    def _read(self, indices: range | list[int]) -> Iterator[Frame | SkippedFrame]: ...


@dataclass(frozen=True)
class _Folder(Recording):
    paths: dict[datetime, Path]

    def _read(self, indices: range | list[int]) -> Iterator[Frame | SkippedFrame]:
        for index in indices:
            time = self.times[index]
            try:
                yield Frame(time, read_image(self.paths[time]))
            except ImageError as error:
                yield SkippedFrame(time, error.reason)


@dataclass(frozen=True)
class _Video(Recording):
    path: Path

    def _read(self, indices: range | list[int]) -> Iterator[Frame | SkippedFrame]:
        for index, image in zip(indices, video.read_pictures(self.path, indices), strict=True):
            time = self.times[index]
            yield SkippedFrame(time, "corrupt") if image is None else Frame(time, image)


def open_recording(
    path: Path, zone: tzinfo, *, start: datetime | None = None, step_s: float | None = None
) -> Recording:
    """List a recording without decoding it. Times that name no zone, `start` among them, are read in `zone`."""
    return open_recordings(path, zone, lambda _: None, start, step_s)[None]


def open_recordings(
    path: Path, zone: tzinfo, owner: Callable[[Path], Owner], start: datetime | None, step_s: float | None
) -> dict[Owner, Recording]:
    """The same for each camera that is the `owner` of any file. They share one count of what was `skipped`."""
    try:
        is_folder, is_file = path.is_dir(), path.is_file()
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}); check the path and its permissions") from error
    if is_folder:
        if start is not None or step_s is not None:
            raise InputError(f"{path} is a folder, whose pictures carry their own times; leave out --start and --step")
        pictures, skipped = list_pictures(path, zone, owner)
        return {camera: _Folder(tuple(sorted(paths)), skipped, paths) for camera, paths in pictures.items()}
    if is_file and path.suffix.lower() in video.SUFFIXES:
        return {owner(path): _Video(_video_times(path, zone, start, step_s), Counter(), path)}
    problem = "is neither a folder nor a video" if path.exists() else "does not exist"
    raise InputError(f"{path} {problem}; give a folder of pictures, or a video such as an MP4 file")


def _video_times(path: Path, zone: tzinfo, start: datetime | None, step_s: float | None) -> tuple[datetime, ...]:
    if start is None or step_s is None:
        raise InputError(
            f"{path} is a video, which holds no times; give --start (the time of its first frame) "
            "and --step (the real seconds between frames)"
        )
    if not MIN_STEP_S <= step_s <= MAX_STEP_S:
        raise InputError(f"--step is {step_s:g}; give the real seconds between frames, {MIN_STEP_S} to {MAX_STEP_S}")
    try:
        if (first := to_utc(start, zone)) is None:
            raise InputError(f"--start {start} falls in a clock change in {zone}; add its offset from UTC")
        return tuple(first + timedelta(seconds=index * step_s) for index in range(video.count_pictures(path)))
    except OverflowError as error:
        raise InputError(f"--start {start} is at the edge of the calendar; check its year") from error
