"""A folder of pictures or a video, as frames in time order."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from statistics import mode

import numpy as np
from numpy.typing import NDArray

from edge.offline.recordings import video
from edge.offline.recordings.common_format import common_white_level, sample_headers, tags_follow_pixels
from edge.offline.recordings.folder import Owner, list_pictures, sun_exposure_of
from edge.offline.recordings.names.standard import to_utc
from edge.offline.recordings.options import NO_OPTIONS, FrameOptions
from edge.unit.picture_files import Header, read_image, read_upright
from hal.camera import SUN_ENDING, Frame
from hal.camera.images import AS_STORED, ImageError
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
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """What was inferred about the files, for the user to check."""

    @property
    def is_upright(self) -> bool:
        """Whether the frames are turned by their EXIF rotation."""
        return False

    def frames(self, indices: Iterable[int] | None = None) -> Iterator[Frame | SkippedFrame]:
        """Read the frames at these positions in `times`, or all: one at a time, once each, in time order."""
        positions = range(len(self.times))
        return self._read(positions if indices is None else sorted({positions[index] for index in indices}))

    def readable_frames(self, indices: Iterable[int]) -> Iterator[Frame]:
        return (frame for frame in self.frames(indices) if isinstance(frame, Frame))

    @abstractmethod
    def _read(self, indices: range | list[int]) -> Iterator[Frame | SkippedFrame]: ...


@dataclass(frozen=True)
class Pictures(Recording):
    paths: dict[datetime, Path]
    header: Header | None
    """The most common header among the frames."""
    white: float | None
    orientation: int | None
    """The EXIF orientation in which every frame is read, or None for each frame's own."""
    may_have_sun_exposures: bool

    @property
    def is_upright(self) -> bool:
        return self.orientation != AS_STORED

    def _read(self, indices: range | list[int]) -> Iterator[Frame | SkippedFrame]:
        for index in indices:
            time = self.times[index]
            try:
                image = self._image(self.paths[time])
                yield Frame(time, image, sun_image=self._sun_image(self.paths[time], image.shape))
            except ImageError as error:
                yield SkippedFrame(time, error.reason)

    def _sun_image(self, frame: Path, shape: tuple[int, ...]) -> NDArray[np.uint8] | None:
        """A frame is still of use if its second exposure is missing or damaged."""
        if self.may_have_sun_exposures and (path := sun_exposure_of(frame)).exists():
            with suppress(ImageError):
                image = self._image(path)
                return image if image.shape == shape else None
        return None

    def _image(self, path: Path) -> NDArray[np.uint8]:
        return read_image(path, self.white, self.orientation) if self.orientation else read_upright(path, self.white)


@dataclass(frozen=True)
class _Video(Recording):
    path: Path

    def _read(self, indices: range | list[int]) -> Iterator[Frame | SkippedFrame]:
        for index, image in zip(indices, video.read_pictures(self.path, indices), strict=True):
            time = self.times[index]
            yield SkippedFrame(time, "corrupt") if image is None else Frame(time, image)


def open_recording(path: Path, zone: tzinfo, options: FrameOptions = NO_OPTIONS) -> Recording:
    """List a recording's frames. Times that name no zone, `--start` among them, are read in `zone`."""
    return open_recordings(path, zone, lambda _: None, options)[None]


def open_recordings(
    path: Path, zone: tzinfo, owner: Callable[[Path], Owner], options: FrameOptions
) -> dict[Owner, Recording]:
    """Open one recording for each camera that `owner` returns for a file. They share one `skipped` count."""
    try:
        is_folder, is_file = path.is_dir(), path.is_file()
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}); check the path and its permissions") from error
    if is_folder:
        if options.start is not None or options.step is not None:
            raise InputError(f"{path} is a folder, whose pictures carry their own times; leave out --start and --step")
        pictures, skipped, notes = list_pictures(path, zone, owner, options)
        is_a_camera = any(file.stem.endswith(SUN_ENDING) for each in pictures.values() for file in each.values())
        return {
            camera: _with_common_format(paths, skipped, notes, options, may_have_sun_exposures=not is_a_camera)
            for camera, paths in pictures.items()
        }
    if is_file and path.suffix.lower() in video.SUFFIXES:
        if options.time_pattern is not None:
            raise InputError(f"{path} is a video, which is timed by --start and --step; leave out --time-pattern")
        return {owner(path): _Video(_video_times(path, zone, options.start, options.step), Counter(), path)}
    problem = "is neither a folder nor a video" if path.exists() else "does not exist"
    raise InputError(f"{path} {problem}; give a folder of pictures, or a video such as an MP4 file")


def _with_common_format(
    paths: dict[datetime, Path],
    skipped: Counter[str],
    notes: list[str],
    options: FrameOptions,
    *,
    may_have_sun_exposures: bool,
) -> Pictures:
    times = tuple(sorted(paths))
    files = [paths[time] for time in times]
    headers = sample_headers(files)
    header = mode(headers.values()) if headers else None
    white = options.white_level or common_white_level(headers)
    if white and not options.white_level:
        notes = [*notes, f"{white:.0f} is taken for white in every frame; if that is wrong, give --white-level"]
    if options.exif_rotation:
        orientation = None if options.exif_rotation == "apply" else AS_STORED
    elif len({each.orientation for each in headers.values()}) > 1 and tags_follow_pixels(files, white):
        orientation = None
    else:
        orientation = header.encoding.lens_orientation if header else AS_STORED
    return Pictures(times, skipped, paths, header, white, orientation, may_have_sun_exposures, notes=tuple(notes))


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
