"""The time of each picture in a folder, from the first source that gives one."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PIL import ExifTags, Image

from edge.offline.recordings.names.inference import infer_stamps
from edge.offline.recordings.names.midnight import DAY, check_calendar_days
from edge.offline.recordings.names.minutes import spread_over_minutes
from edge.offline.recordings.names.pattern import Stamp, stamps_by_flag
from edge.offline.recordings.names.standard import time_in_name
from edge.offline.recordings.options import FrameOptions
from edge.unit.picture_files import open_picture
from hal.camera.images import ImageError
from hal.errors import InputError

# Paths have one shape if they differ only in their words, their numbers of up to three digits, and their other digits.
_VARYING = re.compile(r"[A-Za-z]{2,}|(?<!\d)\d{1,3}(?!\d)|\d")


def picture_times(folder: Path, paths: list[Path], options: FrameOptions) -> tuple[dict[Path, datetime], list[str]]:
    """Return the times, naive unless a zone is given, and notes on what was inferred. All paths are absolute."""
    if options.time_pattern is not None and paths:
        return _times_of(stamps_by_flag(options.time_pattern, paths), options.day_starts)
    standard = {path: time for path in paths if (time := time_in_name(path.name) or _time_in_exif(path))}
    shapes = defaultdict(list)
    for path in paths:
        shapes[_VARYING.sub(lambda part: "0" if part[0].isdigit() else "*", str(path.with_suffix("")))].append(path)
    try:
        stamps: dict[Path, Stamp] = {}
        for alike in shapes.values():
            if not all(path in standard for path in alike):
                stamps |= infer_stamps(folder, alike, options.date_order)
        times, notes = _times_of(stamps, options.day_starts)
    except InputError as error:
        if 2 * len(standard) <= len(paths):
            raise
        return standard, [str(error)]  # A few stray files do not stop a recording whose frames have their times.
    if first := next((path for path in times if path not in standard), None):
        notes.insert(0, f"{first.name} is read as taken at {times[first]}; if that is wrong, give --time-pattern")
    return times | standard, notes


def _times_of(stamps: dict[Path, Stamp], day_starts: int | None) -> tuple[dict[Path, datetime], list[str]]:
    """Move the frames from after midnight to their own day, and spread those that share a minute."""
    if day_starts is None:
        check_calendar_days(stamp.time for stamp in stamps.values() if stamp.date_in_folder)
    times = {}
    for path, stamp in stamps.items():
        is_next_day = stamp.date_in_folder and stamp.time.hour < (day_starts or 0)
        times[path] = stamp.time + DAY if is_next_day else stamp.time
    minutes = {path: times[path] for path in times if not stamps[path].seconds}
    if minutes and (spread := spread_over_minutes(minutes)) != minutes:
        return times | spread, ["frames that share a minute in their names are taken to be evenly spaced within it"]
    return times, []


def _time_in_exif(path: Path) -> datetime | None:
    with suppress(ImageError), open_picture(path) as (file, _):
        # The PNG reader's own `getexif` would decode the pixels of every file that has no EXIF.
        tags = Image.Image.getexif(Image.open(file)).get_ifd(ExifTags.IFD.Exif)
        stamp = str(tags.get(ExifTags.Base.DateTimeOriginal)).strip("\0 ").replace(":", "").replace(" ", "T")
        return time_in_name(f"{stamp}{tags.get(ExifTags.Base.OffsetTimeOriginal, '')}")
    return None
