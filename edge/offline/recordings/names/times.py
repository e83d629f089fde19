"""The time of each picture in a folder, from the first source that gives one."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

from edge.offline.recordings.names.date_order import resolve_dates
from edge.offline.recordings.names.layouts import stamps_by_layout
from edge.offline.recordings.names.midnight import past_midnight
from edge.offline.recordings.names.minutes import spread_over_minutes
from edge.offline.recordings.names.pattern import stamps_by_pattern
from edge.offline.recordings.names.stamp import Stamp
from edge.offline.recordings.names.standard import time_in_name
from edge.offline.recordings.options import FrameOptions
from hal.camera.images import stamp_in_exif
from hal.errors import InputError


def picture_times(folder: Path, paths: Sequence[Path], options: FrameOptions) -> tuple[dict[Path, datetime], list[str]]:
    """The times, naive unless a zone is given, and notes on what was inferred. All paths are absolute."""
    if options.time_pattern is not None and paths:
        return _resolve_stamps(stamps_by_pattern(options.time_pattern, paths), options)
    standard = {path: time for path in paths if (time := time_in_name(path.name) or time_in_name(stamp_in_exif(path)))}
    others = [path for path in paths if path not in standard]
    try:
        times, notes = _resolve_stamps(stamps_by_layout(folder, others, standard), options)
    except InputError as error:
        if len(others) >= len(standard):
            raise
        return standard, [str(error)]  # A few stray files do not stop a recording whose frames have their times.
    return standard | times, notes


def _resolve_stamps(stamps: Mapping[Path, Stamp], options: FrameOptions) -> tuple[dict[Path, datetime], list[str]]:
    times = resolve_dates(stamps, options)
    times |= past_midnight({path: times[path] for path in times if stamps[path].date_in_folder}, options.day_starts)
    spread = spread_over_minutes({path: times[path] for path in times if not stamps[path].has_seconds})
    notes = []
    if times and options.time_pattern is None:
        path, time = next(iter(times.items()))
        notes.append(f"{path.name} is read as taken at {time}; if that is wrong, give --time-pattern")
    if spread:
        notes.append("frames that share a minute in their names are taken to be evenly spaced within it")
    return times | spread, notes
