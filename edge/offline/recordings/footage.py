"""The recordings of several cameras, as moments at which they all took a frame."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from edge.offline.averages import usual_step_s
from edge.offline.recordings import video
from edge.offline.recordings.options import NO_OPTIONS, FrameOptions
from edge.offline.recordings.recording import Recording, SkippedFrame, open_recordings
from hal.camera import SKY_CAMERA, TOGETHER_S, Frame
from hal.errors import InputError


class Footage:
    """Groups the frames of several cameras into moments.

    Frames belong to one moment if they are less than half a step apart. A moment's time is that of its last frame.
    """

    def __init__(self, recordings: Mapping[str, Recording], unassigned_count: int = 0) -> None:
        self.recordings = dict(recordings)
        self.skipped = next(iter(recordings.values())).skipped + Counter({"of no camera": unassigned_count})
        self._moments = _group_into_moments(recordings)
        self.times = [max(moment.values()) for moment in self._moments]

    def __iter__(self) -> Iterator[dict[str, Frame | SkippedFrame]]:
        """Yield each moment's frames. The next ones are decoded on another thread while the caller works."""
        frames = {name: each.frames() for name, each in self.recordings.items()}
        moments = ({name: next(frames[name]) for name in moment} for moment in self._moments)
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, moments, None)
            while (taken := coming.result()) is not None:
                coming = reader.submit(next, moments, None)
                yield taken


def open_footage(path: Path, names: Sequence[str], zone: tzinfo, options: FrameOptions = NO_OPTIONS) -> Footage:
    """Open the recordings of the cameras in `names`.

    A file belongs to a camera if the camera's name appears in the file's path below `path`. `_default_camera` chooses
    the camera for the other files.
    """

    def owner(file: Path) -> str | None:
        return _camera_named_in(str(file.relative_to(path)) if file != path else file.name, names)

    found: dict[str | None, Recording] = {}
    videos = _videos_in(path) if len(names) > 1 and (options.start or options.step) else []
    for source in videos or [path]:
        for name, recording in open_recordings(source, zone, owner, options).items():
            if found.setdefault(name, recording) is not recording:
                raise InputError(f"{source} is a second video of one camera; replay them one at a time")
    recordings = {name: each for name, each in found.items() if name is not None}
    unnamed = found.get(None)
    if unnamed and (camera := _default_camera(path, names, any_named=bool(recordings))) is not None:
        return Footage(recordings | {camera: unnamed})
    if not recordings:
        raise InputError(
            f"nothing in {path} is named for one of the cameras, {', '.join(names)}; "
            f"name a folder or a video for each, or each picture like 20240621T120000Z_{names[0]}.jpg"
        )
    return Footage(recordings, unassigned_count=len(unnamed.times) if unnamed else 0)


def _group_into_moments(recordings: Mapping[str, Recording]) -> list[dict[str, datetime]]:
    """For each moment, in time order, the time of each camera's frame."""
    steps_s = [usual_step_s(np.array([time.timestamp() for time in each.times])) for each in recordings.values()]
    shortest_step_s = min(filter(None, steps_s), default=TOGETHER_S)
    tolerance_s = min(shortest_step_s / 2, TOGETHER_S)
    moments: list[dict[str, datetime]] = []
    for time, name in sorted((time, name) for name, each in recordings.items() for time in each.times):
        last = moments[-1] if moments else {}
        if not last or name in last or (time - min(last.values())).total_seconds() >= tolerance_s:
            moments.append({})
        moments[-1][name] = time
    return moments


def _default_camera(path: Path, names: Sequence[str], *, any_named: bool) -> str | None:
    """The camera that gets the files that name no camera. `any_named` is whether other files do name one."""
    if not any_named:
        for name in names:
            if len(names) == 1 or name.lower() == path.name.lower():
                return name
    return SKY_CAMERA if SKY_CAMERA in names else None


def _camera_named_in(text: str, names: Sequence[str]) -> str | None:
    """The longest camera name that appears in `text`, so that `west-2` is not taken for `west`."""
    found = (name for name in names if name and re.search(rf"(?<![a-z\d]){re.escape(name)}(?![a-z\d])", text, re.I))
    return max(found, key=len, default=None)


def _videos_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in video.SUFFIXES)
