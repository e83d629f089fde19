"""A recorded series of a plant's AC power, read from the same kinds of file as irradiance."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.averages import usual_step_s
from edge.offline.logs.options import Options
from edge.offline.logs.units import WATTS_IN, unit_in, words
from hal.errors import InputError
from hal.sensors import PowerReading

_LARGEST_UNSTATED_KW = 300.0  # A plant that is larger than this is seldom logged without a unit.
# Shares of the usual peak, beyond which lie the codes for "no data".
_HIGHEST = 3.0
_LOWEST = -0.2

_UNIT = re.compile(r"(?<!\d)(?<!\d )\b(k|kilo|m|mega)?w(?:atts?)?(h)?\b")  # But "10 kW" is a plant's size.
_POWER = re.compile(r"\b(power|p ?ac|pv|leistung|puissance|potencia|potenza|vermogen|output|generation|production)\b")
_ENERGY = re.compile(r"\b([km]?wh|energy|yield)\b")
_COUNTER = re.compile(r"\b(tot|total|lifetime|cumul\w*|counter|daily|day|today)\b")
_PLANTS_OWN = re.compile(r"\b(ac|pac|pv|solar|inverter|generation|production|total)\b")
_SOMETHING_ELSE = re.compile(
    r"\b(dc|factor|reactive|apparent|[km]?var?|load|consum\w*|batt\w*|import\w*|export\w*|grid"
    r"|limit|setpoint|forecast|expected|volt\w*|current|freq\w*|hz|temp\w*|status|irrad\w*|ghi)\b"
)


@dataclass(frozen=True, eq=False)
class PowerLog:
    """As a `Log`, with the power in kW."""

    time_s: Floats
    kw: Floats
    skipped: Counter[str]
    notes: tuple[str, ...] = ()
    with_battery: bool = False

    def __len__(self) -> int:
        return len(self.time_s)

    def readings(self) -> Iterator[PowerReading]:
        for time_s, kw in zip(self.time_s, self.kw, strict=True):
            yield PowerReading(datetime.fromtimestamp(time_s, UTC), float(kw), with_battery=self.with_battery)


def read_power_log(path: Path, zone: tzinfo, options: Options, capacity_kw: float | None = None) -> PowerLog:
    """Read a log of power. If neither `options.unit` nor the file gives the unit, the plant's size decides."""
    from edge.offline.logs.reader import read_rows  # It loads pandas.

    try:
        rows = read_rows(path, zone, options, _rank, _scale)
        finite = rows.values[np.isfinite(rows.values)]
        low, peak = np.quantile(finite, (0.05, 0.98)) if len(finite) else (0, 0)
        # Production takes many different values, which an error code does not.
        if -low > 10 * max(peak, 0) and len(np.unique(finite[finite < low / 2])) > 10:
            rows.notes.append("its power is negative by day, so its sign was turned round")
            rows.values = -rows.values
            peak = -low
        limit = peak if peak > 0 else np.inf
        rows.keep_usable(_LOWEST * limit, _HIGHEST * limit)
    except InputError as error:
        raise InputError(f"{path}: {_with_power_flags(str(error))}") from None
    if (options.unit or _unit_in(rows.label) or "").endswith("h"):
        if not (step_s := usual_step_s(rows.time_s)):
            raise InputError(f"{path}: one row of energy gives no power; give a longer log")
        rows.notes.append(f"{rows.label!r} was read as the energy of each {step_s / 60:g} min")
        rows.values = rows.values * 3600 / step_s
    elif not (options.unit or _unit_in(rows.label)):
        unit = _likeliest_unit(peak, capacity_kw)
        rows.notes.append(f"{rows.label!r} names no unit, and was read as {unit}; --unit gives another")
        rows.values = rows.values * WATTS_IN[unit]
    return PowerLog(rows.time_s, rows.values / 1000, rows.skipped, tuple(map(_with_power_flags, rows.notes)))


def _rank(label: str, options: Options) -> int:
    """How strongly a label says AC power, from 0 to 3. One that says nothing will do if it is the only one."""
    text = words(label)
    if _SOMETHING_ELSE.search(text) or unit_in(label):
        return 0
    if _ENERGY.search(text):
        return int((_unit_in(label) or "").endswith("h") and not _COUNTER.search(text))
    if not (_POWER.search(text) or _unit_in(label)):
        return 1
    return 3 if _PLANTS_OWN.search(text) else 2


def _scale(label: str, options: Options, notes: list[str]) -> float:
    """The watts or watt-hours in one unit of the values, or 1 if their unit is not stated."""
    return WATTS_IN[(options.unit or _unit_in(label) or "W").removesuffix("h")]


def _unit_in(label: str) -> str | None:
    found = _UNIT.search(words(label.replace("kW", " kw")))
    return {"w": "W", "k": "kW", "m": "MW"}[found[0][0]] + (found[2] or "") if found else None


def _likeliest_unit(peak: float, capacity_kw: float | None) -> str:
    if capacity_kw and peak > 0:
        return min(WATTS_IN, key=lambda unit: abs(np.log(peak * WATTS_IN[unit] / (500 * capacity_kw))))
    return "W" if peak > _LARGEST_UNSTATED_KW else "kW"


def _with_power_flags(message: str) -> str:
    """Reword a message of the reader, which speaks of irradiance."""
    return re.sub("--(column|unit)", r"--power-\1", message).replace("global horizontal irradiance (GHI)", "AC power")
