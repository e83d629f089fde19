"""Find the names of the columns among the titles, units and comments at the top of a file."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

from edge.offline.logs.columns.ghi_column import PLAIN_GHI, WATTS, GhiMatch, ghi_match
from edge.offline.logs.columns.time_columns import PLAIN_TIME, find_times, is_time_label
from edge.offline.logs.header.layout import PADDING, Column, Layout, Row
from edge.offline.logs.times import time_formats

HEADER_WITHIN_LINES = 100
HEAD_LINES = HEADER_WITHIN_LINES + 30
DELIMITERS = ",;\t| "
MAX_DETAIL_ROWS = 3

_MAX_ROW_LINES = 10
_SAMPLED_ROWS, _SAMPLED_CELLS = 20, 100
_BROKEN_TIME = re.compile(r"\d.*:\d")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,\s]*(e[-+]?\d+)?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!)")


def is_comment(line: str) -> bool:
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def split_lines(head: list[str], delimiter: str) -> list[Row]:
    """A row for each line, with a comment's mark taken off: numpy writes its header as one."""
    lines = [line.removeprefix("#").rstrip(PADDING) + "\n" for line in head]
    rows: list[Row] = []
    while (at := len(rows)) < len(lines):
        reach = 1 if is_comment(head[at]) else _MAX_ROW_LINES
        reader = csv.reader(lines[at : at + reach], delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
            rows += [[]] * (reader.line_num - 1)  # A row of several lines counts as its last.
        except csv.Error:  # A title may use quotation marks as it likes.
            cells = next(csv.reader([lines[at]], delimiter=delimiter, skipinitialspace=True))
        rows.append([cell.replace("\n", " ").strip(PADDING) for cell in cells])
    return rows


def find_header(head: list[str]) -> Layout | None:
    """The first line with `time` and `ghi`, or else the one that best names the readings below it."""
    tables = {delimiter: split_lines(head, delimiter) for delimiter in DELIMITERS}
    for at, line in enumerate(head[:HEADER_WITHIN_LINES]):
        for delimiter, rows in tables.items():
            is_plain = any(map(PLAIN_TIME.fullmatch, rows[at])) and any(map(PLAIN_GHI.fullmatch, rows[at]))
            if is_plain and delimiter != " " and not is_comment(line):
                return layout_at(head, rows, at, delimiter, is_plain=True)
    ranked = (each for delimiter, rows in tables.items() for each in _candidates(head, rows, delimiter))
    return max(ranked, key=lambda each: each[0], default=(None, None))[1]


def _candidates(head: list[str], rows: list[Row], delimiter: str) -> Iterator[tuple[tuple[int, ...], Layout]]:
    """The layout for each line that could be the header, with a rank by which the highest is chosen."""
    for at, names in enumerate(rows[:HEADER_WITHIN_LINES]):
        if len(names) < 2 or not _could_be_names(names) or (at and _gives_units(names, rows[at - 1])):
            continue
        following = list(islice(_body(head, rows, at + 1), MAX_DETAIL_ROWS + 1))
        if len(following) > MAX_DETAIL_ROWS and not any(map(is_reading, following)):
            continue
        layout = layout_at(head, rows, at, delimiter)
        below = next(_body(head, rows, len(layout.top)), [])
        if _is_torn_row(names, rows[:at], below) or not (times := find_times(layout.columns)):
            continue
        if delimiter == " " and not (times.has_time_values and len(below) == len(layout.columns)):
            continue
        is_named = any(is_time_label(Column(0, column.name)) for column in times.columns)
        ghi = max(ghi_match(Column(0, name)) for name in names)
        if times.has_time_values or (is_named and ghi > GhiMatch.NONE):
            fits = is_reading(below) and _width(below) <= _width(names)
            earliest = -len(layout.top)
            rank = (
                times.has_time_values,
                delimiter != " ",
                is_named,
                ghi,
                fits,
                not is_comment(head[at]),
                earliest if ghi else 0,  # Where files were joined, the first one's header wins.
                _filled(names),
                earliest,
                at,  # Of several lines above one table, the last is its header.
            )
            yield rank, layout


def layout_at(head: list[str], rows: list[Row], at: int, delimiter: str, *, is_plain: bool = False) -> Layout:
    names, end = rows[at], at + 1
    details: list[Row] = []
    for below in range(at + 1, len(rows)):
        if any(rows[below]) and not is_comment(head[below]):
            if is_reading(rows[below]) or len(details) == MAX_DETAIL_ROWS:
                break
            details.append(rows[below])
            end = below + 1
    samples = _samples(list(islice(_body(head, rows, end), _SAMPLED_ROWS)))
    if delimiter == " ":
        names = _spaced_names(names, samples)
    detail = [" ".join(filter(None, cells)) for cells in zip_longest(*details)]
    cells = zip_longest(names, detail[: len(names)], samples[: len(names)], fillvalue="")
    return Layout(delimiter, [Column(n, *each) for n, each in enumerate(cells)], rows[:end], is_plain)


def _samples(rows: list[Row]) -> Row:
    """A typical cell of each column. Rows of an unusual width may be torn, so they only fill in what others lack."""
    widths = Counter(map(len, rows))
    usual = [row for row in rows if widths[len(row)] == max(widths.values())]
    typical, fallback = ([_sample(cells) for cells in zip_longest(*each, fillvalue="")] for each in (usual, rows))
    return [first or second for first, second in zip_longest(typical, fallback, fillvalue="")]


def _sample(cells: tuple[str, ...]) -> str:
    """The longest cell, since midnight may be written as a bare date. Cells that begin with a digit are preferred.

    A time that is longer than all others may be two run together, so one whose length recurs is taken before it.
    """
    lengths = Counter(map(len, cells))
    ranked = sorted(cells, key=lambda cell: (cell[:1].isdecimal(), len(cell)), reverse=True)
    recurring = next((cell for cell in ranked if lengths[len(cell)] > 1), "")
    if recurring != ranked[0] and _has_date([recurring]) and time_formats.has_time_of_day(recurring):
        return recurring
    return next((cell for cell in ranked[:3] if len(cell) > 8 and _has_date([cell])), ranked[0])


def _spaced_names(words: Row, samples: Row) -> Row:
    """Repair the names of a space-separated file: rejoin each unit to its name, and name a split-off time of day."""
    names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(words))
    clock = next((at for at, sample in enumerate(samples) if time_formats.CLOCK.fullmatch(sample)), 0)
    if clock and len(names) == len(samples) - 1:
        names.insert(clock, "time of day")
    return names


def _body(head: list[str], rows: list[Row], start: int) -> Iterator[Row]:
    return (row for line, row in zip(head[start:], rows[start:], strict=True) if any(row) and not is_comment(line))


def is_reading(row: Row) -> bool:
    cells = list(islice(filter(None, row), _SAMPLED_CELLS))
    is_timed = _has_date(cells) or any(map(_BROKEN_TIME.match, cells))
    return is_timed or 2 * sum(1 for cell in cells if _NUMBER.fullmatch(cell)) >= len(cells)


def _could_be_names(row: Row) -> bool:
    """Sensors may be named by their numbers."""
    return not is_reading(row) or (any(map(PLAIN_TIME.fullmatch, row)) and not _has_date(row))


def _is_torn_row(names: Row, above: list[Row], below: Row) -> bool:
    """A torn row may look like a header, but it shares a word with the row below, or runs into an earlier header."""
    shares_word = any(name == cell and name[:1].isalpha() for name, cell in zip(names, below, strict=False))
    text, earlier = "".join(names), ["".join(row) for row in above if _filled(row) > 1]
    return _has_date(below) and (shares_word or any(text != each and text.endswith(each) for each in earlier))


def _gives_units(row: Row, above: Row) -> bool:
    has_unit = any(WATTS.match(cell.lstrip("([")) for cell in row)
    return has_unit and _could_be_names(above) and _width(above) >= _width(row)


def _has_date(row: Row) -> bool:
    return any(time_formats.split(cell) or (len(cell) > 8 and time_formats.is_count(cell)) for cell in row)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _width(row: Row) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)
