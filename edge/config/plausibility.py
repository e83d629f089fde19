"""Warn of values that are allowed but are probably not what was meant. A warning never stops a unit."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files

from edge.config.sections import Config, Site

Place = tuple[float, float]

_ZONE_REACH_DEG = 20.0  # Of arc. Few places lie further than this from the city that their zone is named for.
_MOST_HOURS_FROM_THE_SUN = 3.6  # Western China and western Alaska keep clocks that are over 3 h ahead of the sun.
_OPEN_SEA_DEG = 1.5
_TROPICS_DEG = 15.0  # Nearer the equator, an array may well face either way.
_LEAST_TILT_DEG, _POLEWARD_DEG = 10.0, 60.0
_MOST_OVERSIZING = 10.0  # Arrays and inverters are within a factor of two of each other.
_MOST_KW_PER_M2 = 0.5  # Modules give about 0.2.
_LARGE_PLANT_KW = 1000.0
_SHORTEST_PASSWORD = 8


@dataclass(frozen=True)
class Slip:
    """A common mistake in writing coordinates, and the `place` that was meant."""

    place: Place
    mistake: str


def slips_of(latitude: float, longitude: float) -> list[Slip]:
    slips = [
        Slip((latitude, -longitude), "site.longitude seems to have the wrong sign; west is negative"),
        Slip((-latitude, longitude), "site.latitude seems to have the wrong sign; south is negative"),
        Slip((-latitude, -longitude), "both seem to have the wrong sign in [site]; south and west are negative"),
        Slip((longitude, latitude), "site.latitude and site.longitude seem to be swapped"),
    ]
    return [slip for slip in slips if abs(slip.place[0]) <= 90]


def warnings_of(config: Config) -> list[str]:
    site = _of_the_site(config.site) if config.has_site else ()
    plant = _of_the_plant(config) if config.has_site else ()
    return [*site, *plant, *_of_the_servers(config)]


def _of_the_site(site: Site) -> Iterator[str]:
    place = (site.latitude, site.longitude)
    slips = slips_of(site.latitude, site.longitude)
    where = f"latitude {site.latitude:g} and longitude {site.longitude:g}"
    if city := _city_of(site.timezone):
        nearest = min(slips, key=lambda slip: _arc_deg(slip.place, city))
        from_city_deg = _arc_deg(place, city)
        if from_city_deg > 8 and _arc_deg(nearest.place, city) < min(_ZONE_REACH_DEG, from_city_deg / 3):
            yield f"{where} are far from the time zone {site.timezone}, and {nearest.mistake}"
            return
        if from_city_deg < _ZONE_REACH_DEG:
            return
    offset_h = _standard_offset_h(site)
    hours = abs((offset_h - site.longitude / 15 + 12) % 24 - 12)
    if (city or offset_h) and hours > _MOST_HOURS_FROM_THE_SUN:  # UTC is used everywhere.
        yield f"the clocks of {site.timezone} are {hours:.0f} h from the sun at {where}; check all three in [site]"
    elif (doubt := _why_no_one_lives_at(place)) and not all(_why_no_one_lives_at(slip.place) for slip in slips):
        yield f"{where} lie {doubt}; check that they are not swapped, and that south and west are negative"


def _why_no_one_lives_at(place: Place) -> str | None:
    from edge.config.world_maps import is_near_land  # It loads numpy, which `fleet` can do without.

    if not is_near_land(*place, _OPEN_SEA_DEG):
        return "in the open sea"
    return "in Antarctica" if place[0] < -62 else None


def _standard_offset_h(site: Site) -> float:
    offsets = (datetime(2026, month, 15, tzinfo=site.zone).utcoffset() for month in (1, 7))
    return min(offset.total_seconds() / 3600 for offset in offsets if offset is not None)


def _city_of(zone: str) -> Place | None:
    """From the time zone database, which writes places as ±DDMM±DDDMM, with or without seconds."""
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8")
    found = re.search(
        rf"\t([+-])(\d\d)(\d\d)\d*([+-])(\d\d\d)(\d\d)\d*\t{re.escape(zone)}(?:\t|$)", table, re.MULTILINE
    )
    if not found:
        return None
    latitude, longitude = (int(f"{found[i]}1") * (int(found[i + 1]) + int(found[i + 2]) / 60) for i in (1, 4))
    return latitude, longitude


def _arc_deg(one: Place, other: Place) -> float:
    a, b, apart = map(math.radians, (one[0], other[0], one[1] - other[1]))
    cosine = math.sin(a) * math.sin(b) + math.cos(a) * math.cos(b) * math.cos(apart)
    return math.degrees(math.acos(max(min(cosine, 1), -1)))


def _of_the_plant(config: Config) -> Iterator[str]:
    plant = config.plant
    site = config.site
    capacity_kw = config.capacity_kw
    if not (plant and plant.arrays):
        return
    pole_deg = 0 if site.latitude > 0 else 180
    poleward_kw = sum(
        array.capacity_kw
        for array in plant.arrays
        if array.tilt_deg >= _LEAST_TILT_DEG and abs((array.azimuth_deg - pole_deg + 180) % 360 - 180) <= _POLEWARD_DEG
    )
    if abs(site.latitude) > _TROPICS_DEG and poleward_kw > 0.6 * capacity_kw:  # A roof may have modules on both sides.
        yield (
            f"plant.arrays face {'south' if pole_deg else 'north'}, away from the sun; "
            "azimuth_deg runs clockwise from north, so 0 is north and 180 is south"
        )
    in_watts = f"plant.arrays have {capacity_kw:g} kW; if that is in watts, write {capacity_kw / 1000:g} in capacity_kw"
    if plant.inverter_kw and plant.inverter_kw > _MOST_OVERSIZING * capacity_kw:
        yield f"plant.inverter_kw is {plant.inverter_kw:g}, for arrays of {capacity_kw:g} kW; write it in kW, not watts"
    elif plant.inverter_kw and capacity_kw > _MOST_OVERSIZING * plant.inverter_kw:
        yield f"for an inverter of {plant.inverter_kw:g} kW, {in_watts}"
    elif plant.footprint_m2 and capacity_kw > _MOST_KW_PER_M2 * plant.footprint_m2:
        yield f"on only {plant.footprint_m2:g} m², {in_watts}"
    elif not plant.footprint_m2 and capacity_kw >= _LARGE_PLANT_KW:
        yield f"{in_watts}, and if the plant is really that large, give its plant.footprint_m2"


def _of_the_servers(config: Config) -> Iterator[str]:
    servers = {name: each for name, each in (("page", config.page), ("modbus", config.modbus)) if each.enabled}
    page = config.page
    modbus = config.modbus
    broker_host, broker_port = config.mqtt.address
    shared_address = page.host == modbus.host or {page.host, modbus.host} & {"0.0.0.0", "::"}
    if len(servers) == 2 and page.port and page.port == modbus.port and shared_address:
        yield f"page.port and modbus.port are both {page.port}, so only one of the two can start; change one"
    if page.password and len(page.password.get_secret_value()) < _SHORTEST_PASSWORD:
        yield f"page.password has fewer than {_SHORTEST_PASSWORD} characters and could be guessed; lengthen it"
    for name, server in servers.items():
        if server.port == broker_port and broker_host in ("localhost", "127.0.0.1", "::1"):
            yield f"{name}.port is {server.port}, which is also the port of the broker on this machine; change it"
