"""The settings that the set-up page offers, and how a filled form changes the text of the configuration."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import tomlkit

from edge.config import Config
from hal.errors import InputError
from hal.sensors.modbus.profiles import PROFILES


@dataclass(frozen=True)
class Field:
    """`name` is the table and the key. A `secret` is never shown, and stays as it is if its field is left empty."""

    name: str
    label: str
    kind: Literal["text", "number", "secret", "choice", "switch"] = "text"
    hint: str = ""
    choices: tuple[str, ...] = ()

    def value_in(self, config: Config) -> Any:
        table, key = self.name.split(".")
        section = getattr(config, table)
        if self.kind == "secret":
            return bool(getattr(section, key) or getattr(section, f"{key}_file", None))
        if self.name == "mqtt.tls":
            return config.mqtt.secure
        return None if key in ("latitude", "longitude") and not config.has_site else getattr(section, key)


_FROM_THE_PROFILE = "Leave it empty for the sensor's factory setting."
GROUPS = {
    "Site": (
        Field("unit.name", "Unit name", hint="It is part of the unit's MQTT topics, so no two units may share it."),
        Field("site.latitude", "Latitude", "number", "In degrees. South is negative."),
        Field("site.longitude", "Longitude", "number", "In degrees. West is negative."),
        Field("site.altitude_m", "Altitude", "number", "In metres. Leave it empty to take it from a map."),
        Field("site.timezone", "Time zone", hint="A name such as Europe/Madrid."),
        Field("unit.trust_clock", "Trust the clock", "switch", "Only for a unit with a real-time clock and no NTP."),
    ),
    "Camera": (
        Field("camera.kind", "Camera", "choice", choices=("pi", "url", "simulated", "none")),
        Field("camera.url", "Snapshot address", "secret", "Only for a network camera, which is the kind url."),
        Field("camera.username", "Camera user"),
        Field("camera.password", "Camera password", "secret"),
    ),
    "Pyranometer": (
        Field("pyranometer.kind", "Pyranometer", "choice", choices=("modbus", "mqtt", "simulated", "none")),
        Field("pyranometer.topic", "Topic", hint="Only for the kind mqtt."),
        Field("pyranometer.field", "Field", hint="Only if the topic's messages are JSON."),
        Field("pyranometer.host", "Modbus TCP address", hint="Leave it empty for a serial line."),
        Field("pyranometer.port", "Serial port"),
        Field("pyranometer.profile", "Profile", "choice", choices=tuple(PROFILES)),
        Field("pyranometer.baudrate", "Baud rate", "number", _FROM_THE_PROFILE),
        Field("pyranometer.parity", "Parity", "choice", _FROM_THE_PROFILE, ("", "N", "E", "O")),
        Field("pyranometer.stopbits", "Stop bits", "number", _FROM_THE_PROFILE),
        Field("pyranometer.unit_id", "Modbus id", "number", _FROM_THE_PROFILE),
        Field("pyranometer.local_echo", "The adapter echoes what it sends", "switch"),
    ),
    "Broker": (
        Field("mqtt.host", "Broker host", hint="The name or IP address of the MQTT broker."),
        Field("mqtt.port", "Broker port", "number", "Leave it empty for 1883, or 8883 with TLS."),
        Field("mqtt.tls", "Use TLS", "switch"),
        Field("mqtt.username", "Broker user"),
        Field("mqtt.password", "Broker password", "secret"),
        Field("mqtt.home_assistant", "Announce the unit to Home Assistant", "switch"),
    ),
}
_FIELDS = [field for group in GROUPS.values() for field in group]
_ADDRESS_KEYS = {"mqtt": ("host", "port", "tls"), "camera": ("url",)}
"""A stored password is not sent to a new address, since that would reveal it to whoever chose the address."""


def changes(form: Mapping[str, str], config: Config) -> dict[str, dict[str, Any]]:
    """The keys that the form changes, by table. `None` removes a key. A field that was not sent changes nothing."""
    changed: dict[str, dict[str, Any]] = {}
    for field in _FIELDS:
        if field.name not in form:
            continue
        value = _parsed(field, form[field.name])
        table, key = field.name.split(".")
        if value != (None if field.kind == "secret" else field.value_in(config)):
            changed.setdefault(table, {})[key] = value
    return changed


def edited(text: str, form: Mapping[str, str], config: Config) -> str:
    """The `text` of `config`, with the form's changes. Its comments and its other keys stay."""
    changed = changes(form, config)
    _settle_logins(changed, config)
    if not config.has_site:  # The page must stay within reach, although that is no longer the default.
        changed["page"] = {"host": config.page.host}
    if changed.get("pyranometer", {}).get("profile"):
        changed["pyranometer"]["custom"] = None
    if changed.get("camera", {}).get("kind", "url") != "url":
        changed["camera"] |= dict.fromkeys(("url", "username", "password", "password_file"))
    document: Any = tomlkit.parse(text)
    for table, values in {"site": {}, **changed}.items():
        document.setdefault(table, tomlkit.table())
        for key, value in values.items():
            if value is None:
                document[table].pop(key, None)
            else:
                document[table][key] = value
    return tomlkit.dumps(document)


def _settle_logins(changed: dict[str, dict[str, Any]], config: Config) -> None:
    for table, address_keys in _ADDRESS_KEYS.items():
        values = changed.get(table, {})
        login = getattr(config, table)
        if "password" in values:
            values["password_file"] = None
        elif "username" in values and values["username"] is None:
            values |= {"password": None, "password_file": None}
        elif (login.password or login.password_file) and values.keys() & address_keys:
            raise InputError(f"{table}.password must be entered again when the address that it is sent to changes")


def _parsed(field: Field, typed: str) -> Any:
    """The typed value. What is no number stays text, so that the configuration's own checks explain it."""
    if field.kind == "switch":
        return typed == "true"
    typed = typed if field.name.endswith("password") else typed.strip()
    if field.kind == "number":
        number = typed.replace(",", ".").replace("−", "-").replace("–", "-").removesuffix("°")  # As phones type it.
        for convert in (int, float):
            with suppress(ValueError):
                return convert(number)
    return typed or None
