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


def explained(errors: list[Any], *, lost_lines: bool) -> list[str]:
    """From pydantic's errors. A key is not also called missing if it was misspelt, or if its line was unreadable."""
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
    written = error.get("input")
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}; {_suggest(key)}"
    if error["type"] in _OF_A_LIST and key in _LISTS and isinstance(error["loc"][-1], str):
        return f"{key} should be {_LISTS[key]}"
    if error["type"] in ("tuple_type", "too_long") or (
        error["type"] == "missing" and isinstance(error["loc"][-1], int)
    ):
        commas = "; a decimal comma splits a number in two, so write points" * (error["type"] == "too_long")
        return f"{key} should be two numbers, as in [1.0, 2.0]{commas}"
    if error["type"] == "missing":
        return "[site] is missing; give its latitude and longitude" if key == "site" else f"{key} is missing"
    if error["type"] == "model_type":
        return f"{key} should be a table, headed [{key}]"
    if error["type"] == "float_type" and (comma := re.fullmatch(r"([-+]?\d{1,9}),(\d{1,15})", str(written).strip())):
        return f"{decimal_comma(key, *comma.groups())}, and without quotes"
    if key == "site.latitude" and error["type"] in ("less_than_equal", "greater_than_equal"):
        return f"{key} should be from -90 to 90; if it is swapped with site.longitude, exchange the two"
    if error["type"] == "float_type":
        return f"{key} should be a number, without quotes"
    if error["type"] == "int_type":
        return f"{key} should be a whole number, without quotes or a decimal point"
    if error["type"] in ("bool_type", "bool_parsing"):
        return f"{key} should be true or false"
    if error["type"] in ("string_type", "path_type"):
        return f"{key} should be text, in quotes"
    if error["type"] == "string_too_short":
        return f"{key} should not be empty"
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}".removeprefix(": ")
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
