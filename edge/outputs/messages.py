"""The JSON messages. `schemas/` holds a JSON Schema for each, and docs/messages.md explains them."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from typing import Any

import numpy as np

from edge.arrays import Floats
from edge.config.sections import Lens
from edge.forecast.result import Drop, Forecast
from edge.sky.quality import flag
from hal.pyranometer import Reading

SCHEMA = 1
_LIFE_CYCLES = 6
_SHORTEST_LIFE_S = 30.0

Message = dict[str, Any]


@dataclass(frozen=True)
class Health:
    """`faults` names each part that is failing now, with the cause; `skipped_frames` counts since the start."""

    time: datetime
    mode: str | None
    faults: dict[str, str]
    skipped_frames: dict[str, int]
    image_quality: float | None = None
    lens: Lens | None = None


def forecast_message(unit: str, forecast: Forecast, cycle_s: float) -> Message:
    life = timedelta(seconds=max(_LIFE_CYCLES * cycle_s, _SHORTEST_LIFE_S))
    return {
        "schema": SCHEMA,
        "unit": unit,
        "issued": stamp(forecast.issued),
        "expires": stamp(forecast.issued + life),
        "mode": forecast.mode,
        "lead_s": _whole(forecast.lead_s),
        "ghi": _whole(forecast.ghi),
        "ghi_clear": _whole(forecast.ghi_clear),
        **{f"ghi_p{percent:02}": _whole(ghi) for percent, ghi in forecast.quantiles.items()},
        "p_occluded": np.round(forecast.p_occluded.astype(float), 2).tolist(),
        "drop": _drop(forecast.drop),
        "image": _image(forecast.image_quality),
    }


def alert_message(unit: str, active: bool, forecast: Forecast) -> Message:
    stamped = {"schema": SCHEMA, "unit": unit, "time": stamp(forecast.issued)}
    return stamped | _drop(forecast.drop) | {"alert": active}


def measurement_message(unit: str, reading: Reading) -> Message:
    message = {"schema": SCHEMA, "unit": unit, "time": stamp(reading.time), "ghi": round(reading.ghi, 2)}
    if reading.temperature_c is not None:
        message["temperature_c"] = round(reading.temperature_c, 2)
    return message


def status_message(unit: str, health: Health) -> Message:
    return {
        "schema": SCHEMA,
        "unit": unit,
        "time": stamp(health.time),
        "version": version("sunward"),
        "mode": health.mode,
        "faults": health.faults,
        "skipped_frames": health.skipped_frames,
        "image": _image(health.image_quality),
        "lens": health.lens.model_dump(mode="json", exclude={"mask"}, exclude_none=True) if health.lens else None,
    }


def encode(message: Message) -> str:
    return json.dumps(message, separators=(",", ":"), allow_nan=False)


def stamp(time: datetime) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are any."""
    return time.astimezone(UTC).isoformat(timespec="milliseconds").removesuffix("+00:00").removesuffix(".000") + "Z"


def _drop(drop: Drop) -> Message:
    in_s = None if drop.in_s is None else round(drop.in_s)
    return {"alert": drop.alert, "probability": round(drop.probability, 2), "in_s": in_s}


def _image(quality: float | None) -> Message | None:
    return None if quality is None else {"quality": round(quality, 2), "flag": flag(quality)}


def _whole(values: Floats) -> list[int]:
    return np.rint(values).astype(int).tolist()
