"""The pictures in a folder, and when each was taken."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TypeVar

from edge.offline.recordings.names.pattern import EXAMPLE
from edge.offline.recordings.names.standard import to_utc
from edge.offline.recordings.names.times import picture_times
from edge.offline.recordings.options import FrameOptions
from edge.unit.picture_files import SUFFIXES
from hal.camera import SUN_ENDING
from hal.camera.images import KINDS
from hal.errors import InputError

Owner = TypeVar("Owner")

# Hidden entries, and what all-sky programs make from their frames and keep beside them, often under the same stamp.
_NOT_A_FRAME = re.compile(r"^\.|(?<![a-z])(thumb|thumbnail|keogram|startrail|panorama)s?(?![a-z])", re.IGNORECASE)


def list_pictures(
    folder: Path, zone: tzinfo, owner: Callable[[Path], Owner], options: FrameOptions
) -> tuple[dict[Owner, dict[datetime, Path]], Counter[str], list[str]]:
    """The pictures by camera and by UTC time, a count by reason of those left out, and notes for the user."""
    pictures: dict[Owner, dict[datetime, Path]] = {}
    skipped: Counter[str] = Counter()
    absolute = Path(os.path.normpath(folder.absolute()))  # The folder's own name may hold the date, even if it is `.`.
    if not absolute.is_dir() or not absolute.samefile(folder):  # A `..` came after a link.
        absolute = folder.resolve()
    files = _without_sun_exposures(list(_picture_files(folder, skipped)), owner)
    paths = {absolute / path.relative_to(folder): path for path in files}
    stamps, notes = picture_times(absolute, list(paths), options)
    for absolute_path, path in paths.items():
        if (stamp := stamps.get(absolute_path)) is None:
            skipped["no time"] += 1
        elif (time := to_utc(stamp, zone)) is None:
            skipped["clock change"] += 1
        elif time in (camera_pictures := pictures.setdefault(owner(path), {})):
            skipped["duplicate time"] += 1
        else:
            camera_pictures[time] = path
    if not pictures:
        raise InputError(_why_empty(folder, zone, skipped))
    return pictures, skipped, notes


def sun_exposure_of(frame: Path) -> Path:
    """Where the frame's second exposure is, if it has one."""
    return frame.with_stem(frame.stem + SUN_ENDING)


def _without_sun_exposures(files: list[Path], owner: Callable[[Path], Owner]) -> list[Path]:
    """The files that are frames. If no two files of one camera make a pair, the ending is a camera's name."""
    endings = {path for path in files if path.stem.endswith(SUN_ENDING)}
    paired = endings and any(
        sun_exposure_of(path) in endings and owner(path) == owner(sun_exposure_of(path)) for path in files
    )
    return [path for path in files if path not in endings] if paired else files


def _picture_files(folder: Path, skipped: Counter[str]) -> Iterator[Path]:
    """Walk in a fixed order, a folder's own files first, so that the same one of two duplicates always wins."""
    for parent, folders, names in os.walk(folder, onerror=lambda _: skipped.update(["unreadable folder"])):
        folders[:] = sorted(name for name in folders if not _NOT_A_FRAME.search(name))
        paths = (Path(parent, name) for name in sorted(names) if not _NOT_A_FRAME.search(name))
        yield from (path for path in paths if path.suffix.lower() in SUFFIXES)


def _why_empty(folder: Path, zone: tzinfo, skipped: Counter[str]) -> str:
    if skipped["clock change"]:
        return f"the times in {folder} fall in a clock change in {zone}; put the zone in the names, as in ...T013000Z"
    if skipped["no time"]:
        return (
            f"no picture in {folder} has a time in its name or its EXIF data that can be made out; "
            f"describe the names with --time-pattern, as in {EXAMPLE}, or name them like 20240621T120000Z.jpg"
        )
    if skipped["unreadable folder"]:
        return f"{folder} cannot be searched; check its permissions and those of its subfolders"
    return f"{folder} holds no pictures; give a folder of {KINDS} files, or a video file itself"
