"""Split lines into cells, so that a damaged line spoils no other."""

import csv
from collections import deque
from collections.abc import Iterator
from enum import Enum, auto

from edge.offline.logs.files.textfile import UNWRITTEN
from edge.offline.logs.header.layout import PADDING, Layout, Row
from edge.offline.logs.header.search import is_comment

_MAX_ROW_LINES = 100  # A quoted remark may hold line breaks, but a quote that is open for longer was never closed.
_DOS_END_OF_FILE = "\x1a"


class Flaw(Enum):
    """What a line's own text shows to be wrong with it."""

    NO_END = auto()
    NO_END_AFTER_QUOTE = auto()
    NO_END_WITHIN_QUOTE = auto()
    AFTER_UNWRITTEN = auto()
    STRAY_QUOTE = auto()
    RUNS_INTO_HEADER = auto()


SplitRow = tuple[int, Row, Flaw | None]
"""The number of a line, its cells and its flaw."""


class Splitter:
    """Yields the rows of the lines below a header. Of comments, it yields only the layout's `annotations`."""

    def __init__(self, lines: Iterator[str], layout: Layout) -> None:
        self._lines = enumerate(lines, len(layout.top) + 1)
        self._read_ahead: deque[tuple[int, str]] = deque()
        self._layout = layout
        self._dialect = csv.reader([], delimiter=layout.delimiter, skipinitialspace=True, strict=True).dialect
        self._padding = PADDING.replace("\t", "") if layout.delimiter == "\t" else PADDING
        self._split_aligned = layout.aligned_splitter() if layout.aligned_splitter else None

    def __iter__(self) -> Iterator[SplitRow]:
        delimiter, padding = self._layout.delimiter, self._padding
        for number, line in self._lines:
            # The usual lines go first, for speed.
            if line[-1] == "\n" and line[0] not in "#\ufeff" and "\0" not in line:
                if delimiter != " " and '"' not in line:
                    yield number, line.rstrip(padding).split(delimiter), None
                    continue
                if (cells := self._cells(line)) is not None:
                    yield number, cells, None
                    continue
            self._read_ahead.append((number, line))
            while self._read_ahead:
                yield from self._split_unusual(*self._read_ahead.popleft())

    def _cells(self, text: str) -> Row | None:
        """None if a quotation mark is left open or is out of place."""
        if self._split_aligned:
            return self._split_aligned(text)
        try:
            return next(csv.reader((text.rstrip(self._padding),), self._dialect))
        except csv.Error:
            return None

    def _split_unusual(self, number: int, line: str) -> Iterator[SplitRow]:
        for at, part in enumerate(line.split(UNWRITTEN)):
            text = part.lstrip("\ufeff\0")
            if not text.strip(PADDING) or (is_comment(text) and not text.startswith(self._layout.annotations)):
                continue
            cells = self._cells(text)
            if cells is None and text.endswith("\n"):
                cells = self._cells_of_several_lines(text)
            if cells is None:
                flaw = Flaw.STRAY_QUOTE if text.endswith("\n") else Flaw.NO_END_WITHIN_QUOTE
                yield number, text.replace('"', "").split(self._layout.delimiter), flaw
            elif not text.endswith(("\n", _DOS_END_OF_FILE)):
                yield number, cells, Flaw.NO_END_AFTER_QUOTE if text.endswith('"') else Flaw.NO_END
            else:
                yield number, cells, Flaw.AFTER_UNWRITTEN if at else None

    def _cells_of_several_lines(self, first: str) -> Row | None:
        """Take the following lines into the row only if they close its open quote."""
        reader = csv.reader(self._peek_lines(first), self._dialect)
        try:
            cells = next(reader)
        except csv.Error:
            return None
        for _ in range(reader.line_num - 1):
            self._read_ahead.popleft()
        return cells

    def _peek_lines(self, first: str) -> Iterator[str]:
        yield first
        for at in range(_MAX_ROW_LINES):
            if at == len(self._read_ahead):
                if not (following := next(self._lines, None)):
                    return
                self._read_ahead.append(following)
            yield self._read_ahead[at][1].rstrip(self._padding) + "\n"
