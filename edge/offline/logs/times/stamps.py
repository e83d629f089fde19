"""A log's time column as POSIX seconds."""

import re
from array import array
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from edge.offline.logs.options import DateOrder
from edge.offline.logs.table import Table
from edge.offline.logs.times import time_formats
from edge.offline.logs.times.conventions import date_order_of, zone_of
from edge.offline.logs.times.wallclock import WallClock
from hal.errors import InputError

_FIRST_YEAR, _LAST_YEAR = 1970, 2199
_YEAR_UNSURE = re.compile(r"(\d\d?[-/.]){2}\d")


class Stamps:
    """Collects the time column at 8 bytes a row. Errors are held back until `finish`."""

    def __init__(self, table: Table, site: tzinfo) -> None:
        self._table, self._site = table, site
        self._clock = WallClock(zone_of(table, site), table.options.repeated_hour)
        self._time_s = array("d")
        self._order: DateOrder | None = None
        self._day = self._iso_day = ""
        self._has_time_of_day = False
        self._unreadable: InputError | None = None
        self._only_dates: InputError | None = None
        self._nonexistent_time: InputError | None = None

    def add(self, line: int, text: str) -> None:
        try:
            moment = self._parse(text)
            if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
                raise ValueError
        except (ValueError, OverflowError):
            if not self._unreadable:
                fix = (
                    "check it, or give --date-order"
                    if _YEAR_UNSURE.match(text)
                    else "write it like 2024-06-21T13:05:00Z"
                )
                self._unreadable = self._table.error(line, f"{text[:40]!r} is not a time; {fix}")
            return
        if not self._has_time_of_day:
            self._look_for_time_of_day(line, text)
        self._time_s.append(moment.timestamp() if moment.tzinfo else self._local_s(line, text, moment))

    def finish(self) -> NDArray[np.float64]:
        """One time for each row; NaN if it is in the hour that the zone repeats and the file does not tell which."""
        if fault := self._unreadable or self._only_dates or self._nonexistent_time:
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
        # A row of the same day as the last one has a fast path too, whatever the format of its date.
        day, _, clock = text.partition(" ")
        if day == self._day and ":" in clock[1:3] and clock[-1].isdecimal():
            try:
                return datetime.fromisoformat(self._iso_day + ("0" + clock if clock[1] == ":" else clock))
            except ValueError:
                pass
        order = self._table.options.date_order
        if not order and time_formats.YEAR_LAST.match(text):
            order = self._order = self._order or date_order_of(self._table)
        moment = time_formats.parse(text, order, self._site)
        if clock and day != self._day and (parts := time_formats.split(day)) and not parts["hour"]:
            self._day, self._iso_day = day, f"{time_formats.parse(day, order, self._site):%Y-%m-%d}T"
        return moment

    def _look_for_time_of_day(self, line: int, text: str) -> None:
        """A bare date is how some programs write midnight, but a whole column of them is not a series of moments."""
        if time_formats.may_be_rounded(text):
            problem = f"{text!r} is a time that lost its last digits; export it again, not through a spreadsheet"
            self._only_dates = self._only_dates or self._table.error(line, problem)
        elif time_formats.has_time_of_day(text):
            self._has_time_of_day, self._only_dates = True, None
            if time_formats.SERIAL.fullmatch(text):
                self._table.notes.append(f"read times such as {text} as a spreadsheet's count of days since 1900")
        elif not self._only_dates:
            problem = f"{text!r} has no time of day; put the date and the time in one column"
            self._only_dates = self._table.error(line, problem)

    def _local_s(self, line: int, text: str, wall: datetime) -> float:
        if (time_s := self._clock.posix_s(len(self._time_s), wall)) is not None:
            return time_s
        self._nonexistent_time = self._nonexistent_time or self._table.error(
            line,
            f"{text!r} never happened in {self._clock.zone}, where the clocks went forward; "
            "if the logger ignores daylight saving, give its offset, as in --timezone UTC+1",
        )
        return np.nan
