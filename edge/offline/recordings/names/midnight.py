"""A folder that is named for an evening may also hold the morning after it."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import groupby, pairwise

from hal.errors import InputError

DAY = timedelta(days=1)
_MIN_GAP = timedelta(hours=1)  # Frames that are closer than this belong to one unbroken run.


def check_calendar_days(times: Iterable[datetime]) -> None:
    """Raise `InputError` if frames that take their dates from their folders may run on past midnight."""
    days = [list(day) for _, day in groupby(sorted(time.replace(tzinfo=None) for time in times), datetime.date)]
    for day, next_day in pairwise(days):
        if next_day[0] - day[-1] < _MIN_GAP <= day[0] + DAY - day[-1]:
            return  # An evening continues in the next day's folder, and not in the morning of its own.
    for day in days:
        if day[0] + DAY - day[-1] < _MIN_GAP <= max(later - earlier for earlier, later in pairwise(day)):
            raise InputError(
                f"the frame of {day[0]} may be of its folder's date, or of the morning after; "
                "give --day-starts 12 if a folder holds one night, or --day-starts 0 if it holds one calendar day"
            )
