"""The time and ghi columns of a text file, however it was saved."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from itertools import islice

from edge.offline.logs.columns.ghi_column import check_unit, choose_ghi, tilt_warning
from edge.offline.logs.columns.power_column import choose_power
from edge.offline.logs.columns.series import Choice, choose_power_series, choose_series, is_one_series
from edge.offline.logs.columns.time_columns import Times, find_times
from edge.offline.logs.files.textfile import TextFile
from edge.offline.logs.header.layout import PADDING, Column, ColumnError, Layout, column_named, listed
from edge.offline.logs.header.makers import find_layout
from edge.offline.logs.header.search import HEAD_LINES, HEADER_WITHIN_LINES
from edge.offline.logs.options import Options
from edge.offline.logs.rows.readings import Source, Tally, TextReading, readings
from edge.offline.logs.rows.sections import Sections
from edge.offline.logs.rows.survey import survey
from edge.offline.logs.units import unit_named, unit_of_column
from hal.errors import InputError

_READING = re.compile(r"(?!9{4}|[67]999)\d")  # Neither a negative nor a positive code for "no data".
_LATER_TABLE_WITHIN_ROWS = 200_000  # So that a long file with no GHI is refused within a second or so.


class Table:
    """Two columns of trimmed text, read a row at a time. One unit of the values is `scale` W/m²."""

    def __init__(self, file: TextFile, site: tzinfo, options: Options) -> None:
        self.error, self.options = file.error, options
        self.layout = _layout(file, site)
        self.notes = list(self.layout.notes)
        try:
            self.times = self._choose_times()
            self._sections = Sections(file, self.layout, self.times)
            choice = self._choose_power() if options.of_power else self._choose_values()
            self.label, self.scale = choice.label, 1.0 if options.of_power else self._scale(choice.label)
        except ColumnError as error:
            raise InputError(f"{file.path} {error}") from None
        self.ghi_ends_rows = choice.column.at == len(self._sections.first.columns) - 1 and not file.is_sheet
        self._source = Source(file, self.layout, options, self._sections, choice, self.scale)

    def rows(self, tally: Tally | None = None) -> Iterator[TextReading]:
        """The line number, time and ghi of each sound row. Each call starts from the top."""
        return readings(self._source, tally or Tally())

    def _choose_times(self) -> Times:
        columns = self.layout.columns
        if not (times := find_times(columns, self.options.time_column)):
            raise ColumnError(f"has no column of dates among {listed(columns)}; choose one with --time-column")
        if times.alternatives:
            alternatives = listed(list(times.alternatives))
            self.notes.append(
                f"read the time from {times.columns[0].name!r}; --time-column chooses another: {alternatives}"
            )
        return times

    def _choose_values(self) -> Choice:
        """A column of the first header if the rows belong together, or else one series among all those in the file."""
        first, wanted = self._sections.first, self.options.column
        has_names = bool(first.name_columns or first.title)
        found = survey(self._sections) if has_names else None
        if found and not is_one_series(found, first, wanted):
            return choose_series(found, first, wanted, self.notes)
        try:
            column = choose_ghi(first.columns, self.options, self._in_use, self.notes)
        except ColumnError:
            found = found or survey(self._sections, _LATER_TABLE_WITHIN_ROWS)
            has_later_table = any(series.section is not first for series in found.series)
            if not has_later_table and not (has_names and len(found.rows) == 1):
                raise
            choice = choose_series(found, first, wanted, self.notes)
            return choice if has_names else replace(choice, names=None)
        shared_names = next(iter(found.rows)) if found and len(found.rows) == 1 else ()
        return Choice(column, " ".join([column.label, *filter(unit_of_column, shared_names)]))

    def _choose_power(self) -> Choice:
        first, wanted = self._sections.first, self.options.column
        found = survey(self._sections) if first.name_columns else None
        if found and not is_one_series(found, first, wanted):
            return choose_power_series(found, first, wanted)
        if wanted is not None:
            column = column_named(first.columns, wanted, "--column")
        else:
            others = [each for each in first.columns if each not in (*self.times.columns, *first.name_columns)]
            others = self._in_use(others) if len(others) > 1 else others
            column = others[choose_power([each.label for each in others])]
        return Choice(column, column.label)

    def _in_use(self, columns: list[Column]) -> list[Column]:
        """The columns that hold at least one reading. Loggers keep a column for each input, even an unused one."""
        idle = {column.at for column in columns}
        for _, row, _, _ in self._sections.rows():
            idle -= {at for at in idle if at < len(row) and _READING.match(row[at].strip(PADDING))}
            if not idle:
                break
        return [column for column in columns if column.at not in idle]

    def _scale(self, label: str) -> float:
        """By the unit that the user gave, or else by the one that the file states."""
        check_unit(Column(0, label), self.options)
        self.notes += tilt_warning(Column(0, label))
        stated = unit_of_column(label)
        if self.options.unit is not None:
            given = unit_named(self.options.unit)
            if stated and stated.scale != given.scale:
                self.notes.append(f"read the values in {given.name} as --unit says, though the file says {stated.name}")
            return given.scale
        if stated and stated.scale != 1:
            self.notes.append(f"converted the values from {stated.name}, as the file says; --unit gives another unit")
        return stated.scale if stated else 1


def holds_log(head: TextFile, site: tzinfo, options: Options) -> bool:
    try:
        return Table(head, site, options).times.has_time_values
    except InputError:
        return False


def _layout(file: TextFile, site: tzinfo) -> Layout:
    head = [line.lstrip("\ufeff") for line in islice(file.lines(), HEAD_LINES)]
    if file.starts_with(b'"TOB'):
        raise InputError(f"{file.path} is a binary Campbell file; convert it to TOA5 with CardConvert")
    if layout := find_layout(head, site):
        return layout
    raise InputError(
        f"{file.path} has no header that names a time and a ghi column in its first {HEADER_WITHIN_LINES} lines; "
        "save it as CSV with time,ghi on line 1"
    )
