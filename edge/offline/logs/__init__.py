"""A recorded series of irradiance, read from whatever a logger or a spreadsheet wrote.

`reader` runs the steps. `files` gives the lines, `makers` and `tables` make tables of them, and `chunks` parts their
rows by sensor. `series` chooses the column, and `times` and `values` turn its cells into numbers.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.logs.options import Options
from hal.errors import InputError
from hal.sensors import Reading
from hal.sensors.limits import MAX_GHI, MIN_GHI

_DAYLIGHT_GHI = 20.0  # Above a thermopile's offset at night.
# Shares of the daylight values that are above the limit. Spikes stay under the first. In tenths of a W/m², a day that
# reaches 300 W/m² is over the second.
_REMARKED_SHARE = 0.02
_REFUSED_SHARE = 0.2
_MOST_ERROR_CODES = 3  # Error codes are few, and repeat.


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
            yield Reading(datetime.fromtimestamp(time_s, UTC), float(ghi))


def read_log(path: Path, zone: tzinfo, options: Options | None = None) -> Log:
    """Read a log with at least one usable row. Times are in `zone` unless the file or the options name another."""
    from edge.offline.logs import irradiance, reader  # They load pandas, which most users of `Log` do not need.

    options = options or Options()
    try:
        rows = reader.read_rows(path, zone, options, irradiance.rank, irradiance.scale)
        rows.notes += _check_high_values(rows.values, options)
        rows.keep_usable(MIN_GHI, MAX_GHI)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Log(rows.time_s, rows.values, rows.skipped, tuple(rows.notes))


def _check_high_values(ghi: Floats, options: Options) -> list[str]:
    """Remark on many values above the limit, or refuse the log. Of one in a smaller unit, only dusk would be left."""
    high = ghi[np.isfinite(ghi) & (ghi > MAX_GHI)]
    ordinary = np.count_nonzero(ghi > _DAYLIGHT_GHI) - len(high)
    # A small negative reading lands here if a 16-bit register is read without its sign, in tenths or in whole W/m².
    high = high[~np.isin(high // 100, (65, *range(650, 656)))]
    if len(np.unique(high)) <= _MOST_ERROR_CODES:
        return []
    share = len(high) / (len(high) + ordinary)
    found = f"{share:.0%} of its daylight values are above {MAX_GHI:.0f} W/m²"
    fix = "if it is in another unit, give --unit, such as 0.1W/m2 for tenths or mW/m2"
    if share > _REFUSED_SHARE and options.unit is None:
        raise InputError(f"{found}; {fix}, or --unit W/m2 to leave those values out")
    return [f"{found}, and were left out; {fix}"] if share > _REMARKED_SHARE else []
