"""Say in plain words what is wrong with a configuration's keys and values."""

import re
from difflib import get_close_matches
from typing import Any, get_args

from edge.config.sections import Config
from edge.config.syntax import MOST_MISTAKES, decimal_comma
from edge.config.values import Section

_OF_A_LIST = ("tuple_type", "too_long", "too_short")
_CORNERS = "a list of 3 to 100 corners, as in [[0, 0], [90, 0], [0, 50]]"
_LISTS = {
    "forecast.quantiles": "a list of up to 99 percentages, as in [10, 90]",
    "forecast.forecasters": "a list of forecasters' names, each in quotes",
    "modbus.leads_s": "a list of 1 to 32 lead times, as in [0, 60, 300]",
    "plant.arrays": "1 to 32 tables, each headed [[plant.arrays]]",
    "neighbours": "up to 32 tables, each headed [[neighbours]]",
    "ground.cameras": "up to 8 tables, each headed [[ground.cameras]]",
    "ground.cameras.points": "a list of up to 100 control points, as in [{ px = [12, 300], m = [-250, 400] }]",
    "ground.areas": "up to 32 tables, each headed [[ground.areas]]",
    "ground.areas.corners_m": _CORNERS,
    "ground.areas.corners_deg": _CORNERS,
}


_EXPECTED = {
    "model_type": "should be a table, headed [{key}]",
    "float_type": "should be a number, without quotes",
    "int_type": "should be a whole number, without quotes or a decimal point",
    "bool_type": "should be true or false",
    "bool_parsing": "should be true or false",
    "string_type": "should be text, in quotes",
    "path_type": "should be text, in quotes",
    "string_too_short": "should not be empty",
    "missing": "is missing",
    "tuple_type": "should be two numbers, as in [1.0, 2.0]",
    "too_long": "should be two numbers, as in [1.0, 2.0]; a decimal comma splits a number in two, so write points",
}
"""What is said of a key, by the type of pydantic's error."""


def explained(errors: list[Any], *, lost_lines: bool) -> list[str]:
    """A line for each of pydantic's errors. A key that was misspelt or unreadable is not also called missing."""
    errors = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")[:MOST_MISTAKES]
    lines: list[str] = []
    for error in errors:
        is_accounted_for = lost_lines or any(f"did you mean {_key(error)!r}" in line for line in lines)
        if not (error["type"] == "missing" and is_accounted_for) and not _follows_from_another(error, errors):
            lines.append(_explain(error))
    return list(dict.fromkeys(lines))


def _key(error: Any) -> str:
    return ".".join(part for part in error["loc"] if isinstance(part, str))


def _follows_from_another(error: Any, errors: list[Any]) -> bool:
    """pydantic leaves a wrong element out of its list, and then finds the list too short."""
    inner = (other["loc"][: len(error["loc"])] for other in errors if other is not error)
    return error["type"] == "too_short" and error["loc"] in inner


def _explain(error: Any) -> str:
    key = _key(error)
    kind = error["type"]
    if kind == "extra_forbidden":
        return f"unknown key {key!r}; {_suggest(key)}"
    if key.startswith("plant.arrays.") and error["loc"][2]:  # The first needs no number.
        key = f"{key} of array {error['loc'][2] + 1}"
    if kind == "value_error":
        return f"{key}: {error['ctx']['error']}".removeprefix(": ")
    is_an_element = isinstance(error["loc"][-1], int)
    if kind in _OF_A_LIST and key in _LISTS and not is_an_element:
        return f"{key} should be {_LISTS[key]}"
    if kind == "missing" and is_an_element:
        kind = "tuple_type"
    if kind == "missing" and key == "site":
        return "[site] is missing; give its latitude and longitude"
    if kind == "float_type" and (comma := re.fullmatch(r"\s*([-+]?\d{1,9}),(\d{1,15})\s*", str(error["input"]))):
        return f"{decimal_comma(key, *comma.groups())}, and without quotes"
    if key == "site.latitude" and kind in ("less_than_equal", "greater_than_equal"):
        return f"{key} should be from -90 to 90; if it is swapped with site.longitude, exchange the two"
    if kind in _EXPECTED:
        return f"{key} {_EXPECTED[kind].format(key=key)}"
    return f"{key} {error['msg'].removeprefix('Input ')}"


def _suggest(key: str) -> str:
    known = known_keys(Config)
    table, _, name = key.lower().rpartition(".")
    siblings = [other for other in known if other.rpartition(".")[0] == table]
    misplaced = [other for other in known if other.rpartition(".")[2] == name]
    names = {other.rpartition(".")[2]: other for other in siblings}
    shortened = [other for short, other in names.items() if short.startswith(name)]
    alike = [names[short] for short in get_close_matches(name, names, n=1, cutoff=0.5)]
    nearest = [other for other in misplaced if other in siblings] or misplaced or shortened or alike
    return f"did you mean {nearest[0]!r}?" if nearest else f"the keys here are {', '.join(names)}"


def known_keys(section: type[Section], prefix: str = "") -> list[str]:
    """Every table and key, dotted."""
    keys = []
    for name, field in section.model_fields.items():
        keys.append(prefix + (field.alias or name))
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                keys += known_keys(kind, f"{prefix}{name}.")
    return keys
