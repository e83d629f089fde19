"""A recorded series of irradiance, read from a `time,ghi` CSV file."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from hal.pyranometer import Reading
from hal.pyranometer.limits import MAX_GHI, MIN_GHI
from hal.pyranometer.stamps import read_stamps
from hal.pyranometer.table import SPREADSHEET_ERROR, Table, read_table

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NO_VALUE = re.compile(r"-*|[–—]|[-+]?(nan|inf|infinity)|na|n/a|null|none", re.IGNORECASE)
# A separator of thousands is beyond doubt if it is a space, or if the other mark follows it.
_THOUSANDS = re.compile(r"(?<=\d)(,(?=\d{3}\.)|\.(?=\d{3},)|\s(?=\d{3}\b))")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d?[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Log:
    """Finite `ghi` in W/m² at strictly rising POSIX times, both (N,), and the rows left out, counted by reason."""

    time_s: NDArray[np.float64]
    ghi: NDArray[np.float64]
    skipped: Counter[str]

    def __len__(self) -> int:
        return len(self.time_s)

    def readings(self) -> Iterator[Reading]:
        for time_s, ghi in zip(self.time_s, self.ghi, strict=True):
            yield Reading(datetime.fromtimestamp(time_s, UTC), float(ghi))


def read_log(path: Path, zone: tzinfo) -> Log:
    """Read a log, gzipped or not, with at least one usable row. Times that name no zone are in `zone`."""
    table = read_table(path)
    time_s, ghi = read_stamps(table, zone), _read_values(table)

    skipped: Counter[str] = Counter()
    usable = np.ones(len(ghi), dtype=bool)
    for reason, applies in {
        "missing value": np.isnan(ghi),
        "impossible value": (ghi < MIN_GHI) | (ghi > MAX_GHI),
        "ambiguous time": np.isnan(time_s),
    }.items():
        skipped[reason] = int(np.count_nonzero(usable & applies))
        usable &= ~applies
    if not usable.any():
        found = ", ".join(f"{reason}: {count}" for reason, count in (+skipped).items()) or "only a header"
        raise InputError(f"{path} has no usable readings ({found}); each row needs a time and a ghi in W/m²")

    ghi = ghi[usable]
    time_s, first, same_time = np.unique(time_s[usable], return_index=True, return_inverse=True)
    conflicts = int(np.count_nonzero(ghi != ghi[first][same_time]))
    skipped["conflicting duplicate"] = conflicts
    skipped["duplicate"] = len(ghi) - len(time_s) - conflicts

    ghi = ghi[first]
    time_s.flags.writeable = ghi.flags.writeable = False
    return Log(time_s, ghi, +skipped)


def _read_values(table: Table) -> NDArray[np.float64]:
    """One number for each row; NaN where the file says that there is none."""
    values = dict.fromkeys(table.ghi, np.nan)  # A long log repeats the same few thousand spellings.
    for text in values:
        if _NUMBER.fullmatch(plain := _THOUSANDS.sub("", text)):
            values[text] = float(plain.replace(",", ".").replace("−", "-"))
        elif not (_NO_VALUE.fullmatch(text) or SPREADSHEET_ERROR.fullmatch(text)):
            problem = f"{text[:40]!r} is not a number; write ghi like 1013.5, or leave it empty"
            raise table.error(table.ghi.index(text), problem)
    _check_decimal_mark(table, list(values))
    return np.array([values[text] for text in table.ghi], dtype=np.float64)


def _check_decimal_mark(table: Table, spellings: list[str]) -> None:
    """1,013 is a thousand and thirteen unless other values, such as 98,5, show that the comma marks decimals."""
    for mark in ",." if table.delimiter != "," else ",":
        marked = [text for text in spellings if mark in _THOUSANDS.sub("", text)]
        if marked and all(map(_MAYBE_THOUSANDS.fullmatch, marked)):
            problem = f"the {mark!r} in {marked[0]!r} may mark decimals or thousands; write ghi like 1013.5"
            raise table.error(table.ghi.index(marked[0]), problem)
