"""List the series that a file holds, by reading through it once."""

import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

from edge.offline.logs.columns.name_columns import is_flux_bookkeeping
from edge.offline.logs.header.layout import PADDING, Column, Row
from edge.offline.logs.rows.sections import Names, Section, Sections

MAX_SERIES = 10_000  # More than the entities of a large Home Assistant.

_ALWAYS_LOOKED_AT, _THEN_EVERY = 100, 17  # Rows of a series. A prime falls in step with no cycle of a logger.
_MAX_ROWS_OF_TORN_NAME = 2
_READING = re.compile(r"[-+−]?(?!9{4}|[67]999)[.,]?\d[\d.,]*(e[-+]?\d+)?(\s*\D.{0,8})?$", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    """The values of one column, in the rows that have these names."""

    names: Names
    column: Column
    section: Section
    rows: int


@dataclass(frozen=True)
class Survey:
    """`series` has those with at least one number. It is cut short if `rows` has more than `MAX_SERIES` names."""

    series: list[Series]
    rows: Counter[Names]
    torn_names: set[Names]


@dataclass
class _Group:
    """The rows under one header that have the same names."""

    unseen: list[Column]
    in_use: list[Column] = field(default_factory=list)
    rows: int = 0

    def add(self, row: Row) -> None:
        self.rows += 1
        if self.unseen and (self.rows <= _ALWAYS_LOOKED_AT or self.rows % _THEN_EVERY == 0):
            for column in [column for column in self.unseen if column.at < len(row)]:
                if _READING.match(cell := row[column.at].strip(PADDING)):
                    self.unseen.remove(column)
                    self.in_use.append(Column(column.at, column.name, column.detail, cell))


def survey(sections: Sections, max_rows: int | None = None) -> Survey:
    groups: dict[tuple[Names, Section], _Group] = {}
    for _, row, _, section in islice(sections.rows(), max_rows):
        if len(row) != len(section.columns) and not _is_whole_enough(row, section, sections.usual_widths):
            continue
        key = section.names(row), section
        if key not in groups:
            if len(groups) > MAX_SERIES:
                break
            groups[key] = _Group(_number_columns(section))
        groups[key].add(row)

    rows: Counter[Names] = Counter()
    for (names, _), group in groups.items():
        rows[names] += group.rows
    torn_names = _torn_names(rows)
    series: dict[tuple[Names, str], Series] = {}
    for (names, section), group in groups.items():
        for column in sorted(group.in_use, key=lambda column: column.at) if names not in torn_names else []:
            series.setdefault((names, column.name), Series(names, column, section, rows[names]))
    return Survey(list(series.values()), Counter({n: c for n, c in rows.items() if n not in torn_names}), torn_names)


def _is_whole_enough(row: Row, section: Section, usual_widths: set[int]) -> bool:
    """Whether a row of another width than its header can be trusted for its names."""
    if len(row) > len(section.columns):
        return len(row) in usual_widths or not "".join(row[len(section.columns) :]).strip(PADDING)
    return all(column.at < len(row) for column in (*section.name_columns, *section.times.columns))


def _number_columns(section: Section) -> list[Column]:
    taken = {column.at for column in (*section.times.columns, *section.name_columns)}
    columns = section.columns
    return [each for each in columns if each.name and each.at not in taken and not is_flux_bookkeeping(each, columns)]


def _torn_names(rows: Counter[Names]) -> set[Names]:
    """Rare names that are the start of a commoner one, alone or with another whole name straight after it."""
    common = {"\n".join(names) for names, count in rows.items() if count > _MAX_ROWS_OF_TORN_NAME}
    ordered = sorted(common)

    def is_start(text: str) -> bool:
        following = bisect_right(ordered, text)
        return following < len(ordered) and ordered[following].startswith(text)

    def is_glued(text: str) -> bool:
        return any(text[at:] in common and (is_start(text[:at]) or text[:at] in common) for at in range(1, len(text)))

    rare = {names: "\n".join(names) for names, count in rows.items() if names and count <= _MAX_ROWS_OF_TORN_NAME}
    return {names for names, text in rare.items() if is_start(text) or is_glued(text)}
