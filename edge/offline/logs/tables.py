"""Split a log's lines into tables, each with its header and some thousands of rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest

import pandas as pd

from edge.offline.logs.columns import Column
from edge.offline.logs.time_columns import TIME_WORD
from edge.offline.logs.units import words

Row = list[str]

_MAX_CELLS = 40_000  # Of one table. A longer one is cut into several with the same header.
_MAX_HEADING_ROWS = 200
_TORN = ["0"]  # Stands for a row of which no field is whole.
# How a cell begins that only a row of readings has: a date, a time of day, a count of time, a year or a decimal number.
_READING = re.compile(
    r"\d+[-/.:h年]\d+([-/.:月\s]|$)|\d{8}|(19|20)\d\d$|[3-5]\d{4}$|-?\d+[.,]\d+(e\+?\d+)?$"
    r"|[\w .,-]{0,25}\d[ ,T][ at]*\d\d?[:h]\d\d"
)
_NEEDS_CARE = re.compile(r'["\0\xa0\u200b\x1a]|[ \t](?:(?<!\d.)|(?!\d))')  # Quotation marks, unwritten bytes, padding.
_INTERRUPTED = re.compile(r'\0|."TOA5"')  # By unwritten bytes, or by the header of a logger that started again.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|NUM!|REF!)|--+$|(name|tags):")
_TIME_NAME = re.compile(r"(?i)(date|time)[a-z _]{0,8}")
_SERIES_TITLE = re.compile(r"(?m)^(?:name:|tags:|#default) +(?!_result)(.*\S)")  # Above a table of InfluxDB.


Table = tuple[tuple[Column, ...], pd.DataFrame]
"""A header, and the text of rows below it by line number and column. The last column, `fields`, counts their fields."""


def tables(lines: Iterable[str], delimiter: str) -> Iterator[Table]:
    """Group rows under their headers. A header is among the rows without a time that come before a row with one."""
    header: list[Row] = []
    heading: dict[int, Row] = {}
    body: dict[int, Row] = {}
    for number, line in enumerate(lines, 1):
        row = _split(line, delimiter)
        if not any(row):
            continue
        if not _is_reading(row) and len(heading) < _MAX_HEADING_ROWS:
            heading[number] = row
            continue
        is_new = heading and (
            not any(map(_names_time, header)) or any(_is_later_header(above, row) for above in heading.values())
        )
        if body and (is_new or len(body) * len(row) > _MAX_CELLS):
            yield _table(header, body)
            body = {}
        if is_new:
            header = list(heading.values())
        elif heading:
            body |= _torn_rows(heading)
        heading = {}
        body[number] = row
    if body:
        yield _table(header, body | _torn_rows(heading))


def _split(line: str, delimiter: str) -> Row:
    """The trimmed cells of a line, without one whose quotation mark is never closed.

    The csv module does this, because pandas cannot tell a field that a torn row lacks from an empty one.
    """
    if not _NEEDS_CARE.search(line) and delimiter != " ":
        return line.split(delimiter)
    if _INTERRUPTED.search(line):
        return _TORN if line.strip("\0") else []
    cells = next(csv.reader([line.strip(" ") + "\n"], delimiter=delimiter, skipinitialspace=True))
    closed = [cell.strip(" \t\xa0\u200b\x1a") for cell in cells if "\n" not in cell]
    return _TORN if cells and not closed else closed


def _is_reading(row: Row) -> bool:
    """Whether a row holds a time or a measured number. A header may have numbers too, as the names of sensors."""
    return any(map(_READING.match, row)) and not (_TIME_NAME.fullmatch(row[0]) or _COMMENT.match(row[0]))


def _names_time(row: Row) -> bool:
    """Whether a row has several names, a time among them. `Date,2024-06-21` is a title."""
    return any(row[1:]) and bool(TIME_WORD.search(words(" ".join(row)))) and not re.match(r"\d+[-/.:]\d", row[1])


def _is_later_header(row: Row, reading: Row) -> bool:
    """Whether a row names each field of a reading. A header that a torn row has pushed to the right does not."""
    fits = not any(row[len(reading) :] + reading[len(row) :])
    return fits and _names_time(row) and not _COMMENT.match(row[0])


def _torn_rows(heading: dict[int, Row]) -> dict[int, Row]:
    """The rows that are no header, without comments and remarks."""
    return {number: row for number, row in heading.items() if re.match(r"-?\d", row[0] or row[-1])}


def _table(header: list[Row], body: dict[int, Row]) -> Table:
    """Name the columns by the fullest row that names a time, or else by the last. A name may begin higher up."""
    header = header or [[""] * max(map(len, body.values()))]
    likely = list(filter(_names_time, header)) or header[-1:]
    names = max(
        likely, key=lambda row: (not _COMMENT.match(row[0]), any(map(_TIME_NAME.fullmatch, row)), len(set(row)))
    )
    top = at = header.index(names)
    while top > max(at - 2, 0) and not header[top - 1][0] and 2 * header[top - 1].count("") <= len(names):
        top -= 1
    details = _joined(row for row in header[at + 1 :] if not _COMMENT.match(row[0]))
    series = tuple(_SERIES_TITLE.findall("\n".join(map(" ".join, header))))
    labels = zip_longest(_joined(header[top : at + 1]), details[: len(names)], fillvalue="")
    columns = tuple(Column(at, name, detail, series) for at, (name, detail) in enumerate(labels))
    texts = {at: texts[1:] for at, texts in enumerate(zip_longest(columns, *body.values(), fillvalue=""))}
    cells = pd.DataFrame(texts, list(body), dtype=object)
    return columns, cells.assign(fields=list(map(len, body.values())))


def _joined(rows: Iterable[Row]) -> Row:
    return [" ".join(filter(None, cells)) for cells in zip_longest(*rows)]
