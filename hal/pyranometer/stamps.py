"""A log's time column as POSIX seconds."""

import re
from array import array
from datetime import UTC, datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from hal.pyranometer.table import Table
from hal.pyranometer.wallclock import WallClock

_FIRST_YEAR, _LAST_YEAR = 1970, 2199

_POSIX = re.compile(r"\d{9,10}(\.\d+)?")
_SPELLED = re.compile(
    r"(?P<a>\d{1,4})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{1,4})"
    r"(?:(?:T|,?\s+)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r"\s*(?P<half>AM|PM)?\s*(?:(?P<utc>Z|UTC|GMT)|(?P<offset>[-+]\d\d(?::?\d\d)?))?)?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d{4}")


class Stamps:
    """Gathers a column in 8 bytes a row. Its faults wait for `finish`."""

    def __init__(self, table: Table, zone: tzinfo) -> None:
        self._table, self._clock = table, WallClock(zone)
        self._time_s = array("d")
        self._day_first: bool | None = None
        self._has_time_of_day = False
        self._unreadable: InputError | None = None
        self._only_dates: InputError | None = None
        self._never_happened: InputError | None = None

    def add(self, line: int, text: str) -> None:
        try:
            moment = self._parse(text)
            if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
                raise ValueError
        except ValueError:
            if not self._unreadable:
                problem = f"{text[:40]!r} is not a time; write it like 2024-06-21T13:05:00Z"
                self._unreadable = self._table.error(line, problem)
            return
        if not self._has_time_of_day:
            self._look_for_time_of_day(line, text)
        self._time_s.append(moment.timestamp() if moment.tzinfo else self._local_s(line, text, moment))

    def finish(self) -> NDArray[np.float64]:
        """One time for each row; NaN if it is in the hour that the zone repeats and the file does not tell which."""
        if fault := self._unreadable or self._only_dates or self._never_happened:
            raise fault
        time_s = np.frombuffer(self._time_s)
        self._clock.settle_repeated_hours(time_s)
        return time_s

    def _parse(self, text: str) -> datetime:
        # The usual form goes first, for speed. Unguarded, `fromisoformat` finds dates in plain runs of digits.
        if len(text) > 13 and text[4] == "-" and text[10] in "T " and text[13] == ":":
            try:
                return datetime.fromisoformat(text)
            except ValueError:
                pass
        if _POSIX.fullmatch(text):
            return datetime.fromtimestamp(float(text), UTC)
        if self._day_first is None and _YEAR_LAST.match(text):
            self._day_first = _day_comes_first(self._table)
        return datetime.fromisoformat(_as_iso(text, self._day_first))

    def _look_for_time_of_day(self, line: int, text: str) -> None:
        """A bare date is how some programs write midnight, but a whole column of them is not a series of moments."""
        if ":" in text or _POSIX.fullmatch(text):
            self._has_time_of_day, self._only_dates = True, None
        elif not self._only_dates:
            problem = f"{text!r} has no time of day; put the date and the time in one column"
            self._only_dates = self._table.error(line, problem)

    def _local_s(self, line: int, text: str, wall: datetime) -> float:
        if (time_s := self._clock.posix_s(len(self._time_s), wall)) is not None:
            return time_s
        self._never_happened = self._never_happened or self._table.error(
            line,
            f"{text!r} never happened in {self._clock.zone}, where the clocks went forward; "
            "if the logger ignores daylight saving, add its offset to the times, as in 13:05:00+01:00",
        )
        return np.nan


def _day_comes_first(table: Table) -> bool:
    """01/02/2024 means different days in different countries. Only a number above 12 settles it, so read ahead."""
    doubt = None
    for line, text, _ in table.rows():
        if date := _YEAR_LAST.match(text):
            first, second = int(date[1]), int(date[2])
            if max(first, second) > 12:
                return first > 12
            if not doubt and first != second:
                problem = f"{text[:40]!r} may have the day or the month first; write dates like 2024-06-21"
                doubt = table.error(line, problem)
    if doubt:
        raise doubt
    return True


def _as_iso(text: str, day_first: bool | None) -> str:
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
