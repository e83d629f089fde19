"""InfluxDB's exports: the annotated CSV of version 2, and the aligned columns that version 1's `influx` prints."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

from edge.offline.logs.header.layout import PADDING, Layout, Row
from edge.offline.logs.header.search import HEADER_WITHIN_LINES, layout_at, split_lines

_FLUX_ANNOTATIONS = ("#group", "#datatype", "#default")
_TITLES = ("name:", "tags:")
_UNDERLINE = re.compile(r"-{4,}( +-+)+")


def find_influx(head: list[str]) -> Layout | None:
    return _annotated_csv(head) or _aligned_columns(head)


def _annotated_csv(head: list[str]) -> Layout | None:
    """Each table has its own header, below some lines that describe its columns."""
    if not any("_time" in line for line in head):
        return None
    for delimiter in ",;\t|":
        rows = split_lines(head, delimiter)
        for at, names in enumerate(rows[:HEADER_WITHIN_LINES]):
            if "_time" in names and ("_value" in names or "table" in names):
                return replace(layout_at(head, rows, at, delimiter), annotations=_FLUX_ANNOTATIONS)
    return None


def _aligned_columns(head: list[str]) -> Layout | None:
    """Each table has a name, perhaps tags, and an underlined header. A missing value is left blank."""
    for at, (header, below) in enumerate(pairwise(head[: HEADER_WITHIN_LINES + 1])):
        if header.startswith("time ") and _UNDERLINE.fullmatch(below.strip(PADDING)):
            split = _aligned_splitter(header)
            layout = layout_at(head, [split(line) for line in head], at, " ")
            return replace(layout, annotations=_TITLES, aligned_splitter=partial(_aligned_splitter, header))
    return None


def _aligned_splitter(header: str) -> Callable[[str], Row]:
    """A function that cuts each line where the names of the latest header begin."""
    starts = _word_starts(header)

    def split(line: str) -> Row:
        nonlocal starts
        line = line.rstrip("\n")
        if _UNDERLINE.fullmatch(line.strip(PADDING)):
            return []
        if line.startswith(_TITLES):
            return [line.strip(PADDING)]
        if line.startswith("time "):
            starts = _word_starts(line)
        reached = [start for start in starts if start <= len(line)]
        if any(line[start - 1] != " " for start in reached[1:]):  # Pasted, and no longer aligned.
            return line.split()
        return [line[start:end].strip(PADDING) for start, end in zip(reached, [*reached[1:], None], strict=True)]

    return split


def _word_starts(line: str) -> list[int]:
    return [word.start() for word in re.finditer(r"\S+", line)]


class Annotations:
    """What the lines above one header say of its table. Such lines begin with one of `marks`.

    `group_key` has the places of the columns that are constant within a series, if the file gives them.
    """

    def __init__(self, marks: tuple[str, ...]) -> None:
        self._marks = tuple(mark.removeprefix("#") for mark in marks)
        self._title: list[str] = []
        self.group_key: list[int] | None = None

    def add(self, row: Row) -> bool:
        """Take the row in if it is an annotation, and say whether it was."""
        first = row[0].strip(PADDING).removeprefix("#") if row else ""
        if not first.startswith(self._marks):
            return False
        cells = [cell.strip(PADDING) for cell in row]
        if first == "group":
            self.group_key = [at for at, cell in enumerate(cells) if cell.lower() == "true"]
        elif first == "default":
            self._title += [cell for cell in cells[1:2] if cell not in ("", "_result")]
        elif first.startswith(_TITLES):
            self._title.append(first.partition(":")[2].strip())
        return True

    def title(self) -> tuple[str, ...]:
        return tuple(filter(None, self._title))

    def grouped(self) -> tuple[str, ...]:
        return tuple(map(str, self.group_key or ()))
