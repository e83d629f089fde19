"""Tell the rows that a power cut or an interrupted copy has torn from the sound ones."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass

from edge.offline.logs.header.layout import PADDING, Column, Row
from edge.offline.logs.rows import cut_cells
from edge.offline.logs.rows.sections import Section
from edge.offline.logs.rows.splitting import Flaw

_RECENT_ROWS = 30  # Enough that a logger which drops trailing zeros shows its longest fraction in one of them.


@dataclass(frozen=True)
class Tear:
    """Why a row counts as torn, and what to do if the file was meant to be so."""

    cause: str
    fix: str


UNFINISHED = Tear("it has no line end and may be cut short", "if it is whole, end it with a line break")
SHORT = Tear("it has fewer fields than the other rows", "if it is whole, write NaN for each value that it lacks")
GLUED = Tear("it runs into the next row", "a line break between the two recovers the second")
STRAY_QUOTE = Tear("a quotation mark is out of place", "if the row is whole, remove or close the mark")
NO_START = Tear("it follows a part of the file that was never written", "if it is whole, remove the filler before it")
CUT_TIME = Tear("its time stops short", "if it is whole, write its time as in the other rows")
CUT_VALUE = Tear("its value has lost the decimals that all others have", "if it is whole, write them out")


class TearCheck:
    """Judges the rows of one section in the file's order. The caller appends each sound row to `recent`."""

    def __init__(self, section: Section, ghi: Column, scale: float, usual_widths: set[int]) -> None:
        self._section, self._ghi_at, self._scale = section, ghi.at, scale
        self._usual_widths = usual_widths
        self._follows_cut_time = False
        self._last_used_at = max(column.at for column in (ghi, *section.times.columns, *section.name_columns))
        self.recent: deque[Row] = deque(maxlen=_RECENT_ROWS)
        self._typical: Row = [column.sample for column in section.columns]

    def start_from(self, sample: Sequence[Row]) -> None:
        """Learn the width of a sound row from the rows ahead, since the first row may be torn too."""
        for width, _ in Counter(map(len, sample)).most_common(1):
            if width in self._usual_widths:
                self._typical = _padded(self._typical, width)[:width]

    def tear_in(self, row: Row, flaw: Flaw | None, *, may_be_ragged: bool) -> Tear | None:
        """`may_be_ragged` means that rows leave out their last cells if those are empty."""
        model = self.recent[-1] if self.recent else self._typical
        if flaw is Flaw.STRAY_QUOTE:
            return STRAY_QUOTE
        if flaw is Flaw.NO_END_WITHIN_QUOTE:
            return UNFINISHED
        if flaw is Flaw.RUNS_INTO_HEADER or self._is_glued(row, model):
            return GLUED
        if flaw is Flaw.AFTER_UNWRITTEN and not self._has_whole_start(row, model):
            return NO_START
        is_short = len(row) < len(model) and len(row) not in self._usual_widths and not may_be_ragged
        if flaw in (Flaw.NO_END, Flaw.NO_END_AFTER_QUOTE):
            lacks_cells = len(row) <= self._last_used_at or (is_short and len(row) < len(self._section.columns))
            is_cut = lacks_cells or (flaw is Flaw.NO_END and not self._has_whole_end(row))
            return UNFINISHED if is_cut else None
        if is_short and (len(row) <= self._last_used_at or not self._has_whole_end(row)):
            return SHORT
        return CUT_TIME if self._ends_in_cut_time(row, model) else None

    def begins_like_a_row(self, row: Row) -> bool:
        """Whether a line with neither a time nor a value is the start of a row, and not a remark."""
        first, model = row[0].strip(PADDING), self.recent[-1] if self.recent else self._typical
        if self._section.times.columns[0].at == 0:
            return cut_cells.is_cut_time(first, self._stamp(model)) and (first[0].isdecimal() or len(first) < 4)
        return first[:1].isdecimal() or any(each[0].strip(PADDING).startswith(first) for each in (model, *self.recent))

    def _is_glued(self, row: Row, model: Row) -> bool:
        """A logger that starts again writes its next row, or its header, straight after the cut one."""
        stamp = self._stamp(model)
        if len(row) == len(model) or len(row) in self._usual_widths:
            if cut_cells.is_glued_time(self._stamp(row), stamp):
                return True
        elif len(row) > len(model) and stamp:
            tail = _padded(row[-len(model) :], len(self._section.columns))
            written = " ".join(tail[column.at] for column in self._section.times.columns)
            if cut_cells.holds_time(f"{self._stamp(tail)} {written}", stamp):
                return True
        return len(row) != len(model) and any("TOA5" in cell for cell in row)

    def _ends_in_cut_time(self, row: Row, model: Row) -> bool:
        """Two such rows in succession show that the form of the times has changed."""
        at = len(row) - 1
        is_time_last = len(row) == len(model) and self._section.times.columns[-1].at == at
        is_cut = is_time_last and cut_cells.has_lost_its_end(self._stamp(row), self._stamp(model))
        self._follows_cut_time = is_cut and not self._follows_cut_time
        return self._follows_cut_time

    def _has_whole_start(self, row: Row, model: Row) -> bool:
        return self._ghi_at > 0 and len(row) == len(model) and len(self._stamp(row)) == len(self._stamp(model))

    def _has_whole_end(self, row: Row) -> bool:
        """Only the last cell of a line can have been cut, and it matters only if it is one that is read."""
        at = len(row) - 1
        cell, earlier = row[at].strip(PADDING), [each[at].strip(PADDING) for each in self.recent if at < len(each)]
        if at == self._ghi_at:
            return cut_cells.is_whole_number(cell, earlier, self._scale)
        if any(column.at == at for column in self._section.times.columns):
            return cut_cells.is_whole_time(cell, earlier[-1] if earlier else "")
        if any(column.at == at for column in self._section.name_columns):
            return cut_cells.is_whole_name(cell, earlier)
        is_zone = at > self._last_used_at and self._stamp([*row[:at], ""]) != self._stamp(row)
        return not is_zone or cut_cells.is_whole_name(cell, earlier)

    def _stamp(self, row: Row) -> str:
        return self._section.times.stamp(_padded(row, len(self._section.columns))).strip(PADDING)


def _padded(row: Row, width: int) -> Row:
    return row + [""] * (width - len(row))
