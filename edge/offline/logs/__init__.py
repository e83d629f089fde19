"""A recorded series of irradiance, read from whatever a logger or a spreadsheet wrote."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.offline.logs import remarks
from edge.offline.logs.files.textfile import open_text
from edge.offline.logs.files.workbook import is_workbook, open_sheet
from edge.offline.logs.options import Options
from edge.offline.logs.rows.readings import Tally
from edge.offline.logs.rows.torn import CUT_VALUE
from edge.offline.logs.table import Table
from edge.offline.logs.times.stamps import Stamps
from edge.offline.logs.units import unit_named
from edge.offline.logs.values import Values
from hal.errors import InputError
from hal.sensors import Reading
from hal.sensors.limits import MAX_GHI, MIN_GHI

Floats = NDArray[np.float64]

_REPEATED_HOUR = "give --repeated-hour first or second for the hour that the clocks repeat, or a fixed --timezone"


@dataclass(frozen=True, eq=False)
class Log:
    """Finite `ghi` in W/m² at strictly rising POSIX times, both (N,), and the rows left out, counted by reason.

    `notes` tell the user of each choice that was made for them, and how to make another.
    """

    time_s: Floats
    ghi: Floats
    skipped: Counter[str]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.time_s)

    def readings(self) -> Iterator[Reading]:
        for time_s, ghi in zip(self.time_s, self.ghi, strict=True):
            yield Reading(datetime.fromtimestamp(float(time_s), UTC), float(ghi))


def read_log(path: Path, zone: tzinfo, options: Options | None = None) -> Log:
    """Read a log with at least one usable row. Times are in `zone` unless the file or the options name another."""
    options = options or Options()
    if options.unit is not None:
        unit_named(options.unit)  # A mistake in the flag is reported before the file is read.
    columns = read_columns(path, zone, options)
    columns.notes += remarks.on_high_values(path, columns.values, options)
    skipped = keep_usable_rows(path, columns, MIN_GHI, MAX_GHI)
    return Log(columns.time_s, columns.values, skipped, tuple(columns.notes))


@dataclass
class Columns:
    """A file's rows as they stand, with NaN for a missing value or an ambiguous time. `label` describes the values."""

    time_s: Floats
    values: Floats
    torn_rows: int
    notes: list[str]
    label: str


def keep_usable_rows(path: Path, columns: Columns, lowest: float, highest: float) -> Counter[str]:
    """Leave only the rows with a time and a possible value, in order. Returns the count of the others by reason."""
    skipped: Counter[str] = Counter({"torn row": columns.torn_rows})
    usable = np.ones(len(columns.values), dtype=bool)
    for reason, applies in {
        "missing value": np.isnan(columns.values),
        "impossible value": (columns.values < lowest) | (columns.values > highest),
        "ambiguous time": np.isnan(columns.time_s),
    }.items():
        skipped[reason] = int(np.count_nonzero(usable & applies))
        usable &= ~applies
    if not usable.any():
        raise _nothing_usable(path, skipped)
    if skipped["ambiguous time"]:
        columns.notes.append(f"rows with an ambiguous time were left out; {_REPEATED_HOUR}")

    # One at a time, so that each column is freed before the next is copied.
    columns.time_s = columns.time_s[usable]
    columns.values = columns.values[usable]
    if not np.all(columns.time_s[1:] > columns.time_s[:-1]):
        _sort(columns.time_s, columns.values)
        columns.time_s, columns.values = _drop_duplicates(columns.time_s, columns.values, skipped)
    columns.time_s.flags.writeable = columns.values.flags.writeable = False
    return +skipped


def read_columns(path: Path, zone: tzinfo, options: Options) -> Columns:
    """Errors come in the order: layout, times, values."""
    notes: list[str] = []
    tally = Tally()
    with ExitStack() as stack:
        file = stack.enter_context(open_text(path))
        if is_workbook(file):
            file = stack.enter_context(open_sheet(file, zone, options, notes))
        table = Table(file, zone, options)
        stamps, values = Stamps(table, zone), Values(table)
        for line, time, value in table.rows(tally):
            stamps.add(line, time)
            values.add(line, value)
    time_s, ghi = stamps.finish(), values.finish()
    if cut := values.cut_rows():
        for line, _ in cut:
            tally.add_tear(line, CUT_VALUE)
        time_s, ghi = (np.delete(column, [row for _, row in cut]) for column in (time_s, ghi))
    notes += table.notes + remarks.on_rows(file, tally, len(ghi))
    return Columns(time_s, ghi, tally.torn_rows, notes, table.label)


def _nothing_usable(path: Path, skipped: Counter[str]) -> InputError:
    found = ", ".join(f"{reason}: {count}" for reason, count in (+skipped).items()) or "only a header"
    fix = _REPEATED_HOUR if skipped["ambiguous time"] else "each row needs a time and a ghi in W/m², or in its --unit"
    return InputError(f"{path} has no usable readings ({found}); {fix}")


def _sort(time_s: Floats, ghi: Floats) -> None:
    """In place, by time. Rows of the same time keep their order."""
    order = np.argsort(time_s, kind="stable")
    for column in time_s, ghi:
        column[:] = column[order]


def _drop_duplicates(time_s: Floats, ghi: Floats, skipped: Counter[str]) -> tuple[Floats, Floats]:
    """Keep the first of each time in sorted rows, and count the others in `skipped`."""
    is_first = np.append(True, time_s[1:] > time_s[:-1])
    repeats = np.flatnonzero(~is_first)
    conflicts = int(np.count_nonzero(ghi[repeats] != ghi[np.searchsorted(time_s, time_s[repeats])]))
    skipped["conflicting duplicate"] = conflicts
    skipped["duplicate"] = len(repeats) - conflicts
    return time_s[is_first], ghi[is_first]
