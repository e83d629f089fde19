"""`--time-pattern`: strftime codes and wildcards, matched against the end of a picture's path."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from pathlib import Path

from edge.offline.recordings.names.stamp import MONTH_NAME, Stamp, hour_of_day, month_number
from hal.errors import InputError

EXAMPLE = "'%Y-%m-%d/*_%H%M%S*'"

_WIDTHS = {"%m": 2, "%d": 2, "%H": 2, "%I": 2, "%M": 2, "%S": 2, "%j": 3}
_FIELDS = {
    "%Y": r"(?:19|20)\d\d",
    "%y": r"\d\d",
    "%b": MONTH_NAME,
    "%p": r"[ap]\.?m",
    "%f": r"\d{1,9}",
    "%z": r"Z|UTC|[-+]\d\d(?:[-_:]?\d\d)?",
    "%s": r"\d{10}(?:\d{3}){0,3}",
}
_WILDCARDS = {"*": "[^/]*?", "?": "[^/]", "%a": "[a-z]+", "%%": "%"}
_SYNONYMS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%B": "%b", "%A": "%a"}
_TOKEN = re.compile(r"%-?.?|\*+|.", re.DOTALL)


def stamps_by_pattern(pattern: str, paths: Sequence[Path]) -> dict[Path, Stamp]:
    """The stamps of the paths that match. If none matches as a whole, other text may stand around the pattern."""
    tokens = _tokens(pattern)
    _check(pattern, tokens)
    body = "".join(_expression(tokens, index) for index in range(len(tokens)))
    codes = [token for token in tokens if token in _WIDTHS or token in _FIELDS]
    for whole in (rf"(?:^|/){body}(?:\.[a-z]+)?$", rf"(?<!\d){body}(?!\d)[^/]*$"):
        expression, stamps = re.compile(whole, re.ASCII | re.IGNORECASE), {}
        for path in paths:
            if match := expression.search(path.as_posix()):
                date_end = max(match.end(group) for group, code in enumerate(codes, 1) if code in ("%d", "%j", "%s"))
                with suppress(ValueError):
                    stamps[path] = _stamp(dict(zip(codes, match.groups(), strict=True)), "/" in match.string[date_end:])
        if stamps:
            return stamps
    raise InputError(
        f"--time-pattern {pattern!r} finds no real time in any name, such as {paths[0]}; "
        f"write the name with codes for its numbers and * for the rest, as in {EXAMPLE}"
    )


def _tokens(pattern: str) -> list[str]:
    plain = (token[0] + token[-1] if token[0] == "%" and token[1:] else token[0] for token in _TOKEN.findall(pattern))
    return [part for token in plain for part in _TOKEN.findall(_SYNONYMS.get(token, token))]


def _check(pattern: str, tokens: list[str]) -> None:
    known = _WIDTHS | _FIELDS | _WILDCARDS
    if unknown := [token for token in tokens if token[0] == "%" and token not in known]:
        codes = " ".join(code for code in known if code[0] == "%")
        raise InputError(f"--time-pattern {pattern!r} has {unknown[0]}, which is not one of {codes}")
    given = set(tokens)
    needs = {
        "the year (%Y or %y)": given & {"%Y", "%y"},
        "the month (%m or %b)": given & {"%m", "%b", "%j"},
        "the day (%d or %j)": given & {"%d", "%j"},
        "the hour (%H, or %I with %p)": "%H" in given or given >= {"%I", "%p"},
        "the minute (%M)": "%M" in given,
    }
    if "%s" not in given and (missing := [need for need, met in needs.items() if not met]):
        raise InputError(f"--time-pattern {pattern!r} lacks {missing[0]}; it may reach into folders, as in {EXAMPLE}")


def _expression(tokens: list[str], index: int) -> str:
    token = tokens[index]
    if token in _WIDTHS:
        # A number may go without its leading zero only where something else marks both of its ends.
        neighbours = tokens[max(index - 1, 0) : index] + tokens[index + 1 : index + 2]
        is_packed = any(each in (*_WIDTHS, "%Y", "%y", "%f") for each in neighbours)
        width = _WIDTHS[token]
        return rf"(\d{{{width}}})" if is_packed else rf"(\d{{{width}}}|(?<!\d)\d{{1,{width - 1}}}(?!\d))"
    return f"({_FIELDS[token]})" if token in _FIELDS else _WILDCARDS.get(token, re.escape(token))


def _stamp(found: dict[str, str], date_in_folder: bool) -> Stamp:
    fraction = found.get("%f") or found.get("%s", "")[10:]
    microsecond = int(fraction[:6].ljust(6, "0"))
    if "%s" in found:
        moment = datetime.fromtimestamp(int(found["%s"][:10]), UTC).replace(microsecond=microsecond)
        return Stamp({"ymd": moment.date()}, moment.timetz(), has_seconds=True, date_in_folder=False)
    hour = hour_of_day(int(found.get("%H") or found["%I"]), found.get("%p"))
    clock = time(hour, int(found["%M"]), int(found.get("%S", 0)), microsecond, _zone(found.get("%z")))
    return Stamp({"ymd": _date(found)}, clock, "%S" in found, date_in_folder)


def _date(found: dict[str, str]) -> date:
    year = int(found.get("%Y") or f"20{found['%y']}")
    if "%j" not in found:
        return date(year, month_number(found.get("%m") or found["%b"]), int(found["%d"]))
    day = date(year, 1, 1) + timedelta(days=int(found["%j"]) - 1)
    if day.year != year:
        raise ValueError("the year has no such day")
    return day


def _zone(text: str | None) -> tzinfo | None:
    if text is None or text.isalpha():
        return UTC if text else None
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:][-2:] or 0))
    return timezone(offset if text[0] == "+" else -offset)
