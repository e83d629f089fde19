"""The standard time in a file name: year first and to the second, which can be read in only one way."""

import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo

from edge.offline.recordings.names.pattern import IGNORE_CASE, time_of

# Wrapped in a look-ahead so that candidates may overlap: a serial number just before the stamp must not use it up.
_STAMP = re.compile(
    r"""
    (?<!\d) (?=
        (?P<Y>(?:19|20)\d\d) (?P<date_mark>[-_.]?) (?P<m>\d\d) (?P=date_mark) (?P<d>\d\d)
        (?: (?P<iso>T) | [-_.\ ] )?
        (?P<H>\d\d) (?P<time_mark>[-_.:]?) (?P<M>\d\d) (?P=time_mark) (?P<S>[0-5]\d)
        (?: (?: \. | [-_]?(?=(?:\d{6}|\d{3})(?!\d)) ) (?P<f>\d{1,6}) )? (?!\d)
        (?: [-_.\ \u202f]? (?P<p>[ap]\.?m) (?![a-z\d]) )?
        (?P<z>
            # Without ISO's T, "-0100" is more likely the hundredth picture than a zone.
            (?:[-_\ ]?UTC)? (?(iso)[-+]|\+) (?:0\d|1[0-4]) [-_:]? (?:00|30|45) (?!\d)
            | (?:Z|[-_\ ]?UTC) (?![a-z])
        )?
    )
    """,
    re.VERBOSE | IGNORE_CASE,
)


def time_in_name(name: str) -> datetime | None:
    """The first real date and time in `name`, year first and to the second. Naive unless the name gives a zone."""
    for match in _STAMP.finditer(name):
        with suppress(ValueError):
            return time_of({code: match[code] for code in "YmdHMSfpz"})
    return None


def to_utc(stamp: datetime, zone: tzinfo) -> datetime | None:
    """Read a naive `stamp` in `zone`. None for the hour that a clock change repeats or leaves out."""
    first, second = (stamp.replace(tzinfo=stamp.tzinfo or zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return first if first == second else None
