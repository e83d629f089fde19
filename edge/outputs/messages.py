"""The JSON messages. `schemas/` holds a JSON Schema for each, and docs/reference/messages.md explains them."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np
import orjson

from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.drop_probability import NO_DROP, Drop
from edge.nowcast.blend.floor.record import Tally
from edge.nowcast.forecasters.interface import Wind
from edge.nowcast.neighbours.view import NeighbourView
from edge.nowcast.problems import Problem
from edge.nowcast.products.alert import AlertRecord
from edge.nowcast.products.cloud_summary import CloudSummary
from edge.nowcast.products.dispatch import Dispatch
from edge.nowcast.products.forecast import Forecast, GroundForecast, Power
from edge.nowcast.products.intervals import Intervals
from edge.nowcast.result import CycleResult
from edge.nowcast.sky.quality.tracker import ImageQuality
from hal.sensors import Reading

SCHEMA = 1
VERSION = version("sunward")
_LIFE_CYCLES = 6
_SHORTEST_LIFE_S = 30.0

Message = dict[str, Any]


@dataclass(frozen=True)
class Health:
    """A unit after one cycle. Each problem has the time at which it began, and counts run from the start."""

    time: datetime
    result: CycleResult
    problems: Mapping[Problem, datetime]
    ages_s: Mapping[str, float | None] = field(default_factory=dict)
    uptime_s: float = 0.0
    cycles: int = 0
    skipped_cycles: int = 0
    took_s: float = 0.0
    disk_free_mb: float | None = None
    skill: float | None = None
    warnings: tuple[str, ...] = ()


def life_s(cycle_s: float) -> float:
    return max(_LIFE_CYCLES * cycle_s, _SHORTEST_LIFE_S)


def expiry(forecast: Forecast, cycle_s: float) -> datetime:
    return forecast.issued + timedelta(seconds=life_s(cycle_s))


def forecast_message(unit: str, forecast: Forecast, cycle_s: float) -> Message:
    fields = forecast_fields(unit, forecast, cycle_s)
    return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in fields.items()}


def forecast_fields(unit: str, forecast: Forecast, cycle_s: float) -> Message:
    """With arrays where the message has long lists. They encode to the same text in a fraction of the time."""
    if not forecast.is_finite:
        raise ValueError("JSON cannot hold a forecast that is not finite")
    ghi = {"lead_s": forecast.lead_s, "ghi": forecast.ghi, "ghi_clear": forecast.ghi_clear}
    ghi |= {f"ghi_p{percent:02}": each for percent, each in forecast.quantiles.items()}
    whole = _whole(np.array([*ghi.values(), *(forecast.dni_dhi or ())]))
    return {
        "schema": SCHEMA,
        "unit": unit,
        "issued": stamp(forecast.issued),
        "expires": stamp(expiry(forecast, cycle_s)),
        "mode": forecast.mode,
        "irradiance_source": forecast.source,
        **dict(zip(ghi, whole, strict=False)),
        "p_occluded": np.rint(100 * forecast.p_occluded, dtype=float) / 100,
        "drop": _drop(forecast.drop) | {"p_fall": round(forecast.drop.p_fall, 3), "held": forecast.held},
        "dispatch": dispatch_fields(forecast.dispatch),
        "floor_ghi_by_risk": {f"{risk:g}": _rounded_down(ghi, 1) for risk, ghi in forecast.floor_ghi_by_risk.items()},
        "intervals": _intervals(forecast.intervals),
        "image": _image(forecast.image),
        "energy_wh_m2": round(forecast.energy_wh_m2),
        "cloud_cover": _cover(forecast.clouds) if forecast.clouds else None,
        "layers": [_layer(wind) for wind in forecast.clouds.winds] if forecast.clouds else None,
        "cloud_height_m": forecast.cloud_height_m and round(forecast.cloud_height_m / 10) * 10,
        **({"neighbours": _neighbours(forecast.neighbours)} if forecast.neighbours else {}),
        **({"dni": whole[-2], "dhi": whole[-1]} if forecast.dni_dhi else {}),
        **(_power(forecast.power, forecast) if forecast.power else {}),
        **({"shadows": _shadows(forecast.ground)} if forecast.ground else {}),
    }


def alert_message(unit: str, result: CycleResult, changed: datetime, expires: datetime) -> Message:
    return {
        "schema": SCHEMA,
        "unit": unit,
        "time": stamp(changed),
        "expires": stamp(expires),
        "valid": result.forecast is not None,
        **_drop(result.forecast.drop if result.forecast else NO_DROP),
        "alert": result.alert is not None,
        "reason": result.alert,
    }


def dispatch_message(unit: str, result: CycleResult, cycle_s: float) -> Message:
    """It expires with its window, if not before, but never before the next one is due."""
    lasts_s = min(life_s(cycle_s), max(result.dispatch.window_s, 1.5 * cycle_s))
    return {
        "schema": SCHEMA,
        "unit": unit,
        "issued": stamp(result.time),
        "expires": stamp(result.time + timedelta(seconds=lasts_s)),
        "valid": result.forecast is not None,
        **dispatch_fields(result.dispatch),
    }


def dispatch_fields(dispatch: Dispatch) -> Message:
    fields = {"window_s": dispatch.window_s, "risk": dispatch.risk, "floor_ghi": _rounded_down(dispatch.floor_ghi, 1)}
    if not (plant := dispatch.plant):
        return fields
    available_kw, floor_kw = round(plant.available_kw, 3), _rounded_down(plant.floor_kw, 3)
    return fields | {
        "available_kw": available_kw,
        "floor_kw": floor_kw,
        "reserve_kw": round(available_kw - floor_kw, 3),
        **({} if plant.limit_kw is None else {"limit_kw": _rounded_down(plant.limit_kw, 3)}),
    }


def measurement_message(unit: str, reading: Reading) -> Message:
    message = {"schema": SCHEMA, "unit": unit, "time": stamp(reading.time), "ghi": round(reading.ghi, 2)}
    if reading.temperature_c is not None:
        message["temperature_c"] = round(reading.temperature_c, 2)
    return message


def status_message(
    unit: str, health: Health, temperature_c: float | None = None, throttling: Message | None = None
) -> Message:
    result = health.result
    cameras = health.result.cameras
    problems = [problem_fields(problem, stamp(since)) for problem, since in health.problems.items()]
    return {
        "schema": SCHEMA,
        "unit": unit,
        "time": stamp(health.time),
        "version": VERSION,
        "mode": result.forecast.mode if result.forecast else None,
        "problems": problems,
        "faults": faults_of(problems),
        "warnings": list(health.warnings),
        "skipped_frames": dict(cameras.skipped_frames),
        "image": _image(cameras.image),
        "lens": cameras.lens.model_dump(mode="json", exclude={"mask"}, exclude_none=True) if cameras.lens else None,
        "age_s": {device: _rounded(age_s, 1) for device, age_s in health.ages_s.items()},
        "uptime_s": round(health.uptime_s),
        "cycles": health.cycles,
        "skipped_cycles": health.skipped_cycles,
        "cycle_ms": round(1000 * health.took_s),
        "temperature_c": _rounded(temperature_c, 1),
        "throttling": throttling,
        "disk_free_mb": _rounded(health.disk_free_mb),
        "skill": _rounded(health.skill, 3),
        "alert_record": _alert_record(result.alert_record),
        "floor_record": {name: _tally(tally) for name, tally in result.floor_record._asdict().items()},
        **({"fitted_plant": described(result.fitted_plant)} if result.fitted_plant else {}),
    }


def described(plant: Plant) -> Message:
    """Its keys, as they would stand in `[plant]`."""
    return plant.model_dump(mode="json", include={"arrays", "inverter_kw"}, exclude_unset=True, exclude_none=True)


def problem_fields(problem: Problem, since: str) -> Message:
    part = problem.part
    return {
        "part": part.name,
        "group": part.group,
        "code": problem.code,
        "severity": problem.severity,
        "since": since,
        "text": problem.text,
    }


def faults_of(problems: Sequence[Message]) -> dict[str, str]:
    """The text of each part's first problem."""
    faults: dict[str, str] = {}
    for problem in problems:
        faults.setdefault(problem["part"], problem["text"])
    return faults


def ground_parts(status: Message) -> list[str]:
    return [part for part in status["age_s"] if part.startswith("camera ")]


def value_at(forecast: Message, field: str, lead_s: float) -> float:
    return float(np.interp(lead_s, forecast["lead_s"], forecast[field]))


def next_change(forecast: Message) -> tuple[bool, int | None]:
    """Whether the sun is covered now, and the lead within ten minutes at which that is likely to change."""
    covered = [chance >= 0.5 for chance in forecast["p_occluded"]]
    changes = (s for s, then in zip(forecast["lead_s"], covered, strict=True) if then != covered[0] and s <= 600)
    return covered[0], next(changes, None)


def encode(message: Message) -> str:
    if "lead_s" in message:  # Forecasts are long, and orjson is quick. It would write NaN as null, but they have none.
        return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return json.dumps(message, separators=(",", ":"), allow_nan=False)


def stamp(time: datetime) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are any."""
    return time.astimezone(UTC).isoformat(timespec="milliseconds").removesuffix("+00:00").removesuffix(".000") + "Z"


def _drop(drop: Drop) -> Message:
    in_s = None if drop.in_s is None else round(drop.in_s)
    return {"alert": drop.alert, "probability": round(drop.probability, 2), "in_s": in_s}


def _alert_record(record: AlertRecord) -> Message:
    return {
        "threshold": round(record.threshold, 3),
        "falls": round(record.falls),
        "warned": _rounded(record.warned, 2),
        "sunny_time_held": _rounded(record.sunny_time_held, 2),
        "starts": round(record.starts),
    }


def _tally(tally: Tally) -> Message:
    return {name: _rounded(value, 4) for name, value in tally._asdict().items()}


def _intervals(intervals: Intervals) -> list[Message]:
    edges = [_stamp_of(edge_s) for edge_s in intervals.edges_s.tolist()]
    names = ["start", "end", "ghi", "ghi_p05", "ghi_p95"]
    columns = [edges[:-1], edges[1:], *_whole(intervals.ghi).tolist()]
    if intervals.available_kw is not None:
        names += ["available_kw", "available_kw_p05", "available_kw_p95"]
        columns += intervals.available_kw.round(3).tolist()
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


@lru_cache(maxsize=64)  # Each edge of an interval comes again in every forecast for an hour.
def _stamp_of(time_s: float) -> str:
    return stamp(datetime.fromtimestamp(time_s, UTC))


def _power(power: Power, forecast: Forecast) -> Message:
    named = {"power_kw": power.mean_kw} | {f"power_kw_p{percent:02}": kw for percent, kw in power.quantiles_kw.items()}
    metered = {"measured_kw": _rounded(power.measured_kw, 3), "plant_state": power.state} if power.state else {}
    energy = {"energy_kwh": round(forecast.over_the_hour(power.mean_kw), 3)}
    return {name: np.ascontiguousarray(kw, float).round(3) for name, kw in named.items()} | energy | metered


def _shadows(shadows: GroundForecast) -> Message:
    def known(values: Floats, digits: int | None = None) -> list[float | None]:
        return [None if math.isnan(value) else round(value, digits) for value in values.tolist()]

    return {
        **_ground_motion(shadows.velocity),
        "mapped": shadows.mapped,
        "lead_s": _whole(shadows.lead_s).tolist(),
        "areas": {
            name: {"ghi": known(area.ghi), "dni": known(area.dni), "shaded": known(area.shaded, 2)}
            for name, area in shadows.areas.items()
        },
    }


def _neighbours(view: NeighbourView) -> Message:
    return _ground_motion(view.velocity) | {"in_use": [each.name for each in view.in_use]}


def _ground_motion(velocity: Floats | None) -> Message:
    return {
        "speed_ms": None if velocity is None else round(math.hypot(*velocity), 1),
        "toward_deg": None if velocity is None else round(math.degrees(math.atan2(*velocity))) % 360,
    }


def _cover(clouds: CloudSummary) -> Message:
    return {"now": round(clouds.cover, 3), "in_5_min": _rounded(clouds.cover_ahead, 3)}


def _layer(wind: Wind) -> Message:
    return {"toward_deg": round(wind.toward_deg) % 360, "speed_deg_s": round(wind.speed_deg_s, 3)}


def _image(image: ImageQuality | None) -> Message | None:
    return {"quality": round(image.score, 2), "flag": image.flag, "cause": image.cause} if image else None


def _rounded(value: float | None, digits: int | None = None) -> float | None:
    return None if value is None else round(value, digits)


def _rounded_down(value: float, digits: int) -> float:
    return math.floor(value * 10**digits) / 10**digits


def _whole(values: Floats) -> np.ndarray:
    return np.rint(values).astype(int)
