"""A log's time column as POSIX seconds."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from hal.pyranometer.table import Table

_YEARS = range(1970, 2200)
_EPOCH = datetime.fromtimestamp(0, UTC).replace(tzinfo=None)
_QUARTER_HOUR_S = 900  # Clocks change on a quarter of an hour, so a zone need be asked only that often.
_DAY_S = 86_400

_POSIX = re.compile(r"\d{9,10}(\.\d+)?")
_SPELLED = re.compile(
    r"(?P<a>\d{1,4})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{1,4})"
    r"(?:(?:T|,?\s+)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r"\s*(?P<half>AM|PM)?\s*(?:(?P<utc>Z|UTC|GMT)|(?P<offset>[-+]\d\d(?::?\d\d)?))?)?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d{4}")


def read_stamps(table: Table, zone: tzinfo) -> NDArray[np.float64]:
    """One time for each row; NaN where it falls in the hour that `zone` repeats and the file does not tell which."""
    day_first = _day_comes_first(table)
    seconds, local_rows = [], []
    for row, text in enumerate(table.time):
        try:
            moment = _parse(text, day_first)
            if moment.year not in _YEARS:
                raise ValueError
        except ValueError:
            raise table.error(row, f"{text[:40]!r} is not a time; write it like 2024-06-21T13:05:00Z") from None
        if moment.tzinfo is None:
            local_rows.append(row)
            seconds.append((moment - _EPOCH).total_seconds())
        else:
            seconds.append(moment.timestamp())
    # A bare date is how some programs write midnight, but a whole column of them is not a series of moments.
    if table.time and not any(":" in text or _POSIX.fullmatch(text) for text in table.time):
        raise table.error(0, f"{table.time[0]!r} has no time of day; put the date and the time in one column")
    time_s = np.array(seconds, dtype=np.float64)
    if local_rows:
        time_s[local_rows] -= _utc_offsets_s(table, local_rows, time_s[local_rows], zone)
    return time_s


def _day_comes_first(table: Table) -> bool:
    """01/02/2024 means different days in different countries. Only a number above 12 settles it."""
    doubtful = None
    for row, date in enumerate(map(_YEAR_LAST.match, table.time)):
        if date:
            first, second = int(date[1]), int(date[2])
            if max(first, second) > 12:
                return first > 12
            if doubtful is None and first != second:
                doubtful = row
    if doubtful is not None:
        problem = f"{table.time[doubtful][:40]!r} may have the day or the month first; write dates like 2024-06-21"
        raise table.error(doubtful, problem)
    return True


def _parse(text: str, day_first: bool) -> datetime:
    # The usual form goes first, for speed. Unguarded, `fromisoformat` finds dates in plain runs of digits.
    if text[4:5] == "-" and text[10:11] in "T " and text[13:14] == ":":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if _POSIX.fullmatch(text):
        return datetime.fromtimestamp(float(text), UTC)
    return datetime.fromisoformat(_as_iso(text, day_first))


def _as_iso(text: str, day_first: bool) -> str:
    """Respell what spreadsheets write, such as 21.06.2024 13:05 or 6/21/2024 1:05 PM."""
    if not (parts := _SPELLED.fullmatch(text)):
        raise ValueError
    if len(parts["a"]) == 4:
        year, month, day = parts.group("a", "b", "c")
    elif day_first or parts["mark"] == ".":
        day, month, year = parts.group("a", "b", "c")
    else:
        month, day, year = parts.group("a", "b", "c")
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    offset = "Z" if parts["utc"] else parts["offset"] or ""
    return f"{year}-{month:0>2}-{day:0>2}T{hour:02}{parts['rest'] or ''}{offset}"


def _utc_offsets_s(table: Table, rows: list[int], wall_s: NDArray[np.float64], zone: tzinfo) -> NDArray[np.float64]:
    """How far ahead of UTC the wall clock was at each of `rows`."""
    quarters, quarter_of_row = np.unique(wall_s // _QUARTER_HOUR_S, return_inverse=True)
    starts = [_EPOCH + timedelta(seconds=quarter * _QUARTER_HOUR_S) for quarter in quarters.tolist()]
    # The two differ only around a change of the clocks: they are the offsets before it and after it.
    before, after = (np.array([_offset_s(start, zone, fold) for start in starts])[quarter_of_row] for fold in (0, 1))

    if (skipped := np.flatnonzero(before < after)).size:
        row = rows[skipped[0]]
        raise table.error(
            row,
            f"{table.time[row]!r} never happened in {zone}, where the clocks went forward; "
            "if the logger ignores daylight saving, add its offset to the times, as in 13:05:00+01:00",
        )

    repeated = np.flatnonzero(before > after)
    if wall_s[-1] < wall_s[0]:  # The newest row is at the top.
        repeated = repeated[::-1]
    offsets_s = np.where(before > after, np.nan, before)
    for night in np.split(repeated, np.flatnonzero(np.abs(np.diff(wall_s[repeated])) > _DAY_S) + 1):
        # Rows in order step back once, by most of an hour, at the moment that the clocks did.
        steps_s = np.diff(wall_s[night])
        back = np.flatnonzero(steps_s < 0)
        if back.size == 1 and -steps_s[back[0]] >= (before - after)[night[0]] / 2:
            first_pass, second_pass = np.split(night, back + 1)
            offsets_s[first_pass], offsets_s[second_pass] = before[first_pass], after[second_pass]
    return offsets_s


def _offset_s(wall: datetime, zone: tzinfo, fold: int) -> float:
    return (wall.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()).total_seconds()
