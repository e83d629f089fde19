"""Understand numbers, coordinates and time zones as people type and paste them. A `ValueError` says what is unclear."""

import re
from difflib import get_close_matches
from zoneinfo import available_timezones

_NUMBER = r"\d+(?:\.\d+)?"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([-+]?)({_NUMBER})\s*(?:[°º]\s*(?:({_NUMBER})\s*['\u2032\u2019]\s*(?:({_NUMBER})\s*(?:["\u2033”]|''))?)?)?
    \s*(?(1)|([NSEW])?)""",
    re.VERBOSE,
)


def number(typed: str, *, is_a_share: bool = False, is_whole: bool = False) -> float:
    """A unit after the number is passed over. If it `is_a_share`, it may be given in percent."""
    if not (
        found := re.fullmatch(
            r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(%|°|m|m²|s|kwp?)?", _plain(typed).replace(" ", "").lower()
        )
    ):
        raise ValueError("This should be a number.")
    if grouped := re.fullmatch(rf"([1-9]\d{{0,2}})[,{'.' if is_whole else ''}](\d{{3}})", found[1]):
        raise ValueError(
            f"Do you mean {grouped[1]}{grouped[2]}, or {int(grouped[1]) + int(grouped[2]) / 1000:g}? Type that."
        )
    value = float(found[1].replace(",", ".")) / (100 if is_a_share and found[2] == "%" else 1)
    return int(value) if value.is_integer() else value


def coordinates(typed: str, field: str) -> dict[str, float]:
    """The `latitude`, the `longitude` or both, from what was typed into the `field` of one of them."""
    text = _plain(typed).upper().strip("() ")
    if "." not in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    angles = _ANGLE.findall(text)
    if not 1 <= len(angles) <= 2 or _ANGLE.sub("", text).strip(" ,;/"):
        raise ValueError("Type an angle such as 48.2, -31.95 or 48°12'N.")
    found = {}
    for name, (before, sign, *parts, after) in zip(
        ("latitude", "longitude") if angles[1:] else [field], angles, strict=True
    ):
        side = before or after
        degrees = sum(float(part or 0) / 60**place for place, part in enumerate(parts))
        named = {"N": "latitude", "S": "latitude", "E": "longitude", "W": "longitude"}.get(side, name)
        found[named] = round(-degrees if sign == "-" or side in ("S", "W") else degrees, 6)
    if field not in found or len(found) < len(angles):
        raise ValueError("A latitude is north or south, and a longitude is east or west.")
    return found


def zone(typed: str) -> str:
    """The zone that has this name, or this city in its name."""
    wanted = typed.lower().replace(" ", "_")
    names = sorted(available_timezones(), key=lambda name: (name.count("/") != 1, name), reverse=True)
    known = {name.rpartition("/")[2].lower(): name for name in names} | {name.lower(): name for name in names}
    if wanted not in known:
        alike = dict.fromkeys(known[each] for each in get_close_matches(wanted, known))
        raise ValueError(
            f"No time zone has this name. Choose from the list, such as {' or '.join(alike) or 'Europe/Madrid'}."
        )
    return known[wanted]


def _plain(typed: str) -> str:
    """With the signs and the spaces that phones put in, as a keyboard has them."""
    return " ".join(typed.replace("−", "-").replace("–", "-").split())
