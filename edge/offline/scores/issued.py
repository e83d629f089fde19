"""Read a file of forecast messages back, at the leads that are scored."""

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from edge.nowcast.arrays import Floats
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


@dataclass(frozen=True)
class Issued:
    """`time_s` is (M,) and rising; each of the `fields` is (M, leads), NaN where a message did not have it.

    The rest have NaN likewise, and are (M,) unless a shape is given. `drop` (M, 2) is the alert and its probability,
    `camera_ghi` the GHI at lead 0 by the camera alone, and `cloud_cover` (M, 2) that of now and of 5 min ahead.
    """

    time_s: Floats
    fields: dict[str, Floats]
    drop: Floats
    camera_ghi: Floats
    energy_wh_m2: Floats
    cloud_cover: Floats
    held: Floats
    drop_in_s: Floats
    p_fall: Floats
    unit: str | None = None


class _FieldError(ValueError):
    pass


def read_issued(path: Path) -> Issued:
    """From a file of messages, or from a unit's state folder."""
    rows = {}
    units = set()
    for number, line in _recorded_lines(path) if path.is_dir() else _lines(path):
        try:
            message = json.loads(line)
            if len(message["ghi"]):
                readers = _fields_at_leads, _drop, _camera_ghi, _energy, _cloud_cover, _held, _drop_in_s, _p_fall
                parts = [read(message) for read in readers]
                rows[posix_s(datetime.fromisoformat(message["issued"]))] = parts
                units.add(None if message.get("unit") is None else str(message["unit"]))
        except _FieldError as error:
            raise InputError(f"{path}, line {number}: {error}; correct or remove that line") from None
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
    table, drop, camera_ghi, energy, cover, held, in_s, p_fall = map(
        np.array, zip(*(rows[time_s] for time_s in times_s), strict=True)
    )
    fields = {field: table[:, i] for i, field in enumerate(_FIELDS)}
    return Issued(np.array(times_s), fields, drop, camera_ghi, energy, cover, held, in_s, p_fall, units.pop())


def _fields_at_leads(message: dict[str, Any]) -> Floats:
    lead_s = np.array(message["lead_s"], float)
    given = {field: np.array(message[field], float) for field in _FIELDS if field in message}
    if not ((np.diff(lead_s) > 0).all() and all((np.abs(values) < _MAX_MAGNITUDE).all() for values in given.values())):
        raise ValueError("the leads must rise, and the values be finite")
    absent = np.full(len(lead_s), np.nan)
    return np.array([np.interp(LEADS_S, lead_s, given.get(field, absent), right=np.nan) for field in _FIELDS])


def _drop(message: dict[str, Any]) -> tuple[float, float]:
    if not (drop := message.get("drop")):
        return np.nan, np.nan
    if not (isinstance(drop["alert"], bool) and 0 <= drop.get("probability", drop["alert"]) <= 1):
        raise ValueError("the alert must be true or false, and its probability from 0 to 1")
    return float(drop["alert"]), float(drop.get("probability", drop["alert"]))


def _held(message: dict[str, Any]) -> float:
    if (held := (message.get("drop") or {}).get("held")) is not None and not isinstance(held, bool):
        raise _FieldError("drop.held must be true or false")
    return np.nan if held is None else float(held)


def _drop_in_s(message: dict[str, Any]) -> float:
    return _number("drop.in_s", (message.get("drop") or {}).get("in_s"), LEADS_S[-1])


def _p_fall(message: dict[str, Any]) -> float:
    return _number("drop.p_fall", (message.get("drop") or {}).get("p_fall"), 1)


def _camera_ghi(message: dict[str, Any]) -> float:
    return float(message["ghi"][0]) if message.get("mode") == "camera" and message["lead_s"][0] == 0 else np.nan


def _energy(message: dict[str, Any]) -> float:
    return _number("energy_wh_m2", message.get("energy_wh_m2"), _MAX_WH_M2)


def _cloud_cover(message: dict[str, Any]) -> tuple[float, float]:
    if (cover := message.get("cloud_cover")) is None:
        return np.nan, np.nan
    if not (isinstance(cover, dict) and "now" in cover):
        raise _FieldError('cloud_cover must be null, or like {"now": 0.4, "in_5_min": 0.5}')
    return _number("cloud_cover.now", cover["now"], 1), _number("cloud_cover.in_5_min", cover.get("in_5_min"), 1)


def _number(name: str, value: Any, maximum: int) -> float:
    if value is None:
        return np.nan
    if type(value) not in (int, float) or not 0 <= value <= maximum:
        raise _FieldError(f"{name} must be null, or a number from 0 to {maximum}")
    return float(value)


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
