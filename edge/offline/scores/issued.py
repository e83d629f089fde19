"""Read a file of forecast messages back, at the leads that are scored."""

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from edge.nowcast.arrays import Floats
from edge.nowcast.blend.floor import COMPARED_RISKS
from edge.nowcast.solar.sun import posix_s
from edge.unit.store.forecast_record import recorded_forecasts
from hal.errors import InputError

LEADS_S = (10, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)
MAX_LINE_CHARS = 1_000_000

QUANTILES = {"ghi_p05": 0.05, "ghi_p50": 0.5, "ghi_p95": 0.95}

_FIELDS = ("ghi", "p_occluded", "power_kw", *QUANTILES)
_MAX_MAGNITUDE = 1e9
"""Beyond any irradiance, and small enough to be squared."""
_MAX_WH_M2 = 10_000  # Several times what any hour brings.

GATE_S = 60
"""An interval is scored by the forecasts for which it is the first to begin at least this far ahead."""

_Share = Annotated[float, Field(ge=0, le=1)]
_Amount = Annotated[float, Field(ge=0, lt=_MAX_MAGNITUDE)]


class Drop(BaseModel, strict=True):
    alert: bool
    probability: _Share | None = None
    held: bool | None = None
    in_s: float | None = Field(default=None, ge=0, le=LEADS_S[-1])
    p_fall: _Share | None = None


class CloudCover(BaseModel, strict=True):
    now: _Share | None
    in_5_min: _Share | None = None


class Dispatch(BaseModel, strict=True):
    window_s: float = Field(gt=0, le=LEADS_S[-1])
    risk: float = Field(gt=0, lt=1)
    floor_ghi: _Amount
    limit_kw: _Amount | None = None


class Interval(BaseModel):
    start: AwareDatetime
    end: AwareDatetime
    ghi: _Amount
    ghi_p05: _Amount
    ghi_p95: _Amount
    available_kw: _Amount | None = None
    available_kw_p05: _Amount | None = None
    available_kw_p95: _Amount | None = None


INTERVAL_FIELDS = tuple(Interval.model_fields)


class Summary(BaseModel, strict=True):
    """The fields of a message that are scored and do not go by lead."""

    drop: Drop | None = None
    cloud_cover: CloudCover | None = None
    energy_wh_m2: float | None = Field(default=None, ge=0, le=_MAX_WH_M2)
    dispatch: Dispatch | None = None
    floor_ghi_by_risk: dict[str, _Amount] = {}


@dataclass(frozen=True)
class Issued:
    """M forecasts. Each of the `fields` is (M, leads), and the other arrays are (M,), with NaN for a missing value."""

    unit: str | None
    instruments: set[str]
    time_s: Floats
    fields: dict[str, Floats]
    camera_ghi: Floats
    """The GHI at lead 0, where the camera had no sensor."""
    energy_wh_m2: Floats
    cover_now: Floats
    cover_in_5_min: Floats
    alert: Floats
    p_drop: Floats
    held: Floats
    drop_in_s: Floats
    p_fall: Floats
    with_camera: Floats
    window_s: Floats
    risk: Floats
    floor_ghi: Floats
    """(M, risks): at the forecast's own `risk`, and then at each of `COMPARED_RISKS`."""
    limit_kw: Floats
    interval: Floats
    """(M, `INTERVAL_FIELDS`): the first interval that begins far enough ahead, with its edges as POSIX times."""


def read_issued(path: Path, gate_s: float = GATE_S) -> Issued:
    """Read the forecasts in a file of messages, or in a unit's state folder, in the order of their times."""
    rows = {}
    units = set()
    instruments: set[str] = set()
    for number, line in _recorded_lines(path) if path.is_dir() else _lines(path):
        try:
            message = json.loads(line)
            if len(message["ghi"]):
                issued_s = posix_s(datetime.fromisoformat(message["issued"]))
                rows[issued_s] = _row(message) | {"interval": _first_interval(message, issued_s + gate_s)}
                instruments.update(_instruments(message))
                units.add(None if message.get("unit") is None else str(message["unit"]))
        except ValidationError as invalid:
            error = invalid.errors()[0]
            mistake = f"{'.'.join(map(str, error['loc']))}: {error['msg'].lower()}"
            raise InputError(f"{path}, line {number}: {mistake}; correct or remove that line") from None
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            if rows and line.startswith("{") and not line.rstrip().endswith("}"):
                raise InputError(f"{path}, line {number}, is cut short; remove that line") from None
            raise InputError(f"{path}, line {number}, is not a forecast message; give the output of replay") from None
    if len(units) > 1 and not path.is_dir():  # A unit may have been renamed.
        raise InputError(f"{path} mixes the units {', '.join(sorted(map(str, units)))}; score one at a time")
    if not rows and path.is_dir():
        raise InputError(f"the unit of {path} has recorded no forecast yet; it does so by day")
    if not rows:
        raise InputError(f"{path} holds no forecasts; give the output of replay")
    times_s = sorted(rows)
    columns = {name: np.array([rows[time_s][name] for time_s in times_s], float) for name in rows[times_s[0]]}
    fields = dict(zip(_FIELDS, columns.pop("by_lead").swapaxes(0, 1), strict=True))
    return Issued(units.pop(), instruments, np.array(times_s), fields, **columns)


def _instruments(message: dict[str, Any]) -> list[str]:
    mode = str(message.get("mode"))
    used = {
        "camera": "camera" in mode,
        "pyranometer": "sensor" in mode and message.get("irradiance_source") != "plant",
        "meter": "measured_kw" in message,
        "neighbours": "neighbours" in message,
    }
    return [name for name, is_used in used.items() if is_used]


def _at_leads(message: dict[str, Any]) -> Floats:
    """The message's fields at the scored leads, (fields, leads)."""
    lead_s = np.array(message["lead_s"], float)
    given = {field: np.array(message[field], float) for field in _FIELDS if field in message}
    if not ((np.diff(lead_s) > 0).all() and all((np.abs(values) < _MAX_MAGNITUDE).all() for values in given.values())):
        raise ValueError("the leads must rise, and the values be finite")
    absent = np.full(len(lead_s), np.nan)
    return np.array([np.interp(LEADS_S, lead_s, given.get(field, absent), right=np.nan) for field in _FIELDS])


def _row(message: dict[str, Any]) -> dict[str, Any]:
    """What one message adds to each array of `Issued`."""
    summary = Summary.model_validate(message)
    drop, cover = summary.drop, summary.cloud_cover
    dispatch = summary.dispatch
    other_floors = (summary.floor_ghi_by_risk.get(f"{risk:g}") for risk in COMPARED_RISKS)
    is_by_camera = message.get("mode") == "camera" and message["lead_s"][:1] == [0]
    return {
        "by_lead": _at_leads(message),
        "camera_ghi": message["ghi"][0] if is_by_camera else None,
        "energy_wh_m2": summary.energy_wh_m2,
        "cover_now": cover and cover.now,
        "cover_in_5_min": cover and cover.in_5_min,
        "alert": drop and drop.alert,
        "p_drop": drop and (drop.alert if drop.probability is None else drop.probability),
        "held": drop and drop.held,
        "drop_in_s": drop and drop.in_s,
        "p_fall": drop and drop.p_fall,
        "with_camera": message.get("mode") == "camera+sensor",
        "window_s": dispatch and dispatch.window_s,
        "risk": dispatch and dispatch.risk,
        "floor_ghi": [dispatch and dispatch.floor_ghi, *other_floors],
        "limit_kw": dispatch and dispatch.limit_kw,
    }


def _first_interval(message: dict[str, Any], from_s: float) -> list[float | None]:
    for interval in map(Interval.model_validate, message.get("intervals", ())):
        if interval.start.timestamp() >= from_s:
            return [value.timestamp() if isinstance(value, datetime) else value for _, value in interval]
    return [None] * len(INTERVAL_FIELDS)


def _recorded_lines(folder: Path) -> Iterator[tuple[int, str]]:
    return enumerate((json.dumps(row.message) for row in recorded_forecasts(folder)), 1)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as raw:
            # PowerShell saves redirected output as UTF-16.
            encoding = "utf-16" if raw.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            with io.TextIOWrapper(raw, encoding, errors="replace") as text:
                lines = iter(lambda: text.readline(MAX_LINE_CHARS), "")
                yield from ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
