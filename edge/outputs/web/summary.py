"""All that the page shows, with the unit's state put into plain words. The script only lays it out."""

from datetime import datetime, tzinfo

from edge.nowcast.sky.quality.causes import ADVICE
from edge.outputs.durations import span
from edge.outputs.latest_cycle import AgedOutput
from edge.outputs.messages import Message, ground_parts, next_change, value_at

_MODES = {
    "camera+sensor": "Forecasting from the camera and the pyranometer.",
    "sensor": "Forecasting from the pyranometer alone, so single clouds are not foreseen.",
    "camera": "Forecasting from the camera alone, so irradiance is an estimate.",
    "night": "The camera rests until the sun is up.",
}
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_AREA_LEADS_S = 0, 30, 60, 120
_CHARTED = ("lead_s", "ghi", "ghi_p05", "ghi_p95", "ghi_clear")


def summary(latest: AgedOutput, zone: tzinfo) -> Message:
    output, forecast = latest.output, latest.forecast
    now_s = datetime.fromisoformat(forecast["issued"] if forecast else output.status["time"]).timestamp()
    tone, headline, detail = _outlook(latest)
    health = _health(latest)
    return {
        "unit": output.status["unit"],
        "time": output.status["time"],
        "local_time": f"{datetime.fromisoformat(output.status['time']).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}",
        "tone": tone,
        "all_clear": tone in ("sun", "calm") and not latest.alert and all(good for good, _ in health),
        "headline": headline,
        "detail": detail,
        "figures": _figures(latest),
        "measured": [[round(time_s - now_s), round(ghi)] for time_s, ghi in output.measured],
        "forecast": forecast and {field: forecast[field] for field in _CHARTED},
        "sky": output.view.time_s if output.view and latest.fresh else None,
        "clouds": _clouds(forecast),
        "looks_up": "camera" in output.status["age_s"],
        "ground": _ground(latest),
        "neighbours": _neighbours(latest),
        "health": health,
    }


def _outlook(latest: AgedOutput) -> tuple[str, str, str]:
    held = "The alert is on until the sun is out and a drop is unlikely." if latest.alert else ""
    if not (forecast := latest.forecast):
        return "fault", "No forecast", f"The cause is under Health.{' The alert is on.' * latest.alert}"
    if (drop := forecast["drop"])["alert"]:
        return "alert", f"A drop in about {span(drop['in_s'])}", f"It is {drop['probability']:.0%} likely. {held}"
    if forecast["mode"] == "night":
        return "calm", "Night", held
    covered, change_s = next_change(forecast)
    coming = f"{'Sun' if covered else 'Cloud'} is likely in {span(change_s)}." if change_s else ""
    if covered:
        return "alert" if held else "calm", "The sun is covered", f"{coming} {held}"
    return "alert" if held else "sun", "The sun is out", f"{coming} A drop is {drop['probability']:.0%} likely. {held}"


def _figures(latest: AgedOutput) -> list[tuple[str, str, str]]:
    """Each is a name, a value and its unit."""
    forecast = latest.forecast or {}
    skill = latest.output.today_skill

    def ahead(field: str, lead_s: int) -> float | None:
        return value_at(forecast, field, lead_s) if field in forecast else None

    figures = [
        ("Measured now", latest.ghi, ".0f", "W/m²"),
        ("In 5 min", ahead("ghi", 300), ".0f", "W/m²"),
        ("Next hour", forecast.get("energy_wh_m2"), "d", "Wh/m²"),
        ("Today's skill", skill, ".0%", "not scored yet" if skill is None else "over persistence, 1 to 5 min"),
    ]
    if (record := latest.output.status.get("alert_record")) and record["falls"]:
        figures += [
            ("Falls warned", record["warned"], ".0%", f"of the last {record['falls']}"),
            ("Alert on in sun", record["sunny_time_held"], ".0%", f"with {record['starts']} starts"),
        ]
    if "measured_kw" in forecast:
        figures.append(("Measured power", forecast["measured_kw"], ",.1f", f"kW, {forecast['plant_state']}"))
    if "power_kw" in forecast:
        figures += [
            (f"Power {when}", ahead("power_kw", s), ",.1f", "kW") for when, s in (("now", 0), ("in 5 min", 300))
        ]
    return [(name, "–" if value is None else format(value, form), unit) for name, value, form, unit in figures]


def _clouds(forecast: Message | None) -> str:
    if not (forecast and (cover := forecast["cloud_cover"])):
        return "There is no usable view of the sky."
    ahead = "" if cover["in_5_min"] is None else f", and {cover['in_5_min']:.0%} in 5 min"
    winds = [f"{_point(each['toward_deg'])} at {each['speed_deg_s']:.2f}°/s" for each in forecast["layers"]]
    moving = f" It is heading {', and higher up '.join(winds)}." if winds else ""
    return f"Cloud covers {cover['now']:.0%} of the sky{ahead}.{moving}"


def _ground(latest: AgedOutput) -> Message | None:
    """Only for a unit that looks down, or has areas. `areas` are the rows of a table, numbered as on the map."""
    view = latest.output.ground
    shadows = (latest.forecast or {}).get("shadows")
    if not (shadows or ground_parts(latest.output.status)):
        return None
    if not shadows:
        return {"time": None, "words": "There is no view of the ground.", "areas": []}
    words = "No moving shadow is in view."
    if shadows["speed_ms"] is not None:
        words = f"Shadows are heading {_point(shadows['toward_deg'])} at {shadows['speed_ms']:.1f} m/s."
    places = [shadows["lead_s"].index(lead_s) for lead_s in _AREA_LEADS_S]
    areas = [
        [f"{number}. {name}", *("–" if area["ghi"][place] is None else str(area["ghi"][place]) for place in places)]
        for number, (name, area) in enumerate(shadows["areas"].items(), 1)
    ]
    return {"time": view.time_s if view else None, "words": words, "areas": areas}


def _neighbours(latest: AgedOutput) -> Message | None:
    """Each sensor is a name, metres east and north, and its clear-sky index if it is in use."""
    forecast = latest.forecast or {}
    view = latest.output.neighbours
    if not (view and (nearby := forecast.get("neighbours"))):
        return None
    words = f"{len(nearby['in_use'])} of {len(view.neighbours)} neighbours are in use."
    if nearby["speed_ms"] is not None:
        words += f" Shadows are heading {_point(nearby['toward_deg'])} at {nearby['speed_ms']:.1f} m/s."
    if forecast["cloud_height_m"]:
        words += f" The clouds are about {forecast['cloud_height_m']:,} m high."
    sensors = [
        [each.name, *each.place_m.round().tolist(), round(float(each.index[-1]), 2) if len(each.index) else None]
        for each in (view.own, *view.neighbours)
    ]
    return {"words": words, "sensors": sensors, "toward_deg": nearby["toward_deg"]}


def _point(bearing_deg: float) -> str:
    return _POINTS[round(bearing_deg / 45) % 8]


def _mode(forecast: Message) -> str:
    words = _MODES[forecast["mode"]]
    return words.replace("the pyranometer", "the plant's output") if forecast["irradiance_source"] == "plant" else words


def _health(latest: AgedOutput) -> list[tuple[bool, str]]:
    """Each line, and whether it is good news."""
    status = latest.output.status
    forecast = latest.forecast
    lines = [(True, _mode(forecast))] if forecast else []
    lines += [(False, f"{each['part'][0].upper()}{each['part'][1:]}: {each['text']}.") for each in latest.problems]
    lines += [(False, f"Configuration: {warning}.") for warning in status["warnings"]]
    advice = ADVICE[status["image"]["cause"]] if status["image"] and status["image"]["cause"] else None
    if advice and not any(each["code"] == advice.code for each in latest.problems):
        lines.append((False, f"Picture: {advice.text}."))
    if status["throttling"] and (held_back := status["throttling"]["now"]):
        lines.append((False, f"The board is held back: {', '.join(held_back)}. Check its supply and its cooling."))
    if all(good for good, _ in lines):
        lines.append((True, "Nothing is failing."))
    return [*lines, (True, f"Sunward {status['version']} has been running for {span(status['uptime_s'])}.")]
