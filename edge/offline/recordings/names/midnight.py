"""A folder that is named for an evening may also hold the morning after it."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

from hal.errors import InputError

_DAY = timedelta(days=1)
_MIN_GAP = timedelta(hours=1)  # Frames that are closer than this belong to one unbroken run.

_Frames = list[tuple[datetime, Path]]


def past_midnight(times: Mapping[Path, datetime], day_starts: int | None) -> dict[Path, datetime]:
    """Return corrected times for the frames taken on the day after their folder's date, which `times` use."""
    if day_starts is not None:
        return {path: time + _DAY for path, time in times.items() if time.hour < day_starts}
    days: dict[date, _Frames] = defaultdict(list)
    for time, path in sorted((time.replace(tzinfo=None), path) for path, time in times.items()):
        days[time.date()].append((time, path))
    if _changes_folder_at_midnight(days):
        return {}
    return {path: times[path] + _DAY for frames in days.values() for _, path in _next_morning(frames)}


def _changes_folder_at_midnight(days: Mapping[date, _Frames]) -> bool:
    """Whether an evening's frames continue in the next day's folder, and not in the morning of their own."""
    return any(
        later[0][0] - earlier[-1][0] < _MIN_GAP <= earlier[0][0] + _DAY - earlier[-1][0]
        for earlier, later in pairwise(days.values())
    )


def _next_morning(frames: _Frames) -> _Frames:
    (first, first_path), (last, last_path) = frames[0], frames[-1]
    across_midnight = first + _DAY - last
    if across_midnight >= _MIN_GAP:
        return []
    longest_gap, evening_start = max(
        (later[0] - earlier[0], index) for index, (earlier, later) in enumerate(pairwise(frames), 1)
    )
    written_after = _written_after(first_path, last_path)
    if longest_gap < _MIN_GAP or abs(written_after - (first - last)) < _MIN_GAP:
        return []
    if abs(written_after - across_midnight) < across_midnight / 2:
        return frames[:evening_start]
    raise InputError(
        f"{first_path} may be of its folder's date, or of the morning after; give --day-starts 12 if a folder "
        "holds one night, or --day-starts 0 if it holds one calendar day"
    )


def _written_after(path: Path, other: Path) -> timedelta:
    with suppress(OSError):
        return timedelta(seconds=path.stat().st_mtime - other.stat().st_mtime)
    return timedelta(0)
