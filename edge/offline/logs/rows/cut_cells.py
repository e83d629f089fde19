"""Whether the last cell of a line that may have been cut is whole, judged by the cells above it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from edge.offline.logs.times import time_formats
from hal.sensors.limits import MAX_GHI

# A whole number that lost a digit is under a tenth of its true value. So one that is within this share of the reading
# before it would need irradiance to have risen more than sevenfold in one row.
_NEAR_SHARE = 0.25
_FULL_PRECISION_DIGITS = 15  # All that a floating-point number holds for certain.

_NUMBER = re.compile(r"(?P<whole>[-+−]?[\d.,\s]*?)(?P<fraction>[.,]\d*)?(?P<exponent>e[-+]?\d*)?", re.IGNORECASE)
_CLOSED = re.compile(r".*/m\^?[2²]|[-+]?(nan|inf)|n/a|null|none|unknown|unavailable|undefined", re.IGNORECASE)
_TOKEN = re.compile(r"\d+|[^\W\d_]+")


def is_whole_number(cell: str, earlier: Sequence[str], scale: float) -> bool:
    """Whether the number is written out as far as any of the `earlier` ones. One of its units is `scale` W/m²."""
    if _CLOSED.fullmatch(cell):
        return True
    numbers = [parts for text in earlier if (parts := _number(text))]
    if not (number := _number(cell)) or not numbers:
        return False
    exponents = [parts["exponent"] for parts in numbers if parts["exponent"]]
    if exponents and (number["exponent"] or len(exponents) == len(numbers)):
        return len(number["exponent"] or "") >= max(map(len, exponents))
    longest, fraction = max((parts["fraction"] or "" for parts in numbers), key=len), number["fraction"] or ""
    if longest:
        is_full = sum(map(str.isdecimal, cell)) >= _FULL_PRECISION_DIGITS
        return fraction[:1] == longest[0] and (len(fraction) >= len(longest) or is_full)
    return not fraction and _is_whole_integer(cell, numbers[-1]["whole"], scale)


def _number(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text) if any(map(str.isdecimal, text)) else None


def _is_whole_integer(cell: str, previous: str, scale: float) -> bool:
    try:
        value, before = float(cell), float(previous)
    except ValueError:
        return False
    return cell == "0" or 10 * value * scale > MAX_GHI or abs(value - before) <= _NEAR_SHARE * abs(before)


def is_whole_time(cell: str, previous: str) -> bool:
    """A time that lost its seconds or its zone is still a time, so it must have every part of the one before."""
    if cell.endswith("Z") and cell[-2:-1].isdecimal():
        return True
    return _form(cell) == _form(previous) and len(_last_token(cell)) >= len(_last_token(previous))


def is_whole_name(cell: str, earlier: Sequence[str]) -> bool:
    return cell in earlier and not any(name != cell and name.startswith(cell) for name in earlier)


def holds_time(text: str, like: str) -> bool:
    """Whether a time in the same form as `like` stands anywhere in the text."""
    if time_formats.is_count(like):
        digits = len(re.split("[.,]", like)[0])
        return bool(re.search(rf"{like[:2]}\d{{{digits - 2}}}", text))
    return _form(like)[: len("0-0-0 0")] in _form(text)


def is_cut_time(cell: str, like: str) -> bool:
    """Whether the cell could be the first part of a time in the same form as `like`."""
    return bool(cell) and _form(like).startswith(_form(cell)) and (cell[0].isdecimal() or len(cell) < len(like))


def has_lost_its_end(cell: str, like: str) -> bool:
    """Whether the cell begins as the time `like` does, but is no time, or has lost the zone."""
    if len(cell) >= len(like) or (cell and not is_cut_time(cell, like)):
        return False
    moment, model = _moment(cell), _moment(like)
    return model is not None and (moment is None or (model.tzinfo is not None and moment.tzinfo is None))


def is_glued_time(cell: str, like: str) -> bool:
    """Whether the cell is the first part of one time, followed at once by the whole of another."""
    if len(cell) <= len(like) or not like:
        return False
    if time_formats.is_count(like):
        return cell[0] == like[0] and cell[-len(like) :].startswith(like[:3])
    has_grown = bool(re.match(r"\d{3}", cell) and re.match(r"\d\d?\D", like)) and _form(cell) == _form(like)
    return has_grown or (holds_time(cell[1:], like) and _moment(cell) is None)


def _moment(text: str) -> datetime | None:
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            return time_formats.parse(text, order, UTC)
    return None


def _form(text: str) -> str:
    """The text with 0 for each run of digits and "a" for each run of letters. A summer offset has the winter's form."""
    return _TOKEN.sub(lambda token: "0" if token[0][0].isdecimal() else "a", text).replace("+", "-")


def _last_token(text: str) -> str:
    return (_TOKEN.findall(text) or [""])[-1]
