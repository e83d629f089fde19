"""The configuration's tables, with each key's default and limits. docs/reference/configuration.md explains them."""

import math
import re
import socket
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from edge.config.cameras import Ground, GroundCamera, SkyCamera
from edge.config.plant import Plant
from edge.config.sensors import Neighbour, Pyranometer
from edge.config.values import (
    NAME,
    File,
    Latitude,
    Login,
    Longitude,
    Name,
    Number,
    Password,
    Section,
    Whole,
    matching,
    require_different_names,
)
from hal import systemd

NEIGHBOURS_KM = 20
_TOPIC_RULE = "must be letters, digits, dots, dashes and underscores, with a slash between levels"


def _host_name() -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "-", socket.gethostname().split(".")[0]).strip("-_")[:64] or "sunward"


Detector = Literal["adaptive", "network", "ratio", "haze"]
Port = Annotated[Whole, Field(ge=0, le=65535)]


class Unit(Section):
    name: Name = Field(default_factory=_host_name)
    state_dir: File = Field(default_factory=lambda: systemd.folder("STATE") or Path("state"))
    cycle_s: Number = Field(default=5, ge=1, le=240)
    threads: Whole = Field(default=1, ge=1, le=16)
    trust_clock: bool = False


class Site(Section):
    latitude: Latitude
    longitude: Longitude
    altitude_m: Number | None = Field(default=None, ge=-500, le=9000)
    timezone: str = "UTC"

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone; use a name such as "Europe/Madrid" or "UTC"') from None
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class UnknownSite(Site):
    """It stands in for the site of a unit that is still to be set up. Nothing is forecast or stored with it."""

    latitude: Number = 0
    longitude: Number = 0


class Lens(Section):
    centre_px: tuple[Number, Number]
    radial_px: tuple[Annotated[Number, Field(gt=0)], Number]
    frame_px: tuple[Whole, Whole] | None = None
    north_deg: Number = Field(default=0, ge=-360, le=360)
    mirrored: bool = False
    tilt_deg: Number = Field(default=0, ge=0, le=45)
    tilt_azimuth_deg: Number = Field(default=0, ge=-360, le=360)
    max_zenith_deg: Number = Field(default=78, ge=20, le=90)
    mask: File | None = None
    shadow_band_px: Number = Field(default=0, ge=0)

    def keeping(self, configured: "Lens | None") -> Self:
        """This fitted lens, with what a person chose in the configured one and a fit knows less well."""
        if configured is None:
            return self
        band_px = configured.shadow_band_px or self.shadow_band_px
        return self.model_copy(update={"max_zenith_deg": configured.max_zenith_deg, "shadow_band_px": band_px})


class Clouds(Section):
    detector: Detector = "adaptive"
    model: File | None = None


class Forecast(Section):
    step_s: Whole = Field(default=5, ge=2, le=60)
    quantiles: tuple[Annotated[Whole, Field(ge=1, le=99)], ...] = Field(default=(), max_length=99)
    model: File | None = None
    forecasters: tuple[str, ...] | None = Field(default=None, max_length=99)


class Alert(Section):
    depth: Number = Field(default=0.4, ge=0.1, le=0.9)
    window_s: Number = Field(default=120, ge=10, le=600)
    miss_rate: Number = Field(default=0.08, gt=0, lt=1)
    threshold: Number | None = Field(default=None, gt=0, lt=1)
    hold_s: Number = Field(default=60, ge=0, le=86_400)
    least_run_s: Number = Field(default=180, ge=0, le=86_400)
    on_no_forecast: bool = True

    @property
    def drop_threshold(self) -> float:
        """The probability at which a forecast has `drop.alert`. The default gives about the best F1 score."""
        return 0.4 if self.threshold is None else self.threshold


class Dispatch(Section):
    window_s: Number = 120
    risk: Number = 0.01
    ramp_percent_per_min: Number | None = Field(default=None, ge=0.1, le=100)
    interval_s: Whole = 300

    @property
    def ramp_share_per_s(self) -> float:
        return (self.ramp_percent_per_min or 0) / 100 / 60

    @model_validator(mode="after")
    def _can_be_honoured(self) -> Self:
        if not 10 <= self.window_s <= 600:
            raise ValueError("window_s must be from 10 to 600 s, which is as far as single clouds can be foreseen")
        if not 0.002 <= self.risk <= 0.25:
            raise ValueError("risk must be from 0.002 to 0.25; rarer shortfalls are too few for a unit to check")
        if not 60 <= self.interval_s <= 1800 or 3600 % self.interval_s:
            raise ValueError("interval_s must be from 60 to 1800 s and divide an hour, as 300 and 900 do")
        return self


class Diesel(Section):
    """A PV and diesel site, for `sunward score`. The fuel curve is a straight line, as in HOMER."""

    load_kw: Number = Field(gt=0)
    generator_kw: Number = Field(gt=0)
    least_load: Number = Field(default=0.3, ge=0, le=1)
    start_s: Number = Field(default=30, ge=0, le=3600)
    idle_litres_per_kwh: Number = Field(default=0.08, ge=0, le=10)
    litres_per_kwh: Number = Field(default=0.25, gt=0, le=10)


def broker_address(typed: str) -> dict[str, Any]:
    """The keys that a name, or a URL such as mqtts://host:8883, gives. A login in it is dropped, to keep it secret."""
    scheme, host = re.findall(r"(?s)^\s*(?:(\w+)://)?(?:.*@)?(.*?)/?\s*$", typed)[0]
    if scheme.lower().startswith(("ws", "http")):
        raise ValueError("The unit speaks plain MQTT, and no WebSocket. Give the broker's name and its MQTT port.")
    keys: dict[str, Any] = {"tls": True} if scheme.lower() in ("mqtts", "ssl", "tls") else {}
    if with_port := re.fullmatch(r"([^:]+|\[.+\]):(\d{1,5})", host):
        host, keys["port"] = with_port[1], int(with_port[2])
    return keys | {"host": host.strip("[]")}


class Mqtt(Login):
    host: str = Field(default="localhost", min_length=1)
    port: Whole | None = Field(default=None, ge=1, le=65535)
    tls: bool | None = None
    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None
    client_id: str | None = Field(default=None, min_length=1, max_length=256)
    protocol: Literal["auto", "3.1.1"] = "auto"
    slim: bool = False
    interval_s: Number = Field(default=0, ge=0, le=3600)
    home_assistant: bool = False
    discovery_prefix: Annotated[str, matching(f"{NAME}(/{NAME}){{0,7}}", _TOPIC_RULE)] = "homeassistant"

    @model_validator(mode="before")
    @classmethod
    def _with_the_host_taken_apart(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and isinstance(keys.get("host"), str)):
            return keys
        parts = broker_address(keys["host"])
        return parts | keys | {"host": parts["host"]}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise ValueError("certificates are given but tls is false; remove one or the other")
        return self

    @property
    def secure(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.secure else 1883)


class Server(Section):
    enabled: bool
    host: str = "127.0.0.1"
    port: Port

    @field_validator("host")
    @classmethod
    def _is_an_address(cls, host: str) -> str:
        """Not a name, since looking one up could hold up a cycle."""
        try:
            return str(ip_address("127.0.0.1" if host == "localhost" else host))
        except ValueError:
            raise ValueError('must be one of this unit\'s IP addresses, or "0.0.0.0" for all of them') from None


class Page(Server, Password):
    enabled: bool = True
    port: Port = 8080
    cert_file: File | None = None
    key_file: File | None = None

    @property
    def is_on_loopback(self) -> bool:
        return ip_address(self.host).is_loopback


class Modbus(Server):
    enabled: bool = False
    port: Port = 5020
    leads_s: tuple[Annotated[Whole, Field(ge=0, le=3600)], ...] = Field(
        default=(0, 30, 60, 120, 300, 900), min_length=1, max_length=32
    )


class Store(Section):
    max_mb: Number = Field(default=500, ge=1)


class Archive(Section):
    max_mb: Number = Field(default=0, ge=0)
    min_free_mb: Number = Field(default=1000, ge=0)
    every_s: Number = Field(default=30, ge=1, le=3600)
    folder: File | None = None


class Simulator(Section):
    seed: Whole = Field(default=0, ge=0)


class Config(Section):
    site: Site
    lens: Lens | None = None
    unit: Unit = Field(default_factory=dict)  # type: ignore[assignment]  # Validated, so that its path is placed.
    camera: SkyCamera = SkyCamera()
    ground: Ground | None = None
    pyranometer: Pyranometer = Pyranometer()
    neighbours: tuple[Neighbour, ...] = Field(default=(), max_length=32)
    clouds: Clouds = Clouds()
    forecast: Forecast = Forecast()
    alert: Alert = Alert()
    dispatch: Dispatch = Dispatch()
    diesel: Diesel | None = None
    mqtt: Mqtt = Mqtt()
    page: Page = Page()
    modbus: Modbus = Modbus()
    plant: Plant | None = None
    store: Store = Store()
    archive: Archive = Archive()
    simulator: Simulator = Simulator()

    @property
    def archive_folder(self) -> Path:
        return self.archive.folder or self.unit.state_dir / "frames"

    @property
    def has_site(self) -> bool:
        return not isinstance(self.site, UnknownSite)

    @property
    def ground_cameras(self) -> tuple[GroundCamera, ...]:
        return self.ground.cameras if self.ground else ()

    @property
    def has_a_meter(self) -> bool:
        return bool(self.plant and self.plant.all_meters)

    @property
    def capacity_kw(self) -> float:
        """The capacity of the plant's arrays, or 0 if none are described."""
        return sum(array.capacity_kw for array in self.plant.arrays) if self.plant else 0

    @property
    def addresses(self) -> set[str]:
        """The hosts and the serial ports of the broker and of the devices."""
        plant = self.plant or Plant()
        sources = [self.pyranometer, *self.neighbours, *plant.all_meters, *filter(None, [plant.limit])]
        urls = [each.url.get_secret_value() for each in (self.camera, *self.ground_cameras) if each.url]
        found = {each.tcp_address[0] if each.tcp_address else each.port for each in sources}
        return found | {self.mqtt.host} | {urlsplit(url).hostname or url for url in urls}

    @property
    def ground_view(self) -> Ground | None:
        """`[ground]`, if it has cameras. Without them it only names areas, which the sky camera forecasts."""
        return self.ground if self.ground_cameras else None

    @model_validator(mode="before")
    @classmethod
    def _looks_up_only_if_told(cls, tables: Any) -> Any:
        """A unit that looks at the ground has no sky camera unless it has a `[camera]`."""
        ground = tables.get("ground") if isinstance(tables, dict) else None
        looks_down = ground.get("cameras") if isinstance(ground, dict) else ground
        return {"camera": {"kind": "none"}} | tables if looks_down else tables

    @model_validator(mode="after")
    def _neighbours_are_near_and_differ(self) -> Self:
        require_different_names("neighbours", [each.name for each in self.neighbours])
        for each in self.neighbours:
            if each.unit == self.unit.name:
                raise ValueError(f"the neighbour {each.name!r} is this unit itself; remove it")
            east_deg = (each.longitude - self.site.longitude + 180) % 360 - 180
            north_deg = each.latitude - self.site.latitude
            km = 111.2 * math.hypot(north_deg, east_deg * math.cos(math.radians(each.latitude)))
            if self.has_site and km > NEIGHBOURS_KM:
                raise ValueError(
                    f"the neighbour {each.name!r} is {km:,.0f} km from [site], "
                    f"and at most {NEIGHBOURS_KM} km are allowed; check its coordinates"
                )
        if self.ground and not (self.ground.cameras or (self.ground.areas and self.neighbours)):
            raise ValueError(
                "ground.cameras is missing; without them, [ground] needs areas, and the unit needs neighbours"
            )
        return self

    @model_validator(mode="after")
    def _the_floor_lasts_a_cycle(self) -> Self:
        if "window_s" in self.dispatch.model_fields_set and self.dispatch.window_s < self.unit.cycle_s:
            raise ValueError(f"dispatch.window_s must be from unit.cycle_s, which is {self.unit.cycle_s:g}, to 600 s")
        return self

    @model_validator(mode="after")
    def _a_diesel_site_has_a_plant(self) -> Self:
        if self.diesel and not self.capacity_kw:
            raise ValueError("[diesel] needs the arrays of the PV plant; describe them in [[plant.arrays]]")
        return self

    @model_validator(mode="after")
    def _a_ramp_limit_has_a_rating(self) -> Self:
        if self.dispatch.ramp_percent_per_min and not (self.capacity_kw or (self.plant and self.plant.inverter_kw)):
            raise ValueError("dispatch.ramp_percent_per_min is a share of the plant's rating; give plant.inverter_kw")
        return self

    @model_validator(mode="after")
    def _file_names_differ(self) -> Self:
        if self.camera.sun_exposure_us and any(each.name.lower() == "sun" for each in self.ground_cameras):
            raise ValueError('with camera.sun_exposure_us, no ground camera may be named "sun"; rename it')
        return self
