"""The tables that say where a reading comes from: a pyranometer's, or that of the plant's meter."""

import re
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from edge.config.values import Latitude, Longitude, Name, Number, Section, Whole, matching
from hal.sensors.modbus.profiles import PROFILES, Format, Function, Line, Parity, Profile, Register, WordOrder

MODBUS_TCP_PORT = 502
_HOST = re.compile(
    r"\[(?P<ipv6>[0-9A-Fa-f:.]+)\](?::(?P<its_port>\d{1,5}))?|(?P<name>[\w.-]{1,253})(?::(?P<port>\d{1,5}))?"
)


Topic = Annotated[
    str, Field(min_length=1, max_length=1000), matching(r"[^+#\0]+", "must name one topic, so it cannot hold + or #")
]


def _address(host: str) -> tuple[str, int]:
    parts = _HOST.fullmatch(host)
    if not (parts and 0 < (port := int(parts["port"] or parts["its_port"] or MODBUS_TCP_PORT)) < 65536):
        raise ValueError('must be a name or an address, with its port if that is not 502, as in "192.168.1.20:1502"')
    return parts["name"] or parts["ipv6"], port


class Source(Section):
    """The keys of a serial line, of Modbus TCP and of an MQTT topic."""

    kind: str
    port: str = "/dev/ttyUSB0"
    baudrate: Whole | None = Field(default=None, ge=300, le=1_000_000)
    parity: Parity | None = None
    stopbits: Literal[1, 2] | None = None
    unit_id: Whole | None = Field(default=None, ge=0, le=255)
    timeout_s: Number = Field(default=1, gt=0, le=10)
    local_echo: bool = False
    host: str | None = None
    topic: Topic | None = None
    field: str | None = Field(default=None, min_length=1, max_length=200)
    time_field: str | None = Field(default=None, max_length=200)
    scale: Number = 1

    @field_validator("host")
    @classmethod
    def _is_an_address(cls, host: str | None) -> str | None:
        if host is not None:
            _address(host)
        return host

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        if self.kind == "mqtt" and not self.topic:
            raise ValueError('kind = "mqtt" needs a topic')
        if self.topic and self.kind not in ("mqtt", "none"):
            raise ValueError('a topic is read only with kind = "mqtt"; add that, or remove topic')
        if self.kind == "mqtt" and self.host:
            raise ValueError("a topic is read from the broker in [mqtt]; remove host")
        if not self.host and self.unit_id is not None and not 1 <= self.unit_id <= 247:
            raise ValueError("on a serial line, unit_id is at least 1 and at most 247")
        if not self.scale:
            raise ValueError("scale cannot be 0")
        return self

    @property
    def tcp_address(self) -> tuple[str, int] | None:
        return _address(self.host) if self.host else None

    def _line_with(self, usual: Line) -> Line:
        """The settings of the line, with the `usual` ones for the keys that are left out."""
        return replace(usual, **self.model_dump(include=set(vars(usual)), exclude_none=True))


class CustomProfile(Section):
    address: Whole = Field(alias="register", ge=0, le=65535)  # pydantic keeps the name `register` for itself.
    function: Function = 3
    format: Format = "int16"
    scale: Number = Field(default=1, gt=0)
    word_order: WordOrder = "big"


class Pyranometer(Source):
    kind: Literal["modbus", "mqtt", "simulated", "none"] = "modbus"
    profile: str = "kipp-smp"
    custom: CustomProfile | None = None

    @field_validator("profile")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name != "custom" and name not in PROFILES:
            raise ValueError(f"{name!r} is not known; choose from {', '.join(PROFILES)} or custom")
        return name

    @model_validator(mode="after")
    def _custom_is_described(self) -> Self:
        if (self.profile == "custom") != (self.custom is not None):
            raise ValueError('profile = "custom" and a [pyranometer.custom] table go together; give both or neither')
        if self.scale != 1 and self.kind == "modbus":
            raise ValueError('scale is for kind = "mqtt"; a register has its scale in [pyranometer.custom]')
        return self

    @property
    def register_map(self) -> Profile:
        if self.profile == "custom" and (custom := self.custom):
            return Profile(custom.function, Register(custom.address, custom.format, custom.scale, custom.word_order))
        return PROFILES[self.profile]

    @property
    def line(self) -> Line:
        return self._line_with(self.register_map.line)


class Meter(Source):
    """For `modbus` and `mqtt`, the power in kW is the value times `scale`. SunSpec states its own unit."""

    kind: Literal["sunspec", "modbus", "mqtt"]
    address: Whole | None = Field(default=None, alias="register", ge=0, le=65534)
    function: Function = 3
    format: Format = "int16"
    word_order: WordOrder = "big"
    timeout_s: Number = Field(default=2, gt=0, le=10)

    @model_validator(mode="after")
    def _can_be_found(self) -> Self:
        if self.kind != "mqtt" and not (self.host or "port" in self.model_fields_set):
            raise ValueError(f'kind = "{self.kind}" needs a host, or else a serial port')
        if (self.kind == "modbus") != (self.address is not None):
            raise ValueError('kind = "modbus" and register go together; give both or neither')
        return self

    @property
    def line(self) -> Line:
        return self._line_with(Line(9600, "N"))


class Neighbour(Pyranometer):
    """With a `unit`, its readings are those that another Sunward publishes."""

    name: Name
    latitude: Latitude
    longitude: Longitude
    unit: Name | None = None
    timeout_s: Number = Field(default=0.3, gt=0, le=10)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.unit and (others := self.model_fields_set - {"name", "latitude", "longitude", "unit"}):
            raise ValueError(f"a neighbour that is another unit takes no {min(others)}; give one or the other")
        return self
