"""Tell the user what was wrong with a log's rows and values, and refuse a log in which too much was."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.offline.logs.files.textfile import TextFile
from edge.offline.logs.options import Options
from edge.offline.logs.rows.readings import Tally
from hal.errors import InputError
from hal.sensors.limits import MAX_GHI

_DAYLIGHT_GHI = 20.0  # Above a thermopile's offset at night.
# Shares of the daylight values that are above the limit. Spikes stay under the first. In tenths of a W/m², a day that
# reaches 300 W/m² is over the second.
_REMARKED_SHARE, _REFUSED_SHARE = 0.02, 0.2
_MIN_DIFFERENT_VALUES = 4  # Error codes are few, and repeat.
# Where a small negative reading lands if a 16-bit register is read without its sign, in tenths or in whole W/m².
_WRAPPED_NEGATIVES = ((6500, 6553.6), (65_000, 65_536))


def on_rows(file: TextFile, tally: Tally, sound_rows: int) -> list[str]:
    notes = []
    if file.is_cut_gzip:
        notes.append("the gzip file ends early, so its last rows are missing; if it is a copy, copy it again")
    if tally.first_tear:
        line, tear = tally.first_tear
        if tally.torn_rows > sound_rows:
            extent = ", and most rows are torn" if tally.torn_rows > 1 else ""
            raise file.error(line, f"{tear.cause}{extent}; {tear.fix}")
        more = f" ({tally.torn_rows} rows in all)" if tally.torn_rows > 1 else ""
        notes.append(f"left out line {line} as torn{more}, since {tear.cause}; {tear.fix}")
    if line := tally.first_line_with_extra_fields:
        notes.append(
            f"rows have more fields than the header has names, first on line {line}; the extra ones were ignored"
        )
    if line := tally.first_line_without_column:
        notes.append(f"left out the table at line {line}, whose header lacks the column that was read")
    return notes


def on_high_values(path: Path, ghi: NDArray[np.float64], options: Options) -> list[str]:
    """Dropping the values above the limit would leave only dawn and dusk of a log that is in a smaller unit."""
    high = ghi[ghi > MAX_GHI]
    ordinary_count = np.count_nonzero(ghi > _DAYLIGHT_GHI) - len(high)
    for low, top in _WRAPPED_NEGATIVES:
        high = high[(high < low) | (high > top)]
    high = high[np.isfinite(high)]
    if len(np.unique(high)) < _MIN_DIFFERENT_VALUES:
        return []
    share = len(high) / (len(high) + ordinary_count)
    found = f"{share:.0%} of its daylight values are above {MAX_GHI:.0f} W/m², up to {high.max():g}"
    fix = "if it is in another unit, give --unit, such as 0.1W/m2 for tenths or mW/m2"
    if share > _REFUSED_SHARE and options.unit is None:
        raise InputError(f"{path}: {found}; {fix}, or --unit W/m2 to leave those values out")
    return [f"{found}, and were left out; {fix}"] if share > _REMARKED_SHARE else []
