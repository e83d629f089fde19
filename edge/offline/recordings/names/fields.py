"""Everything in a path that has the form of a date, or of a time of day. What is found may overlap."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time

from edge.offline.recordings.names.stamp import MONTH_NAME, hour_of_day, month_number
from edge.offline.recordings.names.standard import zone_in


def _form(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?=(?P<all>{pattern}))", re.ASCII | re.IGNORECASE)


_YEAR, _TWO, _ONE_OR_TWO = r"(?:19[789]|20\d)\d", r"\d\d", r"\d\d?"
_MARK, _GAP = r"[^a-z\d]", r"[^a-z\d]{0,2}"
_NAMED = rf"(?<![a-z])(?:{MONTH_NAME})(?![a-z])"
_THEN_A_TIME = r"(?=(?:\d{4}|\d{6}|\d{8,9}|\d{12})?(?!\d))"

# The fields a, b and c, and the orders in which they may hold the day, the month and the year.
_DATE_FORMS = [
    (_form(rf"(?<!\d){pattern}"), orders.split())
    for pattern, orders in (
        (rf"(?P<a>{_YEAR})(?:{_MARK}|y)(?P<b>{_ONE_OR_TWO})(?:{_MARK}|m)(?P<c>{_ONE_OR_TWO})(?!\d)d?", "ymd"),
        (rf"(?P<a>{_YEAR})(?P<mark>/?)(?P<b>{_TWO})(?P=mark)(?P<c>{_TWO}){_THEN_A_TIME}", "ymd"),
        (rf"(?P<a>{_YEAR})(?=/\d{{4}}|\d\d/)/?(?P<b>{_TWO})/?(?P<c>{_TWO})(?!\d)", "ymd"),
        (rf"\d{{1,4}}(?P<a>{_YEAR})(?P<b>{_TWO})(?P<c>{_TWO})(?=\d{{6}}(?!\d))", "ymd"),
        (rf"(?P<a>{_YEAR})/(?P<b>{_TWO})/(?P=b)[-_.]?(?P<c>{_TWO})(?!\d)", "ymd"),
        (rf"(?P<a>{_YEAR}){_GAP}(?P<b>{_NAMED}){_GAP}(?P<c>{_ONE_OR_TWO})(?!\d)", "ymd"),
        (rf"(?P<a>{_ONE_OR_TWO}){_GAP}(?P<b>{_NAMED}){_GAP}(?P<c>{_YEAR})(?!\d)", "dmy"),
        (rf"(?P<a>{_NAMED}){_GAP}(?P<b>{_ONE_OR_TWO})(?:st|nd|rd|th)?{_GAP}(?P<c>{_YEAR})(?!\d)", "mdy"),
        (rf"(?P<a>{_ONE_OR_TWO})\.(?P<b>{_ONE_OR_TWO})\.(?P<c>{_YEAR})(?!\d)", "dmy"),
        (rf"(?P<a>{_ONE_OR_TWO})(?P<mark>[-_ /])(?P<b>{_ONE_OR_TWO})(?P=mark)(?P<c>{_YEAR})(?!\d)", "dmy mdy"),
        (rf"(?P<a>{_TWO})(?P<b>{_TWO})(?P<c>{_YEAR}){_THEN_A_TIME}", "dmy mdy"),
        (rf"(?P<a>{_TWO})(?P<mark>[-_. /])(?P<b>{_TWO})(?P=mark)(?P<c>{_TWO})(?!\d)", "ymd dmy mdy"),
        (rf"(?P<a>{_TWO})(?P<b>{_TWO})(?P<c>{_TWO})(?=(?:\d{{6}}|\d{{8,9}})?(?!\d))", "ymd dmy mdy"),
        (rf"(?P<a>{_TWO}){_GAP}(?P<b>{_NAMED}){_GAP}(?P<c>{_TWO})(?!\d)", "ymd dmy"),
    )
]

_ENDING = (
    r"(?:[-_. \u202f]?(?P<half>[ap]\.?m)(?![a-z\d]))?"
    r"(?:(?:[-_ ]?UTC)?(?P<sign>(?(iso)[-+]|(?:\+|(?<=UTC)-)))"
    r"(?:(?<=UTC.)|(?=\d\d[-_:]?\d\d))(?P<hours>1[0-4]|0?\d)(?:[-_:]?(?P<minutes>00|30|45))?(?!\d)"
    r"|(?P<utc>Z|[-_ ]?(?:UTC|GMT))(?![a-z]))?"
)
_HOUR, _MINUTE, _SECOND = r"(?P<H>\d\d|(?<![a-su-z])\d)", r"(?P<M>\d\d)", r"(?P<S>\d\d)"
_FRACTION = r"(?:\.\d{1,6})?(?!\d)"
_HALF_BEFORE = re.compile(r"[-_ /]([ap]m)[-_ /]?", re.IGNORECASE)
_CLOCK_FORMS = [
    _form(rf"(?<!\d)(?P<iso>(?<=\dT))?{pattern}{_ENDING}")
    for pattern in (
        rf"{_HOUR}(?P<mark>{_MARK}){_MINUTE}(?:(?P=mark){_SECOND})?{_FRACTION}",
        rf"{_HOUR}(?:[h时時][-_ ]?){_MINUTE}(?:(?:min|[m分])[-_ ]?(?:{_SECOND}[s秒]?)?)?(?!\d)",
        rf"(?P<H>\d\d){_MINUTE}(?:/?{_SECOND}(?:\d{{2,3}}|\d{{6}})??)?{_FRACTION}",
        rf"(?P<H>\d\d)(?P<apart>/|[-_.](?=\d{{4}})){_MINUTE}[-_.m]?{_SECOND}(?!\d)",
    )
]


@dataclass(frozen=True)
class DateField:
    start: int
    end: int
    form: int
    dates: dict[str, date]
    """By order, as in `Stamp`. Empty if it is no date in any."""
    short_year: bool
    has_fixed_order: bool
    codes: str
    """The field as a time pattern, in its likeliest order."""


@dataclass(frozen=True)
class ClockField:
    start: int
    end: int
    form: int
    clock: time | None
    """None if there is no such time of day."""
    has_seconds: bool
    has_hour_apart: bool
    """As in 16/02-00 or 16_0200, where the 16 may as well be a camera's number."""
    text: str
    codes: str


def dates_in(text: str) -> Iterator[DateField]:
    for number, (form, orders) in enumerate(_DATE_FORMS):
        for match in form.finditer(text):
            dates, year = {}, match["abc"[orders[0].index("y")]]
            for order in orders:
                with suppress(ValueError):
                    dates[order] = _date(dict(zip(order, match.group("a", "b", "c"), strict=True)))
            code = {"y": "%y" if len(year) == 2 else "%Y", "m": "%m", "d": "%d"}
            likeliest = zip("abc", next(iter(dates), orders[0]), strict=True)
            codes = {group: code[part] if match[group].isdigit() else "%b" for group, part in likeliest}
            yield DateField(
                *match.span("all"), number, dates, len(year) == 2, len(orders) == 1, _with_codes(match, codes)
            )


def clocks_beside(text: str, field: DateField) -> Iterator[ClockField]:
    # Blanking the date frees a time that follows it without a separator. Its last digit stays before an ISO T.
    last = "0" if text[field.end : field.end + 1] == "T" else "\0"
    text = text[: field.start] + "a" * (field.end - field.start - 1) + last + text[field.end :]
    for number, form in enumerate(_CLOCK_FORMS):
        for match in form.finditer(text):
            start, end = match.span("all")
            if start < field.end and end > field.start:
                continue
            clock, before = None, _HALF_BEFORE.fullmatch(text, field.end, max(start, field.end))
            with suppress(ValueError):
                hour = hour_of_day(int(match["H"]), before[1] if before else match["half"])
                clock = time(hour, int(match["M"]), int(match["S"] or 0), tzinfo=zone_in(match))
            codes = {"H": "%I" if match["half"] else "%H", "M": "%M", "S": "%S", "half": "%p"}
            kind = bool(match["S"]), "apart" in form.groupindex
            yield ClockField(start, end, number, clock, *kind, match["all"], _with_codes(match, codes))


def _date(parts: dict[str, str]) -> date:
    return date(int(parts["y"]) + 2000 * (len(parts["y"]) == 2), month_number(parts["m"]), int(parts["d"]))


def _with_codes(match: re.Match[str], codes: dict[str, str]) -> str:
    text, offset = match["all"], match.start()
    for group in sorted((group for group in codes if match[group]), key=match.start, reverse=True):
        text = text[: match.start(group) - offset] + codes[group] + text[match.end(group) - offset :]
    return text
