"""Read one column of a log and the times of its rows, a chunk at a time."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import tzinfo
from itertools import islice
from pathlib import Path

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.logs import files, makers, series, times
from edge.offline.logs.chunks import Chunk, chunks_of
from edge.offline.logs.options import Options
from edge.offline.logs.values import Numbers
from edge.offline.logs.zones import zone_mentioned
from hal.errors import InputError

Rank = Callable[[str, Options], int]
"""How strongly a label says that its column is the one to read. 0 says that it is not."""
Scale = Callable[[str, Options, list[str]], float]
"""What one unit of the values under a label is worth. It may add to the notes."""

_HEAD_LINES = 130  # A header within the first 100, and some rows.


@dataclass
class Rows:
    """A log's whole rows, with NaN for a missing value or an ambiguous time. `label` describes the values."""

    time_s: Floats
    values: Floats
    skipped: Counter[str]
    notes: list[str]
    label: str

    def keep_usable(self, lowest: float, highest: float) -> None:
        """Leave the first row of each time that has a possible value, in order, and count the others by reason."""
        self._drop("missing value", np.isnan(self.values))
        self._drop("impossible value", (self.values < lowest) | (self.values > highest))
        self._drop("ambiguous time", np.isnan(self.time_s))
        if not len(self.values):
            found = ", ".join(f"{reason}: {count}" for reason, count in self.skipped.items())
            raise InputError(f"it has no usable readings ({found}); check --column, --unit or --repeated-hour")
        if np.any(self.time_s[1:] <= self.time_s[:-1]):
            order = np.argsort(self.time_s, kind="stable")
            self.time_s = self.time_s[order]
            self.values = self.values[order]
            self._drop("conflicting duplicate", self.values != self.values[np.searchsorted(self.time_s, self.time_s)])
            self._drop("duplicate", np.diff(self.time_s, prepend=np.nan) == 0)

    def _drop(self, reason: str, applies: np.ndarray) -> None:
        if applies.any():
            self.skipped[reason] = int(applies.sum())
            self.time_s = self.time_s[~applies]
            self.values = self.values[~applies]


def read_rows(path: Path, site: tzinfo, options: Options, rank: Rank, scale: Scale) -> Rows:
    """Read the column that `rank` puts first. Times are in the zone of the `site` unless another is given."""
    notes: list[str] = []
    with files.as_text(path, options.sheet, notes) as text:
        head = "\n".join(islice(files.lines(text), _HEAD_LINES))
        makers.warn_of_pyrheliometer(head, notes)
        delimiter = _delimiter(head, options)

        def chunks() -> Iterator[Chunk]:
            return chunks_of(makers.as_table(files.lines(text), head), delimiter, options, notes)

        readings = series.survey(chunks())
        chosen = series.choose(readings, options.column, lambda column: rank(column.label, options), notes)
        stamps = (chunk.stamps() for chunk in chunks() if series.find_again(chosen, chunk.columns))
        order = options.date_order or times.date_order(stamps, head, notes)
        usual_zone = options.timezone or makers.zone_in_title(head, site, notes) or site
        numbers = Numbers(options.decimal, delimiter)
        times_s = array("d")
        values = array("d")
        torn_lines = array("q")
        for chunk in chunks():
            if not (column := series.find_again(chosen, chunk.columns)):
                if values and not chosen.series:
                    notes.append(f"left out a later table, whose header lacks {chosen.name!r}")
                continue
            time_label = " ".join(each.label for each in chunk.time[1])
            zone = options.timezone or zone_mentioned(time_label, site) or usual_zone
            is_whole = chunk.is_whole(column, delimiter, options.decimal, notes)
            seconds = times.posix_s(chunk.stamps().where(is_whole, ""), order, zone, site)
            is_torn = np.isnan(seconds[:, 0])
            torn_lines.extend(chunk.cells.index[is_torn])
            times_s.frombytes(seconds[~is_torn].tobytes())
            cells = chunk.cells[column.at][~is_torn]
            values.frombytes(numbers.read(cells, scale(column.label, options, notes)).tobytes())
    numbers.check_decimal_mark()
    if len(torn_lines) > len(values):
        raise InputError(
            f"line {torn_lines[0]}: most rows lack fields or a time, as this one does; "
            "write times like 2024-06-21T13:05:00Z, or check --time-column"
        )
    if torn_lines:
        notes.append(f"left out the rows that lack fields or a time as torn, the first on line {torn_lines[0]}")
    time_s = times.settle_repeated_hours(np.reshape(times_s, (-1, 2)), options.repeated_hour, notes)
    skipped = +Counter({"torn row": len(torn_lines)})
    return Rows(time_s, np.asarray(values), skipped, list(dict.fromkeys(notes)), chosen.label)


def _delimiter(head: str, options: Options) -> str:
    """The delimiter with which most of the first lines have a time and something else."""
    lines = list(makers.as_table(iter(head.split("\n")), head))
    counts = {
        delimiter: sum(len(chunk.cells) for chunk in chunks_of(lines, delimiter, options, []) if chunk.columns)
        for delimiter in ",;\t| "
    }
    if not any(counts.values()):
        raise InputError(
            "its first 100 lines have no readings with a date and a time of day, such as 2024-06-21T13:05:00Z; "
            "check the file, or give its column of times by name or number with --time-column"
        )
    return max(counts, key=counts.__getitem__)
