"""Read a configuration file, and say in one line what is wrong with it."""

import codecs
import tomllib
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from edge.config.sections import Config, Mqtt
from edge.config.values import Login, Section
from hal.errors import InputError
from hal.text import encoding_of

MAX_BYTES = 1_000_000

_OF_A_LIST = ("tuple_type", "too_long", "too_short")
_CORNERS = "a list of 3 to 100 corners, as in [[0, 0], [90, 0], [0, 50]]"
_LISTS = {
    "ground.cameras": "1 to 8 tables, each headed [[ground.cameras]]",
    "ground.cameras.points": "a list of up to 100 control points, as in [{ px = [12, 300], m = [-250, 400] }]",
    "ground.areas": "up to 32 tables, each headed [[ground.areas]]",
    "ground.areas.corners_m": _CORNERS,
    "ground.areas.corners_deg": _CORNERS,
}


def load_config(path: Path) -> Config:
    return _validated(read_tables(path), path)


def load_mqtt(path: Path) -> Mqtt:
    """From a unit's file, or from one with nothing else: whoever watches a fleet has no site."""
    return _validated({"site": {"latitude": 0, "longitude": 0}} | read_tables(path), path).mqtt


def _validated(tables: dict[str, Any], path: Path) -> Config:
    try:
        return Config.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as invalid:
        # A misspelt key is also a missing one, and the misspelling is the better thing to hear about.
        first = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(first)}") from None


def read_password(login: Login, table: str) -> str | None:
    if login.password_file:
        try:
            return read_text(login.password_file).rstrip("\n")
        except InputError as error:
            raise InputError(f"{table}.password_file: {error}") from None
    return login.password.get_secret_value() if login.password else None


def read_tables(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        unseen = "; it has no-break spaces or curly quotes, so type those again" * bool(set("\xa0“”") & set(text))
        raise InputError(f"{path} is not valid TOML: {error}{unseen}") from None


def read_text(path: Path) -> str:
    """The file's text, however an editor saved it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, so it is not a configuration file")
    likeliest = encoding_of(raw)
    for encoding in (likeliest, "cp1252") if likeliest == "utf-8" else (likeliest,):  # Notepad calls that one ANSI.
        with suppress(UnicodeDecodeError):
            return raw.removeprefix(codecs.BOM_UTF8).decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not text in any usual encoding; save it as UTF-8")


def _explain(error: Any) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}; {_suggest(key)}"
    if error["type"] in _OF_A_LIST and key in _LISTS and isinstance(error["loc"][-1], str):
        return f"{key} should be {_LISTS[key]}"
    if error["type"] in ("tuple_type", "too_long") or (
        error["type"] == "missing" and isinstance(error["loc"][-1], int)
    ):
        return f"{key} should be two numbers, as in [1.0, 2.0]"
    if error["type"] == "missing":
        return "[site] is missing; give its latitude and longitude" if key == "site" else f"{key} is missing"
    if error["type"] == "model_type":
        return f"{key} should be a table, headed [{key}]"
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
        return f"{key}: {error['ctx']['error']}"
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
