"""The rows of a file, each with the header that it stands under. An export or a joined file has several headers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from edge.offline.logs.columns.name_columns import find_name_columns
from edge.offline.logs.columns.time_columns import Times
from edge.offline.logs.files.textfile import TextFile
from edge.offline.logs.header.influx import Annotations
from edge.offline.logs.header.layout import PADDING, Column, Layout, Row
from edge.offline.logs.header.search import MAX_DETAIL_ROWS, is_reading
from edge.offline.logs.rows.splitting import Flaw, Splitter
from edge.offline.logs.times.time_formats import folded

SAMPLED_ROWS = 1000
_USUAL_SHARE = 0.2  # Power cuts tear far fewer of a log's rows than this, and an optional cell is in far more.

Names = tuple[str, ...]
"""What tells the rows of one series from those of another, such as an entity's name."""


class _Spellings(dict[str, str]):
    """Gives each name as it was first spelt, so that a slip of case or punctuation starts no new series."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __missing__(self, cell: str) -> str:
        name = cell.strip(PADDING)
        self[cell] = self._first.setdefault(folded(name).rstrip("."), name)
        return self[cell]


@dataclass(frozen=True, eq=False)
class Section:
    """The rows under one header. `title` names their series where the lines above the header do so."""

    columns: list[Column]
    times: Times
    name_columns: list[Column]
    title: Names
    spellings: _Spellings

    def names(self, row: Row) -> Names:
        cells = [self.spellings[row[column.at]] for column in self.name_columns if column.at < len(row)]
        return (*filter(None, cells), *self.title)

    def column_like(self, other: Column) -> Column | None:
        return _column_like(self.columns, other)


class Sections:
    """Reads a file's rows from the top, as often as needed."""

    def __init__(self, file: TextFile, layout: Layout, times: Times) -> None:
        self._file, self._layout, self._times = file, layout, times
        self._top = {_filled(row) for row in layout.top}
        self._top_endings = {row[-1] for row in layout.top if len(row) > 1 and row[-1]}
        self._spellings = _Spellings()
        self._known: dict[tuple[Names, Names, Names], Section] = {}
        annotations = Annotations(layout.annotations)
        for row in layout.top:
            annotations.add(row)
        width = max(column.at for column in layout.columns if column.name or column in times.columns) + 1
        self.first = self._section(layout.columns[:width], times, annotations)
        self.sample: list[Row] = []
        self.sample += [row for _, row, flaw, _ in islice(self.rows(), SAMPLED_ROWS) if not flaw]
        widths = Counter(map(len, self.sample))
        self.usual_widths = {width for width, rows in widths.items() if rows > max(1, _USUAL_SHARE * len(self.sample))}

    def rows(self) -> Iterator[tuple[int, Row, Flaw | None, Section]]:
        """The number, cells, flaw and section of each line that is neither empty nor part of a header."""
        section, clean_row = self.first, self._layout.clean_row
        time_at, annotations, header_line = section.times.columns[0].at, Annotations(self._layout.annotations), 0
        for line, row, flaw in Splitter(islice(self._file.lines(), len(self._layout.top), None), self._layout):
            if row and row[-1] in self._top_endings and self._runs_into_header(row):
                yield line, row, Flaw.RUNS_INTO_HEADER, section
                continue
            if clean_row:
                row = clean_row(row)
            if len(row) > time_at and row[time_at].lstrip()[:1].isdecimal() and not row[0].startswith("#"):
                yield line, row, flaw, section
            elif not (cells := _filled(row)) or annotations.add(row):
                continue
            elif later := self._section_begun_by(row, annotations):
                section, time_at, header_line = later, later.times.columns[0].at, line
                annotations = Annotations(self._layout.annotations)
            elif cells not in self._top and cells[0] != "TOA5":
                is_below_header = header_line and line - header_line <= MAX_DETAIL_ROWS
                if flaw or not is_below_header or is_reading(row) or _may_change_unit(row, self._top):
                    yield line, row, flaw, section

    def _runs_into_header(self, row: Row) -> bool:
        """Whether the line is the start of a row, and then a line of the header, as a logger leaves on a restart."""
        text, tops = "".join(_filled(row)).replace('"', ""), ["".join(cells) for cells in self._top if len(cells) > 1]
        starts = [text.removesuffix(top).removesuffix("#") for top in tops if text.endswith(top)]
        if not (starts and all(starts)):
            return False
        return starts[0][0].isdecimal() or any("".join(_filled(each)).startswith(starts[0][:4]) for each in self.sample)

    def _section_begun_by(self, row: Row, annotations: Annotations) -> Section | None:
        """A row is a header if it has the names of the time columns."""
        names = [cell.strip(PADDING) for cell in row]
        lowered = {name.lower() for name in names if name}
        if not all(column.name.lower() in lowered for column in self._times.columns):
            return None
        while not names[-1]:
            names.pop()
        if _filled(names) in self._top and len(names) == len(self.first.columns):
            return self._section(self.first.columns, self._times, annotations)
        columns = [self._described_as_at_top(Column(at, name)) for at, name in enumerate(names)]
        return self._section(columns, self._times_among(columns), annotations)

    def _section(self, columns: list[Column], times: Times, annotations: Annotations) -> Section:
        key = (tuple(column.name for column in columns), annotations.title(), annotations.grouped())
        if key not in self._known:
            name_columns = find_name_columns(columns, times, annotations.group_key)
            self._known[key] = Section(columns, times, name_columns, annotations.title(), self._spellings)
        return self._known[key]

    def _described_as_at_top(self, column: Column) -> Column:
        known = _column_like(self.first.columns, column)
        return replace(column, detail=known.detail, sample=known.sample) if known else column

    def _times_among(self, columns: list[Column]) -> Times:
        """The first header's way of telling the time, for columns that may stand in another order."""
        moved = [_column_like(columns, column) for column in self.first.columns]
        places = [column.at if column else None for column in moved]
        first_stamp = self._times.stamp

        def stamp(row: Row) -> str:
            return first_stamp(["" if at is None else row[at] for at in places])

        return Times([found for column in self._times.columns if (found := moved[column.at])], stamp)


def _column_like(columns: list[Column], other: Column) -> Column | None:
    """The column of the same name. Of several, the one in the same place."""
    found = [column for column in columns if folded(column.name) == folded(other.name)]
    return next((column for column in found if column.at == other.at), found[0] if found else None)


def _may_change_unit(row: Row, top: set[Names]) -> bool:
    """Whether a later row of units has a unit of power that the first header lacks."""
    known = {cell for cells in top for cell in cells}
    return any("w/" in cell.lower() and cell not in known for cell in _filled(row))


def _filled(row: Row) -> Names:
    return tuple(trimmed for cell in row if (trimmed := cell.strip(PADDING)))
