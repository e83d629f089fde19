"""Parse a date and time in any of the formats that people and programs write."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from edge.offline.logs.options import DateOrder
from edge.offline.logs.zones import zone_named

# How each month begins in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTH = re.compile(
    "(jan|ene|gen)|(fe[bv])|(mar|mrz|maa|mrt)|(a[pbv]r)|(ma[yig]|mei)|(jun|juin|giu)|(jul|juil|lug)|(aug|ago|aou)"
    "|(se[pt])|(o[cktu]t)|(nov)|(de[cz]|dic)"
)
_WORD = r"[^\W\d_]{3,10}"
_GAP = r"(?:[-/年月]|[.,]{0,2}\s(?:de\s)?|\.)"
_DATE = rf"""
    (?P<date>
        (?:\d{{1,4}}|{_WORD}) (?:st|nd|rd|th)? {_GAP} (?:\d\d?|{_WORD}) (?:st|nd|rd|th)? {_GAP} \d{{1,4}}
        | (?:19|2[01])\d\d (?:\d{{4}}|-\d{{3}})
    ) [.日]?"""
_CLOCK = r"""
    (?P<hour>\d\d?) (?P<mark>[:.h-]|(?<=\d\d)) (?P<minute>\d\d) (?: (?P=mark) (?P<second>\d\d(?:[.,]\d+)?) )?
    (?: \s* (?P<half>[ap])\.?\s?m\b\.? )?"""
_ZONE = r"(?: \s* (?P<zone> (?:UTC|GMT)?[-+]\d\d?(?::?\d\d)? | [a-z]{1,5} ) )?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,?\s+)??"
_FORMATS = [
    re.compile(pattern, re.VERBOSE | re.IGNORECASE)
    for pattern in (
        rf"{_WEEKDAY} {_DATE} (?: (?:[T_:]|,?\s+(?:at\s|-\s)?|(?<=\d{{8}})) {_CLOCK} {_ZONE} )?",
        rf"{_CLOCK} {_ZONE} ,?\s+ {_DATE}",
    )
]
_UNIX_DATE = re.compile(r"[a-z]{3} ([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})", re.IGNORECASE)
# Seconds, or milli-, micro- or nanoseconds. A date in digits alone, such as 202406211400, begins with 19 or 2.
_POSIX = re.compile(r"(?P<whole>\d{9,10}|(?:1\d{12}|[3-9]\d{11})(?:\d{3}){0,2})(?:[.,]\d+)?")
_POSIX_EXPONENT = re.compile(r"1(?:[.,](?P<decimals>\d+))?e\+?(?P<exponent>0?9|1[258])", re.IGNORECASE)
_ROUNDED_DECIMALS = 6  # Spreadsheets write 1.71897E+12, and R writes one decimal more.
_SERIAL_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001

SERIAL = re.compile(r"[3-5]\d{4}(?:[.,](\d+))?")
"""A spreadsheet's count of days."""
CLOCK = re.compile(rf"(?=\d\d?[:h]|\d\d?\.\d\d\.\d\d$) {_CLOCK} {_ZONE}", re.VERBOSE | re.IGNORECASE)
YEAR_LAST = re.compile(r"(?:[^\W\d_]+\.?,? )?(\d\d?)[-/ ](\d\d?)[-/ ](\d{4}|\d\d)(?!\d)")
"""A date that means different days in different countries."""


def parse(text: str, order: DateOrder | None, site: tzinfo) -> datetime:
    """Naive unless `text` gives a zone. Raises ValueError. Without an `order`, the day is before the month."""
    if (posix_s := _posix_s(text)) is not None:
        return datetime.fromtimestamp(posix_s, UTC)
    if serial := SERIAL.fullmatch(text):
        # Eight decimals of a day are about a millisecond; fewer only come near the second that was meant.
        seconds = round(float(text.replace(",", ".")) * 86_400, 2 if len(serial[1] or "") > 8 else 0)
        return _SERIAL_ZERO + timedelta(seconds=seconds)
    if not (parts := split(text)):
        raise ValueError
    zone = zone_named(parts["zone"], site) if parts["zone"] else None
    if parts["zone"] and not zone:
        raise ValueError
    return datetime.combine(_day(parts["date"], order), time(), zone) + _time_of_day(parts)


def _posix_s(text: str) -> float | None:
    if parts := _POSIX.fullmatch(text):
        digits = len(parts["whole"])
    elif parts := _POSIX_EXPONENT.fullmatch(text):
        digits = int(parts["exponent"]) + 1
    else:
        return None
    return float(text.replace(",", ".")) / 1000 ** ((digits - 9) // 3)


def split(text: str) -> re.Match[str] | None:
    """The parts of a written date, with or without a time of day. They may yet be no real moment."""
    if unix := _UNIX_DATE.fullmatch(text):
        text = unix.expand(r"\2 \1 \4 \3")
    parts = _FORMATS[0].fullmatch(text) or _FORMATS[1].fullmatch(text)
    words = re.findall(_WORD, parts["date"]) if parts else []
    return parts if len(words) < 2 and all(_MONTH.match(folded(word)) for word in words) else None


def is_count(text: str) -> bool:
    """Whether a number could be POSIX time or a spreadsheet's day."""
    return bool(_POSIX.fullmatch(text) or _POSIX_EXPONENT.fullmatch(text) or SERIAL.fullmatch(text))


def may_be_rounded(text: str) -> bool:
    """Whether a POSIX time has too few digits to tell the minute."""
    parts = _POSIX_EXPONENT.fullmatch(text)
    return parts is not None and len(parts["decimals"] or "") <= _ROUNDED_DECIMALS


def has_time_of_day(text: str) -> bool:
    if serial := SERIAL.fullmatch(text):
        return bool((serial[1] or "").strip("0"))
    return bool(_POSIX.fullmatch(text)) or not (parts := split(text)) or bool(parts["hour"])


def folded(text: str) -> str:
    """Normalise text for matching: lower case, without accents, and with ² as 2."""
    return "".join(each for each in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(each))


@lru_cache(maxsize=4)
def _day(text: str, order: DateOrder | None) -> date:
    fields = re.findall(r"\d+|[a-z]{3,}", folded(text))
    if len(fields) == 1:
        return date.fromisoformat(text)
    if len(fields) == 2:
        day = date(int(fields[0]), 1, 1) + timedelta(int(fields[1]) - 1)
        if day.year != int(fields[0]):
            raise ValueError
        return day
    if fields[0].isalpha():
        order = "mdy"
    elif len(fields[0]) == 4:
        order = "ymd"
    elif not order or (order == "mdy" and fields[1].isalpha()):
        order = "dmy"
    year, month, day_of_month = (fields[order.index(part)] for part in "ymd")
    if len(year) == 2:
        year = ("19" if year >= "70" else "20") + year
    named = _MONTH.match(month)
    return date(int(year), named.lastindex or 0 if named else int(month), int(day_of_month))


def _time_of_day(parts: re.Match[str]) -> timedelta:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second, _, fraction = (parts["second"] or "0").replace(",", ".").partition(".")
    if half := parts["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if half in "pP" else 0)
    # Loggers that stamp the end of an interval close the day with 24:00.
    if minute > 59 or int(second) > 59 or (hour, minute, int(second)) > (24, 0, 0):
        raise ValueError
    return timedelta(0, hour * 3600 + minute * 60 + int(second), int(fraction[:6].ljust(6, "0")))
