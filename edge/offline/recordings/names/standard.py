"""The standard time in a file name: year first and to the second, which can be read in only one way."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from edge.offline.recordings.names.stamp import hour_of_day

# Wrapped in a look-ahead so that candidates may overlap: a serial number just before the stamp must not use it up.
_STAMP = re.compile(
    r"""
    (?<!\d) (?=
        (?P<year>(?:19|20)\d\d) (?P<date_mark>[-_.]?) (?P<month>\d\d) (?P=date_mark) (?P<day>\d\d)
        (?: (?P<iso>T) | [-_.\ ] )?
        (?P<hour>\d\d) (?P<time_mark>[-_.:]?) (?P<minute>\d\d) (?P=time_mark) (?P<second>\d\d)
        (?P<fraction> \.\d{1,6} | [-_]?(?:\d{6}|\d{3}) )? (?!\d)
        (?: [-_.\ \u202f]? (?P<half>[ap]\.?m) (?![a-z\d]) )?
        (?:
            # Without ISO's T, "-0100" is more likely the hundredth picture than a zone.
            (?:[-_\ ]?UTC)? (?P<sign>(?(iso)[-+]|\+)) (?P<hours>0\d|1[0-4]) [-_:]? (?P<minutes>00|30|45) (?!\d)
            | (?P<utc>Z|[-_\ ]?UTC) (?![a-z])
        )?
    )
    """,
    re.VERBOSE | re.ASCII | re.IGNORECASE,
)


def time_in_name(name: str) -> datetime | None:
    """The first real date and time in `name`, year first and to the second. Naive unless the name gives a zone."""
    for match in _STAMP.finditer(name):
        year, month, day, hour, minute, second = map(
            int, match.group("year", "month", "day", "hour", "minute", "second")
        )
        hour = hour_of_day(hour, match["half"])
        microsecond = int((match["fraction"] or "").lstrip("._-").ljust(6, "0"))
        try:
            return datetime(year, month, day, hour, minute, second, microsecond, zone_in(match))
        except ValueError:
            continue
    return None


def to_utc(stamp: datetime, zone: tzinfo) -> datetime | None:
    """Read a naive `stamp` in `zone`. None for the hour that a clock change repeats or leaves out."""
    if stamp.tzinfo is not None:
        return stamp.astimezone(UTC)
    first, second = (stamp.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return first if first == second else None


def zone_in(match: re.Match[str]) -> tzinfo | None:
    """From the groups `sign`, `hours`, `minutes` and `utc`."""
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(offset if match["sign"] == "+" else -offset)
    return UTC if match["utc"] else None
