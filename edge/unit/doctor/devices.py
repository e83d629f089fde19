"""Check the ground cameras, the pyranometer and the plant's meter."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from edge.config import Config
from edge.config.plant import Plant
from edge.config.sensors import Pyranometer, Source
from edge.nowcast.arrays import Image
from edge.nowcast.ground.observer import GroundObserver
from edge.nowcast.ground.rectify import Rectifier
from edge.nowcast.irradiance.quality_checks import ADVICE, QualityChecks
from edge.nowcast.products.alert import LOW_SUN_DEG
from edge.nowcast.products.plant.checks import POWER_PROBLEMS, PowerChecks
from edge.nowcast.solar.sun import Sun, posix_s
from edge.outputs.mqtt.connection import Connection
from edge.outputs.mqtt.handshake import Handshake
from edge.unit.devices import Devices, open_devices
from edge.unit.doctor.sky_camera import HIGH_SUN_DEG, MOST_BURNT
from edge.unit.masks import read_ground_masks
from edge.unit.sensors import open_modbus
from hal.camera import SKY_CAMERA
from hal.clock import Clock
from hal.errors import DeviceError
from hal.sensors import SilenceError
from hal.sensors.modbus.profiles import PROFILES, Line
from hal.sensors.modbus.search import candidates, first_to_answer

Value = TypeVar("Value", covariant=True)

NOTHING_ANSWERS = "nothing answers to any usual setting or id; check the power, and swap the A and B wires"

_DIMMEST_GROUND = 0.01  # Of white, in linear light.


class _Readable(Protocol[Value]):
    def read(self) -> Value | None: ...

    def close(self) -> None: ...


def ground(config: Config, clock: Clock) -> str:
    cameras = {name: each for name, each in open_devices(config, clock).cameras.items() if name != SKY_CAMERA}
    if not (config.ground_view and cameras):
        return "none is configured"
    rectifiers = GroundObserver(config.ground_view, config.site, read_ground_masks(config)).rectifiers
    findings = []
    by_day = Sun(config.site).at(posix_s(clock.now())).first_elevation_deg >= HIGH_SUN_DEG
    for name, device in cameras.items():
        try:
            with closing(device):
                findings.append(
                    f"{name}: {_check_ground_picture(device.capture().image, rectifiers[name], by_day=by_day)}"
                )
        except DeviceError as error:
            raise DeviceError(f"{name}: {error}") from None
    return "; ".join(findings)


def _check_ground_picture(image: Image, rectifier: Rectifier, *, by_day: bool) -> str:
    size = "{1}×{0}".format(*image.shape)
    seen = rectifier.weight > 0
    if not rectifier.fits(image):
        raise DeviceError(f"frames of {size} do not fit frame_px; set the camera as it was, or read the points again")
    light = rectifier.light(image)[seen]
    if by_day and np.median(light) < _DIMMEST_GROUND:
        raise DeviceError("the ground is nearly black; lengthen the exposure")
    if (burnt := (light > 0.9).mean()) > MOST_BURNT:
        raise DeviceError(f"{burnt:.0%} of the ground is burnt out; shorten the exposure")
    return (
        f"{size}, on {seen.mean():.0%} of the map, control points within {rectifier.georeference.max_error_px:.1f} px"
    )


def pyranometer(config: Config, clock: Clock) -> str:
    if config.pyranometer.kind == "none":
        return "none is configured"
    with _devices(config, clock, config.pyranometer) as opened:
        return irradiance(config, clock, _first_reading(opened.pyranometer).ghi)


def irradiance(config: Config, clock: Clock, ghi: float) -> str:
    """Check one reading of the pyranometer against the sun."""
    if not (config.has_site and clock.trusted()):
        return f"{ghi:.1f} W/m²"
    sun = Sun(config.site)
    time_s = posix_s(clock.now())
    found = f"{ghi:.1f} W/m², where a clear sky gives {sun.at(time_s).ghi_clear[0]:.0f}"
    if failed_check := QualityChecks(sun).check(time_s, ghi):
        raise DeviceError(f"{found}: {ADVICE[failed_check]}")
    if ghi < 1 and sun.at(time_s).first_elevation_deg > HIGH_SUN_DEG:
        raise DeviceError(f"{found}; take off any cap, and check the profile and [site]")
    return found


def meter(config: Config, clock: Clock) -> str:
    if not (config.plant and config.has_a_meter):
        return "none is configured"
    sun = Sun(config.site)
    try:
        with _devices(config, clock, *config.plant.all_meters, config.plant.limit) as opened:
            reading = _first_reading(opened.meter)
            limit = f", under a limit of {_first_reading(opened.limit).kw:g} kW" if opened.limit else ""
    except SilenceError as error:
        if clock.trusted() and sun.at(posix_s(clock.now())).first_elevation_deg < LOW_SUN_DEG:
            raise DeviceError(f"{error}; the sun is low, so it may only be asleep") from None
        raise
    throttled = ", and the inverter says that it is throttled" if reading.throttled else ""
    return power(config, clock, reading.kw) + limit + throttled


def power(config: Config, clock: Clock, kw: float) -> str:
    """Check one reading of the meter against the plant's size."""
    time_s = posix_s(clock.now())
    elevation_deg = Sun(config.site).at(time_s).first_elevation_deg if config.has_site else 0
    if failed_check := PowerChecks(config.plant or Plant()).check(time_s, kw, elevation_deg):
        raise DeviceError(f"{kw:g} kW: {POWER_PROBLEMS[failed_check].text}")
    return f"{kw:g} kW"


@contextmanager
def _devices(config: Config, clock: Clock, *wanted: Source | None) -> Iterator[Devices]:
    """Open the devices. The broker is listened to only if a `wanted` source is on a topic."""
    if not any(each and each.kind == "mqtt" for each in wanted):
        yield open_devices(config, clock)
        return
    connection = Connection(Handshake(config.mqtt, config.unit.name))
    opened = open_devices(config, clock, connection.subscriptions)
    with connection:
        if connection.fault:
            raise DeviceError(connection.fault)
        yield opened


def _first_reading(device: "_Readable[Value] | None") -> Value:
    """The device's first reading. A topic is waited for until it counts as silent."""
    if device is None:
        raise DeviceError("none is configured")
    with closing(device):
        while (reading := device.read()) is None:
            time.sleep(0.05)
    return reading


@dataclass(frozen=True)
class FoundSensor:
    """`readings` has the irradiance that it gives under each profile with which it can be read."""

    line: Line
    local_echo: bool
    readings: dict[str, float]

    def __str__(self) -> str:
        line = self.line
        echo = ", local_echo = true" if self.local_echo else ""
        keys = f'baudrate = {line.baudrate}, parity = "{line.parity}", stopbits = {line.stopbits}'
        readings = ", ".join(f"{ghi:.1f} W/m² as {profile}" for profile, ghi in self.readings.items())
        keys += f", unit_id = {line.unit_id}{echo}"
        return f"a sensor answers to {keys}; it reads {readings or 'with no known profile'}"


def search(
    settings: Pyranometer, clock: Clock, with_progress: Callable[[list[Line]], Iterable[Line]]
) -> FoundSensor | None:
    """Search the line for a pyranometer whose settings are not known."""
    line = first_to_answer(settings.port, settings.register_map, with_progress(candidates(settings.line)))
    if not line:
        return None
    for local_echo in (False, True):
        on_that_line = settings.model_copy(update=vars(line) | {"local_echo": local_echo})
        if readings := _read_with_each_profile(on_that_line, clock):
            return FoundSensor(line, local_echo, readings)
    return FoundSensor(line, False, {})


def _read_with_each_profile(settings: Pyranometer, clock: Clock) -> dict[str, float]:
    readings = {}
    for name in dict.fromkeys([settings.profile, *PROFILES]):
        candidate = settings.model_copy(update={"profile": name})
        with closing(open_modbus(candidate, clock)) as sensor, suppress(DeviceError):
            readings[name] = sensor.read().ghi
    return readings
