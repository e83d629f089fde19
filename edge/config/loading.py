"""Read a configuration file, and say in one line all that is wrong with it."""

import codecs
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from edge.config.mistakes import explained
from edge.config.plausibility import warnings_of
from edge.config.sections import Config, Mqtt, UnknownSite
from edge.config.syntax import MOST_MISTAKES, parse, too_large
from edge.config.values import Password
from hal.errors import InputError
from hal.text import encoding_of

log = logging.getLogger(__name__)

MAX_BYTES = 1_000_000

Tables = dict[str, Any]

_NOWHERE = {"latitude": 0, "longitude": 0}


def load_config(path: Path, *, site_may_wait: bool = False) -> Config:
    """Read a configuration. Values that are allowed but unlikely are logged as warnings.

    If the `site_may_wait`, a file with a password for the page needs no coordinates, since they can be entered there.
    """
    config = _validated(path, _before_set_up if site_may_wait else dict)
    for warning in warnings_of(config):
        log.warning("%s: warning: %s.", path, warning)
    return config


def load_mqtt(path: Path) -> Mqtt:
    """Read `[mqtt]` from a unit's file, or from one with nothing else: whoever watches a fleet has no site.

    A unit's client id is left out, since using it would throw that unit off the broker.
    """
    config = _validated(path, lambda tables: {"site": UnknownSite()} | tables)
    return config.mqtt.model_copy(update={"client_id": None}) if config.has_site else config.mqtt


def _before_set_up(tables: Tables) -> Tables:
    """A unit that waits for its site listens on every address, so that a phone can reach it."""
    site, page = tables.get("site", {}), tables.get("page", {})
    if not (isinstance(site, dict) and isinstance(page, dict)) or site.keys() & _NOWHERE:
        return tables
    if not (page.get("password") or page.get("password_file")) or page.get("enabled") is False:
        return tables
    try:
        return tables | {"site": UnknownSite.model_validate(site), "page": {"host": "0.0.0.0"} | page}
    except ValidationError:
        return tables


def _validated(path: Path, completed: Callable[[Tables], Tables]) -> Config:
    """The file's configuration. All mistakes are reported at once, since each attempt can mean a climb to the roof."""
    text = read_text(path)
    if reason := too_large(text):
        raise InputError(f"{path} {reason}, so it is not a configuration file")
    parsed = parse(text)
    context = {"folder": path.absolute().parent}
    mistakes = parsed.mistakes
    if parsed.tables is not None:
        tables = completed(parsed.tables)
        errors = []
        try:
            config = Config.model_validate(tables, context=context)
            if not mistakes:
                return config
        except ValidationError as invalid:
            errors = invalid.errors()
        mistakes += explained(errors, lost_lines=parsed.lost_lines)
        mistakes += _warnings_of_the_rest(tables, errors, context)
    if len(mistakes) == 1:
        raise InputError(f"{path}: {mistakes[0]}".replace(": it is not valid TOML", " is not valid TOML", 1))
    sentences = (each if each.endswith((".", "?")) else f"{each}." for each in mistakes)
    listed = " ".join(f"({number}) {sentence}" for number, sentence in enumerate(sentences, 1))
    at_least = "at least " if len(mistakes) >= MOST_MISTAKES else ""
    raise InputError(f"{path} has {at_least}{len(mistakes)} mistakes: {listed}")


def _warnings_of_the_rest(tables: Tables, errors: list[Any], context: dict[str, Path]) -> list[str]:
    """The warnings about the tables that have no mistake."""
    wrong = {error["loc"][0] for error in errors if error["loc"]}
    rest = {"site": _NOWHERE} | {name: table for name, table in tables.items() if name not in wrong}
    with suppress(ValidationError):
        return warnings_of(Config.model_validate(rest, context=context))
    return []


def read_password(login: Password, table: str) -> str | None:
    if login.password_file:
        try:
            return read_text(login.password_file).rstrip("\n")
        except InputError as error:
            raise InputError(f"{table}.password_file: {error}") from None
    return login.password.get_secret_value() if login.password else None


def page_password(config: Config) -> str | None:
    if (password := read_password(config.page, "page")) == "":
        raise InputError(f"page.password_file: {config.page.password_file} is empty; put a password in it")
    return password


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
