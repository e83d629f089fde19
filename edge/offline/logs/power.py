"""A recorded series of a plant's AC power, read from the same kinds of file as irradiance."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.offline.logs import Columns, keep_usable_rows, read_columns
from edge.offline.logs.columns.power_column import KW_IN, power_unit_in
from edge.offline.logs.options import Options
from hal.errors import InputError
from hal.sensors import PowerReading

_LARGEST_UNSTATED_KW = 300.0  # A plant that is larger than this is seldom logged without a unit.
_HIGHEST, _LOWEST = 3.0, -0.2  # Of the usual peak. Beyond these lie the codes for "no data".


@dataclass(frozen=True, eq=False)
class PowerLog:
    """As a `Log`, with the power in kW."""

    time_s: NDArray[np.float64]
    kw: NDArray[np.float64]
    skipped: Counter[str]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.time_s)

    def readings(self) -> Iterator[PowerReading]:
        for time_s, kw in zip(self.time_s, self.kw, strict=True):
            yield PowerReading(datetime.fromtimestamp(time_s, UTC), float(kw))


def read_power_log(path: Path, zone: tzinfo, options: Options, capacity_kw: float | None = None) -> PowerLog:
    """`options.unit` is a key of `KW_IN`. If neither it nor the file gives the unit, the plant's size decides."""
    try:
        columns = read_columns(path, zone, replace(options, of_power=True))
        peak = _usual_peak(columns)
        limits = (_LOWEST * peak, _HIGHEST * peak) if peak > 0 else (-np.inf, np.inf)
        skipped = keep_usable_rows(path, columns, *limits)
    except InputError as error:
        raise InputError(_of_power(str(error))) from None
    if not (unit := options.unit or power_unit_in(columns.label)):
        unit = _likeliest_unit(peak, capacity_kw)
        columns.notes.append(f"{columns.label!r} names no unit, and was read as {unit}; --unit gives another")
    return PowerLog(columns.time_s, columns.values * KW_IN[unit], skipped, tuple(map(_of_power, columns.notes)))


def _usual_peak(columns: Columns) -> float:
    """Production that is logged as negative has its sign turned round first. An error code is no production."""
    finite = columns.values[np.isfinite(columns.values)]
    low, high = np.quantile(finite, (0.05, 0.98)).tolist() if len(finite) else (0, 0)
    if -low > 10 * max(high, 0) and len(np.unique(finite[finite < low / 2])) > 10:
        columns.notes.append("its power is negative by day, so its sign was turned round")
        columns.values, high = -columns.values, -low
    return high


def _likeliest_unit(peak: float, capacity_kw: float | None) -> str:
    if capacity_kw and peak > 0:
        return min(KW_IN, key=lambda unit: abs(np.log(peak * KW_IN[unit] / (0.5 * capacity_kw))))
    return "W" if peak > _LARGEST_UNSTATED_KW else "kW"


def _of_power(words: str) -> str:
    """The reader's messages are written for irradiance."""
    for of_ghi, of_power in {
        "--column": "--power-column",
        "--unit": "--power-unit",
        "a ghi in W/m²": "a power in kW",
        "a ghi column": "a power column",
        "time,ghi": "time,power_kw",
        "write ghi like": "write the power like",
    }.items():
        words = words.replace(of_ghi, of_power)
    return words
