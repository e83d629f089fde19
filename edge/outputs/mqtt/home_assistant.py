"""Describe the unit to Home Assistant, by MQTT discovery. Its entities read the unit's ordinary topics."""

from collections.abc import Iterator

from edge.config import Config
from edge.nowcast.forecasters.interface import leads
from edge.outputs.messages import VERSION, Message, life_s
from edge.outputs.mqtt.publisher import topic

_AHEAD_MIN = (1, 5, 15, 60)
_BAND_MIN = 5
_EXPIRED = "(now is defined and as_datetime(value_json.expires) < now())"
"""A retained alert may be a dead unit's. Other programs that read this discovery have no `now` in their templates."""
_MEASURE = {"state_class": "measurement"}
_IRRADIANCE = {"device_class": "irradiance", "unit_of_measurement": "W/m²"}
_POWER = {"device_class": "power", "unit_of_measurement": "kW"}
_PERCENT, _DIAGNOSTIC = {"unit_of_measurement": "%"}, {"entity_category": "diagnostic"}

Entity = tuple[str, str, str, str, str, Message]
"""Its platform, key and name; the topic that it reads and the expression that does so; and its other settings."""


def discovery(config: Config) -> dict[str, Message]:
    """The retained messages, by their whole topics."""
    if not config.mqtt.home_assistant:
        return {}
    unit = config.unit.name
    node = "sunward_" + unit.replace("_", "__").replace(".", "_-")  # No dots are allowed, and no two units may clash.
    shared = {
        "device": {"identifiers": [node], "name": f"Sunward {unit}", "model": "Sunward", "sw_version": VERSION},
        "availability_topic": topic(unit, "online"),
    }
    fleeting = {"expire_after": round(life_s(config.unit.cycle_s) + config.mqtt.interval_s)}
    return {
        f"{config.mqtt.discovery_prefix}/{platform}/{node}/{key}/config": shared
        | {"name": name, "unique_id": f"{node}_{key}", "state_topic": topic(unit, source)}
        | {"value_template": "{{ " + expression + " }}"}
        | (fleeting if source != "status" else {})
        | settings
        for platform, key, name, source, expression, settings in (*_ahead(config), *_others(config))
    }


def _ahead(config: Config) -> Iterator[Entity]:
    lead_s = leads(config.forecast.step_s)
    curves = [("ghi", "Irradiance", _IRRADIANCE)]
    if config.plant:
        curves.append(("power_kw", "Power", _POWER))
    for field, name, kind in curves:
        yield "sensor", f"{field}_now", name, "forecast", f"value_json.{field}[0]", kind | _MEASURE
        for minutes in _AHEAD_MIN:
            # By its lead and not by its place, since the unit shortens a forecast that the broker will not take.
            nearest_s = round(lead_s[abs(lead_s - 60 * minutes).argmin()])
            value = f"value_json.{field}[value_json.lead_s.index({nearest_s})]"
            yield "sensor", f"{field}_{minutes}_min", f"{name} in {minutes} min", "forecast", value, kind
    place = f"value_json.lead_s.index({round(lead_s[abs(lead_s - 60 * _BAND_MIN).argmin()])})"
    for field, end in ("ghi_p05", "at least"), ("ghi_p95", "at most"):
        name = f"Irradiance in {_BAND_MIN} min, {end}"
        yield "sensor", f"{field}_{_BAND_MIN}_min", name, "forecast", f"value_json.{field}[{place}]", _IRRADIANCE


def _others(config: Config) -> Iterator[Entity]:
    chance, faults = "(100 * value_json.drop.probability) | round", "value_json.faults"
    problem = _DIAGNOSTIC | {"device_class": "problem", "json_attributes_topic": topic(config.unit.name, "status")}
    problem["json_attributes_template"] = "{{ value_json.faults | tojson }}"
    yield "binary_sensor", "alert", "Drop alert", "alert", f"'ON' if value_json.alert or {_EXPIRED} else 'OFF'", {}
    yield "sensor", "drop", "Chance of a drop", "forecast", chance, _PERCENT
    yield "sensor", "energy", "Next hour", "forecast", "value_json.energy_wh_m2", {"unit_of_measurement": "Wh/m²"}
    in_s = "value_json.drop.in_s if value_json.drop.in_s is not none else None"
    yield (
        "sensor",
        "drop_in",
        "Time to a drop",
        "forecast",
        in_s,
        {"device_class": "duration", "unit_of_measurement": "s"},
    )
    if config.pyranometer.kind != "none":
        # Not from `measurement`, which after an outage brings readings that are days old.
        yield "sensor", "measured", "Measured irradiance", "forecast", "value_json.measured_ghi", _IRRADIANCE | _MEASURE
    yield "sensor", "floor_ghi", "Irradiance floor", "dispatch", "value_json.floor_ghi", _IRRADIANCE | _MEASURE
    if config.plant:
        for field, name in ("available_kw", "Available power"), ("floor_kw", "Power floor"), ("reserve_kw", "Reserve"):
            yield "sensor", field, name, "dispatch", f"value_json.{field}", _POWER | _MEASURE
        if config.dispatch.ramp_percent_per_min:
            yield "sensor", "limit_kw", "Power limit", "dispatch", "value_json.limit_kw", _POWER | _MEASURE
        energy = {"device_class": "energy", "unit_of_measurement": "kWh"}
        yield "sensor", "energy_kwh", "Energy in the next hour", "forecast", "value_json.energy_kwh", energy
    yield "binary_sensor", "problem", "Health", "status", f"'ON' if {faults} else 'OFF'", problem
    yield "sensor", "mode", "Mode", "status", "value_json.mode or 'no forecast'", _DIAGNOSTIC
    if config.camera.kind != "none":
        cover = "(100 * value_json.cloud_cover.now) | round if value_json.get('cloud_cover') else None"
        yield "sensor", "cover", "Cloud cover", "forecast", cover, _PERCENT | _MEASURE
