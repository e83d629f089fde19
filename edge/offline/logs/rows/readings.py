"""The time and the value of each sound row of the chosen series."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

from edge.offline.logs.columns.series import Choice
from edge.offline.logs.files.textfile import TextFile
from edge.offline.logs.header.layout import PADDING, Column, Layout, Row
from edge.offline.logs.options import Options
from edge.offline.logs.rows import torn
from edge.offline.logs.rows.extra_fields import ExtraFields
from edge.offline.logs.rows.sections import Section, Sections
from edge.offline.logs.rows.splitting import Flaw
from edge.offline.logs.rows.torn import Tear, TearCheck
from edge.offline.logs.times import time_formats

_SUMMARY = re.compile(r"((grand )?totals?|sum(me)?|average|avg|mean|min(imum)?|max(imum)?|count)\W*", re.IGNORECASE)

TextReading = tuple[int, str, str]
"""The number of a line, and the text of its time and of its GHI."""


@dataclass
class Tally:
    """What one pass over the rows came upon. Lines count from 1, so 0 means none."""

    torn_rows: int = 0
    first_tear: tuple[int, Tear] | None = None
    first_line_with_extra_fields: int = 0
    first_line_without_column: int = 0

    def add_tear(self, line: int, tear: Tear) -> None:
        self.torn_rows += 1
        self.first_tear = self.first_tear or (line, tear)


@dataclass(frozen=True)
class Source:
    """All that has been settled about a file before its rows are read."""

    file: TextFile
    layout: Layout
    options: Options
    sections: Sections
    choice: Choice
    scale: float


def readings(source: Source, tally: Tally) -> Iterator[TextReading]:
    readers: dict[Section, _SectionReader | None] = {}
    for section, rows in groupby(source.sections.rows(), itemgetter(3)):
        if section not in readers:
            ghi = source.choice.column_in(section)
            readers[section] = _SectionReader(source, section, ghi, tally) if ghi else None
        if reader := readers[section]:
            yield from reader.read(rows)
        elif source.choice.names is None and not tally.first_line_without_column:
            tally.first_line_without_column = next(rows)[0]


class _SectionReader:
    def __init__(self, source: Source, section: Section, ghi: Column, tally: Tally) -> None:
        self._source, self._section, self._ghi_at, self._tally = source, section, ghi.at, tally
        self._width = len(section.columns)
        is_first = section.columns is source.sections.first.columns
        sample = source.sections.sample if is_first else []
        self._usual_widths = source.sections.usual_widths if is_first else {self._width}
        self._tears = TearCheck(section, ghi, source.scale, self._usual_widths)
        self._tears.start_from(sample)
        self._extra_fields = ExtraFields(ghi.at, source.layout.delimiter, sample, source.options)

    def read(self, rows: Iterator[tuple[int, Row, Flaw | None, Section]]) -> Iterator[TextReading]:
        """A row with as many cells as the last sound one, and a time as long, needs no closer look."""
        stamp, ghi_at, width, remember = self._section.times.stamp, self._ghi_at, self._width, self._tears.recent.append
        names_of, wanted = self._section.names, self._source.choice.names
        cell_count = time_length = -1
        for line, row, flaw, _ in rows:
            if wanted is not None and names_of(row) != wanted:
                self._pass_over(line, row, flaw)
                continue
            padded = row if len(row) >= width else row + [""] * (width - len(row))
            time, ghi = stamp(padded).strip(PADDING), padded[ghi_at].strip(PADDING)
            if flaw or len(row) != cell_count or len(time) != time_length or not time[:1].isdecimal():
                if not self._is_sound(line, row, flaw, time, ghi):
                    continue
                cell_count, time_length = len(row), len(time)
            if len(row) > width:
                self._check_extra_fields(line, row)
            remember(row)
            yield line, time, ghi

    def _pass_over(self, line: int, row: Row, flaw: Flaw | None) -> None:
        """A row of another series is none of ours, but one that names no known series was torn within its name."""
        is_known = self._section.names(row) in self._source.choice.other_names
        if is_known and (len(row) <= self._width or len(row) in self._usual_widths):
            return
        if len(row) > 1 or self._tears.begins_like_a_row(row):
            if not _is_summary(row, "") and (tear := self._tears.tear_in(row, flaw, may_be_ragged=False)):
                self._tally.add_tear(line, tear)
            elif not is_known and self._section.names(row) in self._source.choice.torn_names:
                self._tally.add_tear(line, torn.GLUED)

    def _is_sound(self, line: int, row: Row, flaw: Flaw | None, time: str, ghi: str) -> bool:
        """False for a torn row, which is counted, and for a remark or a spreadsheet's total, which is not."""
        is_remark = not (time[:1].isdecimal() or ghi or time_formats.split(time))
        if flaw is not Flaw.RUNS_INTO_HEADER and (
            _is_summary(row, time) or (is_remark and not self._tears.begins_like_a_row(row))
        ):
            return False
        tear = self._tears.tear_in(row, flaw, may_be_ragged=self._source.file.is_sheet)
        if not tear and self._source.layout.has_shifting_cells and self._ghi_at < len(row) < self._width:
            tear = torn.SHORT
        if tear:
            self._tally.add_tear(line, tear)
        return not (tear or is_remark)

    def _check_extra_fields(self, line: int, row: Row) -> None:
        if not "".join(row[self._width :]).strip(PADDING):
            return
        if problem := self._extra_fields.problem_with(row, has_usual_width=len(row) in self._usual_widths):
            raise self._source.file.error(line, problem)
        self._tally.first_line_with_extra_fields = self._tally.first_line_with_extra_fields or line


def _is_summary(row: Row, time: str) -> bool:
    return not time[:1].isdecimal() and bool(_SUMMARY.fullmatch(time) or _SUMMARY.fullmatch(row[0].strip(PADDING)))
