"""The settings that the set-up page offers, and how a filled form changes the text of the configuration."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby
from typing import Any

import tomlkit

from edge.config import Config
from edge.config.sections import broker_address
from edge.unit.setup_page import typed
from hal.errors import InputError

_SPARE_ARRAYS = 3
_ADDRESSES = {"mqtt": ("mqtt.host", "mqtt.port", "mqtt.tls"), "camera": ("camera.url",)}
"""A stored password is not sent to a new address, since that would reveal it to whoever chose the address."""

Changes = dict[str, Any]
"""New values by their dotted keys. `None` removes a key."""


class FormError(InputError):
    """`messages` go by the names of the fields at which they belong."""

    def __init__(self, messages: dict[str, str]) -> None:
        super().__init__(" ".join(f"{name}: {words}" for name, words in messages.items()))
        self.messages = messages


@dataclass(frozen=True)
class Field:
    """`fields.toml` explains it. A `secret` is never shown, and stays as it is if its field is left empty."""

    name: str
    label: str
    kind: str = "text"
    hint: str = ""
    choices: Mapping[str, str] | None = None
    when: str = ""
    values: tuple[str, ...] = ()

    def value_in(self, config: Config) -> Any:
        keys = config.model_dump(by_alias=True)
        if self.kind == "secret":
            return bool(_at(keys, self.name) or _at(keys, f"{self.name}_file"))
        if self.name == "mqtt.tls":
            return config.mqtt.secure
        return None if self.kind == "angle" and not config.has_site else _at(keys, self.name)


def sections(config: Config) -> dict[str, list[Field]]:
    """The fields by the titles of their sections."""
    arrays = len(config.plant.arrays if config.plant else ()) + _SPARE_ARRAYS
    found: dict[str, list[Field]] = {}
    for section in tomllib.loads((files(__package__) / "fields.toml").read_text("utf-8"))["section"]:
        fields = found[section["title"]] = []
        for is_of_an_array, group in groupby(section["fields"], key=lambda keys: "{n}" in keys["name"]):
            described = list(group)
            fields += [_field(keys, n) for n in range(arrays if is_of_an_array else 1) for keys in described]
    return found


def _field(described: dict[str, Any], n: int) -> Field:
    keys = described | {
        key: described.get(key, "").format(n=n, number=n + 1, before=n - 1) for key in ("name", "label", "when")
    }
    keys["values"] = tuple(keys.pop("is", ()))
    if ".-1." in keys["when"]:
        keys["when"] = ""
    return Field(**keys)


def changes(form: Mapping[str, str], config: Config) -> Changes:
    """What the form changes. A field that was not sent changes nothing, so two people do not undo each other."""
    fields = {field.name: field for section in sections(config).values() for field in section}
    given: Changes = {}
    implied: Changes = {}
    mistakes = {}
    for name in fields.keys() & form.keys():
        try:
            values = _parsed(fields[name], form[name])
        except ValueError as error:
            mistakes[name] = str(error)
        else:
            given[name] = values.pop(name)
            implied |= values
    if mistakes:
        raise FormError(mistakes)
    changed = {
        name: value
        for name, value in (given | implied).items()
        if value != (None if fields[name].kind == "secret" else fields[name].value_in(config))
    }
    for field in fields.values():  # What no longer applies is removed. Modbus keeps its address while it is off.
        if field.values and changed.get(field.when, field.values[0]) not in (*field.values, True, False):
            changed |= dict.fromkeys((field.name, f"{field.name}_file"))
    return changed


def edited(text: str, form: Mapping[str, str], config: Config) -> str:
    """The `text` of `config`, with the form's changes. Its comments and its other keys stay."""
    changed = changes(form, config)
    _settle_logins(changed, config)
    if not config.has_site:  # The page must stay within reach, although that is no longer the default.
        changed["page.host"] = config.page.host
    if "pyranometer.profile" in changed:
        changed["pyranometer.custom"] = None
    document: Any = tomlkit.parse(text)
    if array_keys := [name for name in changed if name.startswith("plant.arrays.")]:
        arrays = dict(enumerate(_at(document.unwrap(), "plant.arrays") or []))
        for name in array_keys:
            number, key = name.split(".")[2:]
            _put(arrays.setdefault(int(number), {}), key, changed.pop(name))
        changed["plant.arrays"] = [each for _, each in sorted(arrays.items()) if "capacity_kw" in each] or None
    if changed.get("plant.meter.kind", "") is None:
        changed["plant.meter"] = None
    for name, value in changed.items():
        _put(document, name, value)
    if not document.get("plant", True):
        del document["plant"]
    return tomlkit.dumps(document)


def located(mistakes: str, config: Config) -> dict[str, str]:
    """Each of the configuration's complaints in the page's words, by the field that it concerns, or else by ""."""
    labels = {field.name: field.label for section in sections(config).values() for field in section}
    names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    found: dict[str, str] = {}
    for each in re.split(r"(?:^.*? mistakes:)? \(\d+\) ", mistakes):
        mistake = re.sub(
            r"arrays\.(\w+)(?: of array (\d+))?", lambda key: f"arrays.{int(key[2] or 1) - 1}.{key[1]}", each
        )
        table, _, words = mistake.partition(": ")
        # A complaint about a whole table names its keys without the table. The last one is what is lacking.
        keys = [name for word in re.findall(r"\w+", words) if (name := f"{table}.{word}") in labels]
        if mistake:
            name = next(iter([*keys[::-1], *re.findall(names, mistake)]), "")
            words = re.sub(names, lambda key: f"“{labels[key[0]]}”", words if keys else mistake)
            words = re.sub(r'kind = "\w+"', "this choice", words)
            found[name] = f"{words[0].upper()}{words[1:].rstrip('.')}."
    return found


def _settle_logins(changed: Changes, config: Config) -> None:
    for table, address_keys in _ADDRESSES.items():
        login = getattr(config, table)
        password = f"{table}.password"
        if password in changed:
            changed[f"{password}_file"] = None
        elif changed.get(f"{table}.username", "") is None:
            changed |= {password: None, f"{password}_file": None}
        elif (login.password or login.password_file) and changed.keys() & address_keys:
            raise FormError({password: "Enter the password again, since the address that it is sent to changes."})


def _parsed(field: Field, text: str) -> Changes:
    """The field's value, and any others that it holds, such as the port in a broker's URL."""
    name = field.name
    value: Any = text if name.endswith("password") else text.strip()
    if field.kind == "switch":
        value = text == "true"
    elif not value and name == "pyranometer.profile":
        raise ValueError("Choose the profile of your sensor's model.")
    elif not value:
        value = None
    elif field.kind == "angle":
        return {f"site.{key}": angle for key, angle in typed.coordinates(value, name.removeprefix("site.")).items()}
    elif name == "mqtt.host":
        return {f"mqtt.{key}": part for key, part in broker_address(value).items()}
    elif field.kind == "zone":
        value = typed.zone(value)
    elif field.kind == "number":
        value = typed.number(value, is_a_share=name.endswith(("risk", "rate")), is_whole=name.endswith(("_m", "_m2")))
    return {name: value}


def _at(keys: Any, name: str) -> Any:
    with suppress(LookupError, TypeError):
        for key in name.split("."):
            keys = keys[int(key) if key.isdecimal() else key]
        return keys
    return None


def _put(table: Any, name: str, value: Any) -> None:
    key, _, rest = name.partition(".")
    if not rest and value is None:
        table.pop(key, None)
    elif not rest:
        table[key] = value
    elif value is not None or key in table:
        table.setdefault(key, {})
        _put(table[key], rest, value)
