"""Turn the text of stamps into POSIX seconds."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from edge.nowcast.arrays import Floats
from edge.offline.logs.units import folded
from edge.offline.logs.zones import zone_named
from hal.errors import InputError

_DAY_S = 86_400
_LONGEST_NIGHT_S = 72_000
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")  # A spreadsheet counts days from here.

# How each month begins in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTH = re.compile(
    r"\b(?:(jan|ene|gen)|(fe[bv])|(mar|mrz|maa|mrt)|(a[pbv]r)|(ma[yig]|mei)|(jun|juin|giu)|(jul|juil|lug)|(aug|ago|aou)"
    r"|(se[pt])|(o[cktu]t)|(nov)|(de[cz]|dic))"
)
_GAP = r"(?:st|nd|rd|th)? (?:[-/年月]|[.,]{0,2}\s(?:de\s)?|\.)"
_CLOCK = r"""
    (?P<hour>[01]?\d|2[0-3]|24(?=\D?00)) (?:[:.h-]|(?<=\d\d)) (?P<minute>[0-5]\d)
    (?: [:.-]? (?P<second>[0-5]\d(?:[.,]\d+)?) )? (?: \s* (?P<half>[ap]) (?:\.?\s?m)? \b\.? )?
    (?: \s* (?P<zone> (?:UTC|GMT)?[-+]\d\d?(?::?\d\d)? | [a-z][a-z_/]* ) )?"""
_ISO_WITH_ZONE = r"(19[7-9]|2[01]\d)\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[-+]\d\d:\d\d)"
_YEAR_LAST = re.compile(r"(?:[^\W\d_]+\.?,? )?(\d\d?)[-/ ](?!\1\b)\d\d?[-/ ](\d{4}|\d\d)(?!\d)")
# A header may spell out the form of its dates, and Hukseflux's Sensor Manager puts the day first.
_STATED_ORDERS = {"ymd": r"\byy\W?mm\W?dd", "dmy": r"\bdd\W?mm|sensor type and serial", "mdy": r"\bmm\W?dd\W?yy"}

STAMP = re.compile(
    rf"""(?ix) (?: [^\W\d_]{{2,10}}\.?,?\s+ )??
    (?P<date>
        \d{{4}} {_GAP} (?:\d\d?|[^\W\d_]{{3,10}}) {_GAP} \d\d?
        | \d\d? {_GAP} (?:\d\d?|[^\W\d_]{{3,10}}) {_GAP} (?:\d{{4}}|\d\d)
        | [^\W\d_]{{3,10}} {_GAP} \d\d? {_GAP} (?:\d{{4}}|\d\d)
        | (?:19|2[01])\d\d (?:\d{{4}}|-\d{{3}}) | [3-5]\d{{4}}(?=\s)
    ) [.日]? (?: [T\s]0?0:00(?::00)?(?=\s\d) )?
    (?: (?:[T_:]|,?\s+(?:at\s|-\s|0\sdays\s)?|(?<=\d{{8}})) {_CLOCK} )?"""
)
CLOCK = re.compile(rf"(?ix) (?:0\sdays\s)? (?=\d\d?[:h]|\d\d?\.\d\d\.\d\d$) {_CLOCK}")
COUNT = re.compile(r"(?i)([3-5]\d{4}|1?\d{9}|(1\d{12}|[3-9]\d{11})(\d{3}){0,2})([.,]\d+)?|1[.,]\d{7,}e\+?(0?9|1[258])")
"""A spreadsheet's count of days, or POSIX time in s, ms, µs or ns. With fewer digits, an exponent hides the minute."""


def posix_s(stamps: pd.Series, order: str | None, zone: tzinfo, site: tzinfo) -> Floats:
    """The time of each stamp, (N, 2), or NaN if it is no whole time. A stamp that names no zone is in `zone`.

    The two times differ in the hour that the clocks repeat, where they are those of its first and its second pass.
    """
    times_s = np.full((len(stamps), 2), np.nan)
    if stamps.str.fullmatch(_ISO_WITH_ZONE).all():  # The usual form of a long log, which pandas reads at once.
        moments = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce")
        if moments.notna().all():
            return (moments.dt.as_unit("us").astype("int64").to_numpy() / 1e6)[:, None].repeat(2, axis=1)
    for row, (line, text) in enumerate(stamps.items()):
        try:
            if not order and _YEAR_LAST.match(text):
                raise ValueError("may have the day or the month first; give --date-order dmy or mdy")
            if moment := _parse(text, order or "dmy", zone, site):
                times_s[row] = first_s, second_s = moment.timestamp(), moment.replace(fold=1).timestamp()
                if second_s < first_s:
                    raise ValueError(
                        f"never happened in {moment.tzinfo}, where the clocks went forward; "
                        "if the logger ignores daylight saving, give its offset, as in --timezone UTC+1"
                    )
        except ValueError as error:
            raise InputError(f"line {line}: {text[:40]!r} {error}") from None
    return times_s


def date_order(chunks: Iterable[pd.Series], head: str, notes: list[str]) -> str | None:
    """Tell whether 01/02/2024 is in January: by a day above 12, by rows that are a night apart, or else by `head`."""
    stated = next((order for order, form in _STATED_ORDERS.items() if re.search(form, head.lower())), None)
    for stamps in chunks:
        if stated == "ymd":
            break
        if stamps.str.match(r"\d\d\W\d\d\W\d\d\b").any():
            notes.append("read the last of the three numbers in a date as the year; --date-order ymd changes that")
        if not stamps.str.match(r"\D*\d\d?[-/ ]\d\d?[-/ ]").any():
            break
        near_rows = {}
        for order in ("dmy", "mdy"):
            try:
                steps_s = np.diff(posix_s(stamps, order, UTC, UTC)[:, 0])
                near_rows[order] = int(np.sum(abs(steps_s) < _LONGEST_NIGHT_S))
            except InputError:
                near_rows[order] = -1
        if near_rows["dmy"] != near_rows["mdy"]:
            return max(near_rows, key=near_rows.__getitem__)
    return stated


def settle_repeated_hours(times_s: Floats, repeated_hour: str | None, notes: list[str]) -> Floats:
    """Choose one of the two times of each row, (N, 2). Where neither the rows nor the user tell which, give NaN."""
    first_s, second_s = times_s.T
    rows = np.flatnonzero(second_s > first_s)
    if first_s[0] > first_s[-1]:  # The newest row comes first.
        rows = rows[::-1]
    for night in np.split(rows, np.flatnonzero(abs(np.diff(first_s[rows])) > _DAY_S) + 1):
        # Rows in order step back once, by half an hour or more, at the moment that the clocks did.
        steps_back = np.flatnonzero(np.diff(first_s[night]) <= -1800)
        if len(steps_back) == 1:
            second_pass = night[steps_back[0] + 1 :]
            first_s[second_pass] = second_s[second_pass]
        elif repeated_hour == "second":
            first_s[night] = second_s[night]
        elif len(night) and not repeated_hour:
            first_s[night] = np.nan
            notes.append("left out rows in the hour that the clocks repeat; give --repeated-hour first or second")
    return first_s.copy()


def _parse(text: str, order: str, zone: tzinfo, site: tzinfo) -> datetime | None:
    if COUNT.fullmatch(text):
        count = float(text.replace(",", "."))
        if count < 1e5:  # Five decimals of a day come only near the second that was meant.
            return _SERIAL_ZERO.replace(tzinfo=zone) + timedelta(seconds=round(count * _DAY_S))
        return datetime.fromtimestamp(count / 1000 ** ((math.log10(count) - 8) // 3), UTC)
    if not (parts := STAMP.fullmatch(text)):
        return None
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] in "pP" else 0)
    second = float((parts["second"] or "0").replace(",", "."))
    clock = timedelta(seconds=3600 * hour + 60 * int(parts["minute"] or 0) + second)
    its_zone = zone_named(parts["zone"], site) if parts["zone"] else zone
    return _day(parts["date"], order).replace(tzinfo=its_zone) + clock if its_zone else None


@lru_cache
def _day(date: str, order: str) -> datetime:
    """The start of a date, for which `order` settles 01/02/2024. Raises ValueError if there is no such day."""
    numbers = re.findall(r"\d+", _MONTH.sub(lambda month: f"{month.lastindex} ", folded(date)))
    if len(date) == 5:
        return _SERIAL_ZERO + timedelta(days=int(date))
    if date[0].isalpha():
        order = "mdy"
    elif len(numbers[0]) >= 4:
        order = "yj" if len(numbers) == 2 else "ymd"
    elif order == "mdy" and _MONTH.search(folded(date)):
        order = "dmy"
    if re.search(r"\d{4}", date):
        order = order.replace("y", "Y")
    form = "%" + (" %" if numbers[1:] else "%").join(order)
    day = pd.to_datetime(" ".join(numbers), format=form, errors="coerce")
    if not 1970 <= day.year < 2200:
        raise ValueError("is not a time; check it, or give --date-order")
    return day.to_pydatetime()
