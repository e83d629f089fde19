"""A unit's state in Prometheus' text format. What is unknown is left out, and never given as zero."""

from collections.abc import Iterator, Mapping
from typing import get_args

from edge.nowcast.products.forecast import Mode
from edge.outputs.fleet.health import short_over_risk
from edge.outputs.latest_cycle import AgedOutput
from edge.outputs.messages import Message, value_at

_LEADS_S = (0, 60, 300, 900, 3600)
_BY_LEAD = {
    "ghi": ("forecast_ghi_watts_per_square_metre", "Mean global horizontal irradiance ahead", 1),
    "ghi_p05": ("forecast_ghi_p05_watts_per_square_metre", "It is below this one time in twenty", 1),
    "ghi_p95": ("forecast_ghi_p95_watts_per_square_metre", "It is above this one time in twenty", 1),
    "power_kw": ("forecast_power_watts", "The plant's mean power ahead", 1000),
}
_DISPATCH = {
    "available": "What the plant could give now",
    "floor": "What the plant's available power stays above",
    "reserve": "The reserve to hold behind the plant",
    "limit": "The most that the plant should give now",
}


def metrics(latest: AgedOutput) -> str:
    return "".join(_unit(latest)) + "".join(_forecast(latest.forecast) if latest.forecast else ())


def _unit(latest: AgedOutput) -> Iterator[str]:
    status = latest.output.status
    forecast = latest.forecast
    records = status["floor_record"]
    free_mb = status["disk_free_mb"]
    modes = {mode: bool(forecast and forecast["mode"] == mode) for mode in get_args(Mode)}
    yield _metric("info", "The unit's name and release", {_labels(unit=status["unit"], version=status["version"]): 1})
    yield _metric("forecast_valid", "Whether there is a forecast to act on", bool(forecast))
    yield _metric("mode", "What the forecast stands on", _by("mode", modes))
    yield _metric("alert", "The state of the alert topic", latest.alert)
    yield _metric("floor_ghi_watts_per_square_metre", "What the sun stays above", latest.dispatch["floor_ghi"])
    for name, meaning in _DISPATCH.items():
        kw = latest.dispatch.get(f"{name}_kw")
        yield _metric(f"{name}_watts", meaning, kw and 1000 * kw)
    yield _metric(
        "floor_short_over_risk_ratio", "How often the floor was short, over its risk", short_over_risk(records)
    )
    yield _metric("faults", "How many parts are failing", len(latest.faults))
    yield _metric("fault", "Each part that is failing", _by("part", dict.fromkeys(latest.faults, 1)))
    problems = (_labels(part=each["part"], code=each["code"], severity=each["severity"]) for each in latest.problems)
    yield _metric("problem", "Each present problem", dict.fromkeys(problems, 1))
    yield _metric("ghi_watts_per_square_metre", "The latest reading", latest.ghi)
    yield _metric("skill_ratio", "Short skill over the last hours of daylight", status["skill"])
    yield _metric("image_quality_ratio", "How far the view is trusted", status["image"] and status["image"]["quality"])
    yield _metric("device_age_seconds", "Since each device last answered", _by("device", status["age_s"]))
    yield _metric("cycle_age_seconds", "Since the last cycle ended", latest.age_s)
    yield _metric("cycle_duration_seconds", "How long it took", status["cycle_ms"] / 1000)
    yield _metric("cycles_total", "Cycles since the start", status["cycles"])
    yield _metric("skipped_cycles_total", "Cycles that there was no time for", status["skipped_cycles"])
    yield _metric("skipped_frames_total", "Frames that were of no use", _by("reason", status["skipped_frames"]))
    yield _metric("uptime_seconds", "Since the start", status["uptime_s"])
    yield _metric("temperature_celsius", "Of the processor", status["temperature_c"])
    yield _metric("disk_free_bytes", "Where the state is kept", free_mb and free_mb * 1e6)


def _forecast(forecast: Message) -> Iterator[str]:
    yield _metric("drop_probability_ratio", "The chance of a drop within the window", forecast["drop"]["probability"])
    yield _metric("cloud_cover_ratio", "The cloudy share of the sky", (forecast["cloud_cover"] or {}).get("now"))
    for field, (name, meaning, scale) in _BY_LEAD.items():
        if field in forecast:
            values = {str(lead_s): scale * value_at(forecast, field, lead_s) for lead_s in _LEADS_S}
            yield _metric(name, meaning, _by("lead_s", values))


def _metric(name: str, meaning: str, values: Mapping[str, float | None] | float | None) -> str:
    labelled = values if isinstance(values, Mapping) else {"": values}
    samples = "".join(f"sunward_{name}{key} {value:.12g}\n" for key, value in labelled.items() if value is not None)
    kind = "counter" if name.endswith("_total") else "gauge"
    return samples and f"# HELP sunward_{name} {meaning}.\n# TYPE sunward_{name} {kind}\n{samples}"


def _by(label: str, values: Mapping[str, float | None]) -> dict[str, float | None]:
    return {_labels(**{label: key}): value for key, value in values.items()}


def _labels(**labels: str) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    return "{" + ",".join(f'{name}="{value.translate(escapes)}"' for name, value in labels.items()) + "}"
