"""The forms in which cameras write dates and times of day, and the time patterns that they suggest for one path."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from edge.offline.recordings.names.pattern import FIELDS, IGNORE_CASE

# The forms are regular expressions. A strftime code stands for its field, and ~ for any mark between two fields.
# Each date has the order by which `--date-order` chooses it, which is empty if the form itself shows the order.
_DATES = {
    r"%Y(?:~|y)%m(?:~|m)%d(?!\d)": "",
    r"%Y/?(?=\d\d/?\d\d)%m/?%d": "",
    r"%Y/%m/(?P=m)[-_.]?%d(?=/)": "",
    r"\d{1,4}%Y%m%d(?=\d{6}(?!\d))": "",
    r"%Y~*%b~*%d(?!\d)": "",
    r"%d~*%b~*%Y": "",
    r"(?<![a-z])%b~*%d(?:st|nd|rd|th)?~*%Y": "",
    r"%d(?P<mark>~?)%m(?P=mark)%Y": "dmy",
    r"%m(?P<mark>~?)%d(?P=mark)%Y": "mdy",
    r"%y(?P<mark>~?)%m(?P=mark)%d": "ymd",
    r"%d(?P<mark>~?)%m(?P=mark)%y": "dmy",
    r"%m(?P<mark>~?)%d(?P=mark)%y": "mdy",
    r"%y~*%b~*%d": "ymd",
    r"%d~*%b~*%y": "dmy",
}
_AFTER_DATE = r"(?=(?:\d{4}|\d{6}|\d{8,9}|\d{12})?(?!\d))"  # A time of day may follow with no mark between.
# So many numbers look like a date with a short year that it must be written in full, and not below numbered folders.
_SHORT_DATE = re.compile(r"(?<!\d\d/(?=\d\d/\d\d/))\d\d\D*(?:\d\d|[a-z]{3})\D*\d\d", IGNORE_CASE)

# While a time of day is looked for, each character of the date is replaced by \0.
# Each form says whether it is plainly a whole time. The others may be part of one, or have another number in them.
_CLOCKS = {
    r"%H%M%S(?:\d{2,3}|\d{6})?": True,
    r"(?!\d(?:~\d\d){3}(?!\d))%H(?P<mark>~)%M(?P=mark)%S": True,  # In 1_16_02_00, the 1 is a camera's number.
    r"%H[h时時]~?%M(?:min|[m分])~?%S": True,
    r"(?<=\0)%H%M": True,
    r"(?<!\+)%H(?:~?|h~?)%M": False,
    r"%H(?P<mark>~?)%M(?!(?P=mark)\d)~%S": False,
    r"%H/%M%S": False,
}
_BEFORE_CLOCK = r"(?:(?P<iso>(?<=\0T))|(?P<half>(?<![a-z])[ap]m)~?|(?<!~[ap]m)(?<!~[ap]m~))"
_AFTER_CLOCK = (
    r"(?!\d)(?:\.\d{1,6}(?=[-+ _a-z]))?(?:~?%p(?![a-z\d]))?"
    r"(?:(?:[-_ ](?=UTC|GMT)|(?=Z|UTC|GMT|(?(iso)[-+]|\+)(?:0\d|1[0-4])~?(?:00|30|45)))%z(?![a-z\d]))?"
)
_FORM_FIELDS = FIELDS | {"M": r"\d\d", "S": r"\d\d"}


@dataclass(frozen=True)
class Suggestion:
    """A time pattern that fits one path, and may fit the others of its shape."""

    pattern: str
    order: str
    is_whole: bool
    """Whether the time of day is plainly a whole one, and comes after the date."""
    follows_date: bool
    """Whether it is the next number after the date, in the same name."""


def suggestions(text: str, own_start: int) -> Iterator[Suggestion]:
    """Pair each date in `text`, a path without its extension, with each time of day that ends in the file's name.

    Before `own_start` are the folders above the recording, where a date needs a year of four digits.
    """
    name_start = text.rfind("/") + 1
    for date, order in _find(_DATES, "", _AFTER_DATE, text):
        start, end = date.span("all")
        is_short = "y" in date.groupdict()
        if is_short and (end < own_start or not _SHORT_DATE.fullmatch(text, start, end)):
            continue
        blanked = text[:start] + "\0" * (end - start) + text[end:]
        for clock, is_whole in _find(_CLOCKS, _BEFORE_CLOCK, _AFTER_CLOCK, blanked):
            is_in_place = clock.start() >= end or (clock.start() >= name_start and not is_short)
            if is_in_place and clock.end("all") > name_start:
                follows_date = re.search(r"\0[^\d/]*$", blanked[: clock.start()]) is not None
                yield Suggestion(_pattern(text, date, clock), order, is_whole and clock.start() >= end, follows_date)


def _find(forms: dict[str, Any], before: str, after: str, text: str) -> Iterator[tuple[re.Match[str], Any]]:
    """Yield every match of every form, with the form's value. The matches may overlap."""
    for form, value in forms.items():
        expression = f"(?<!\\d)(?=(?P<all>{before}{form}{after}))".replace("~", r"[^a-z\d\0]")
        expression = re.sub("%(.)", lambda code: f"(?P<{code[1]}>{_FORM_FIELDS[code[1]]})", expression)
        for match in re.finditer(expression, text, IGNORE_CASE):
            yield match, value


def _pattern(text: str, *matches: re.Match[str]) -> str:
    """Write `text` with a code for each field that was matched, and * for each other number or word."""
    pieces = list(re.sub("[%?]", "*", text))
    for match in matches:
        for name, value in match.groupdict().items():
            code = "p" if name == "half" else name
            if value and code in FIELDS:
                pieces[slice(*match.span(name))] = [f"%{code}"] + [""] * (len(value) - 1)
    pattern = re.sub("^[^%]*/", "", "".join(pieces))
    return re.sub(r"(?:\d|(?<!%)[A-Za-z]{2,})+", "*", pattern)
