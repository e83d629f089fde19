"""All that the page shows, with the unit's state put into plain words. The script only lays it out."""

import re
from datetime import datetime

from edge.config import Config
from edge.nowcast.sky.quality.causes import ADVICE
from edge.outputs.durations import span
from edge.outputs.latest_cycle import AgedOutput
from edge.outputs.messages import Message, ground_parts, life_s, next_change, value_at

_MODES = {
    "camera+sensor": "Forecasting from the camera and the pyranometer.",
    "sensor": "Forecasting from the pyranometer alone, so single clouds are not foreseen.",
    "camera": "Forecasting from the camera alone, so irradiance is an estimate.",
    "night": "The camera rests until the sun is up.",
}
_WITH_NEIGHBOURS = "Forecasting from the pyranometer and the neighbours, which see clouds as they reach them."
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_AREA_LEADS_S = 0, 30, 60, 120
_CHARTED = ("lead_s", "ghi", "ghi_p05", "ghi_p95", "ghi_clear", "power_kw", "power_kw_p05", "power_kw_p95", "dispatch")
_NOW_S = 5


def summary(latest: AgedOutput, config: Config, *, may_look: bool) -> Message:
    """Unless the reader `may_look`, it holds no address of a device, and no warning about the configuration."""
    output, forecast = latest.output, latest.forecast
    time = datetime.fromisoformat(output.status["time"])
    now_s = datetime.fromisoformat(forecast["issued"]).timestamp() if forecast else time.timestamp()
    problems = _problems(latest)
    notes = [_sentence(each) for each in latest.problems if each["severity"] == "info"]
    if may_look:
        notes += [f"Configuration: {warning}." for warning in output.status["warnings"]]
    else:
        hosts = "|".join(map(re.escape, sorted(config.addresses, key=len, reverse=True)))
        address = re.compile(rf"(?<![\w.-])\[?({hosts}|\d+(\.\d+){{3}})\]?(:\d+)?(?![\w-])", re.IGNORECASE)
        problems = [(part, address.sub("its address", words)) for part, words in problems]
    tone, headline, detail = _outlook(latest, config.alert.window_s)
    if problems:
        tone = "warning" if tone in ("sun", "calm") else tone
        headline += f"; check the {problems[0][0]}"
    running = f"Sunward {output.status['version']} has been running for {span(output.status['uptime_s'])}."
    return {
        "unit": output.status["unit"],
        "cycles": output.status["cycles"],
        "life_s": life_s(config.unit.cycle_s),
        "local_time": f"{time.astimezone(config.site.zone):%Y-%m-%d %H:%M:%S %Z}",
        "tone": tone,
        "headline": headline,
        "detail": detail,
        "problems": [words for _, words in problems],
        "figures": _figures(latest),
        "measured": [[round(time_s - now_s), round(ghi)] for time_s, ghi in output.measured],
        "past_kw": [[round(time_s - now_s), kw] for time_s, kw in output.past_kw],
        "is_metered": bool(forecast and "measured_kw" in forecast),
        "forecast": forecast and {field: forecast[field] for field in _CHARTED if field in forecast},
        "sky": output.view.time_s if output.view and latest.fresh else None,
        "clouds": _clouds(forecast),
        "looks_up": "camera" in output.status["age_s"],
        "ground": _ground(latest),
        "neighbours": _neighbours(latest),
        "health": [*([_mode(forecast)] if forecast else []), *notes, running],
    }


def _problems(latest: AgedOutput) -> list[tuple[str, str]]:
    """Each part that someone must see to, and what to do. A cause comes before the lack of a forecast."""
    status = latest.output.status
    lasting = sorted(
        (each for each in latest.problems if each["severity"] != "info"), key=lambda each: each["code"] == "blind"
    )
    problems = [(each["part"], _sentence(each)) for each in lasting]
    codes = {each["code"] for each in latest.problems}
    advice = ADVICE[status["image"]["cause"]] if status["image"] and status["image"]["cause"] else None
    if advice and advice.code not in codes:
        problems.append(("picture", f"Picture: {advice.text}."))
    if (latest.forecast or {}).get("plant_state") == "outage" and "outage" not in codes:
        problems.append(("plant", "Plant: it gives no power although there is light; check the inverter."))
    if status["throttling"] and (held_back := status["throttling"]["now"]):
        problems.append(("board", f"The board is held back: {', '.join(held_back)}. Check its supply and its cooling."))
    return problems


def _sentence(problem: Message) -> str:
    return f"{problem['part'][0].upper()}{problem['part'][1:]}: {problem['text']}."


def _outlook(latest: AgedOutput, window_s: float) -> tuple[str, str, str]:
    """The banner's tone, its headline and its detail. It is red while the alert is on, or with no forecast."""
    if not (forecast := latest.forecast):
        return "alert", "No forecast", "The alert is on, so hold the whole reserve." if latest.alert else ""
    drop = forecast["drop"]
    covered, change_s = next_change(forecast)
    coming = f"{'Sun' if covered else 'Cloud'} is likely in {span(change_s)}. " if change_s else ""
    if drop["alert"]:
        when = "now" if drop["in_s"] < _NOW_S else f"in about {span(drop['in_s'])}"
        return "alert", f"Alert: {_loss(forecast, window_s)} {when}", f"It is {drop['probability']:.0%} likely."
    if forecast["mode"] == "night":
        return "calm", "Night", ""
    if covered:
        return (
            ("alert", "Alert: the sun is covered", coming) if latest.alert else ("calm", "The sun is covered", coming)
        )
    chance = f"{coming}A drop is {drop['probability']:.0%} likely."
    if latest.alert:
        return (
            "alert",
            "Alert: cloud may come",
            f"The alert stays on until the sun has been safely out for a while. {chance}",
        )
    return "sun", "The sun is out", chance


def _loss(forecast: Message, window_s: float) -> str:
    if "power_kw" not in forecast:
        return "a drop"
    low_kw = min(
        kw for lead_s, kw in zip(forecast["lead_s"], forecast["power_kw_p05"], strict=True) if lead_s <= window_s
    )
    return f"up to {_kw(forecast['power_kw'][0] - low_kw)} kW may go"


def _kw(kw: float) -> str:
    return f"{kw:,.0f}" if abs(kw) >= 100 else f"{kw:.1f}"


def _figures(latest: AgedOutput) -> list[tuple[str, str, str]]:
    """Each is a name, a value and its unit."""
    forecast = latest.forecast or {}
    dispatch = latest.dispatch
    figures = []
    if "power_kw" in forecast:
        power_kw = forecast.get("measured_kw", forecast["power_kw"][0])
        figures.append(("Power now", _kw(power_kw), f"kW, {forecast.get('plant_state', 'estimated')}"))
    meanings = {
        "floor": f"for the next {span(dispatch.get('window_s', 0))}" if forecast else "with no forecast",
        "reserve": "to hold elsewhere",
        "limit": "to keep the ramp limit",
    }
    for name, meaning in meanings.items():
        if f"{name}_kw" in dispatch:
            figures.append((name.capitalize(), _kw(dispatch[f"{name}_kw"]), f"kW, {meaning}"))
    skill = latest.output.today_skill
    others = [
        ("Measured now", latest.ghi, ".0f", "W/m²"),
        ("In 5 min", value_at(forecast, "ghi", 300) if forecast else None, ".0f", "W/m²"),
        ("Next hour", forecast.get("energy_wh_m2"), "d", "Wh/m²"),
        ("Today's skill", skill, ".0%", "nothing to score yet" if skill is None else "over persistence, 1 to 5 min"),
    ]
    if (record := latest.output.status.get("alert_record")) and record["falls"]:
        others += [
            ("Falls warned", record["warned"], ".0%", f"of the last {record['falls']}"),
            ("Alert on in sun", record["sunny_time_held"], ".0%", f"starts: {record['starts']}"),
        ]
    return figures + [(name, "–" if value is None else format(value, form), unit) for name, value, form, unit in others]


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
    if forecast["mode"] == "sensor" and forecast.get("neighbours", {}).get("in_use"):
        words = _WITH_NEIGHBOURS
    return words.replace("the pyranometer", "the plant's output") if forecast["irradiance_source"] == "plant" else words
