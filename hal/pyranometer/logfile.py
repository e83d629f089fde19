"""A recorded series of irradiance, read from a `time,ghi` CSV file."""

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
from hal.pyranometer.stamps import Stamps
from hal.pyranometer.table import Table
from hal.pyranometer.textfile import open_text
from hal.pyranometer.values import Values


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
    time_s, ghi = _read_columns(path, zone)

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

    # One at a time, so that each column is freed before the next is copied.
    time_s = time_s[usable]
    ghi = ghi[usable]
    if not np.all(time_s[1:] > time_s[:-1]):
        _sort(time_s, ghi)
        time_s, ghi = _drop_duplicates(time_s, ghi, skipped)
    time_s.flags.writeable = ghi.flags.writeable = False
    return Log(time_s, ghi, +skipped)


def _read_columns(path: Path, zone: tzinfo) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A fault of the layout is reported before one of the times, and that before one of the values."""
    with open_text(path) as file:
        table = Table(file)
        stamps, values = Stamps(table, zone), Values(table)
        for line, time, ghi in table.rows():
            stamps.add(line, time)
            values.add(line, ghi)
    return stamps.finish(), values.finish()


def _sort(time_s: NDArray[np.float64], ghi: NDArray[np.float64]) -> None:
    """In place, by time. Rows of the same time keep their order."""
    order = np.argsort(time_s, kind="stable")
    for column in time_s, ghi:
        column[:] = column[order]


def _drop_duplicates(
    time_s: NDArray[np.float64], ghi: NDArray[np.float64], skipped: Counter[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Keep the first of each time in sorted rows, and count the others in `skipped`."""
    is_first = np.append(True, time_s[1:] > time_s[:-1])
    repeats = np.flatnonzero(~is_first)
    conflicts = int(np.count_nonzero(ghi[repeats] != ghi[np.searchsorted(time_s, time_s[repeats])]))
    skipped["conflicting duplicate"] = conflicts
    skipped["duplicate"] = len(repeats) - conflicts
    return time_s[is_first], ghi[is_first]
