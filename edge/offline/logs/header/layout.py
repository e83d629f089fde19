"""What the top of a file says about the rows below."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

from edge.offline.logs.options import DateOrder
from edge.offline.logs.times.time_formats import folded
from hal.errors import InputError

Row = list[str]

PADDING = " \t\r\n\xa0\ufeff\u200b\x1a\0"
_MAX_LISTED = 40


@dataclass(frozen=True)
class Column:
    """`detail` is what stands between the name and the values, such as a unit. `sample` is an early value."""

    at: int
    name: str
    detail: str = ""
    sample: str = ""

    @cached_property
    def label(self) -> str:
        return f"{self.name} {self.detail}".strip()

    @cached_property
    def words(self) -> str:
        """The label's words and numbers between single spaces, both as written and split at capitals."""
        split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.label)
        return " ".join(re.findall(r"[^\W\d_]+|\d+", folded(f"{self.label} {split}")))


@dataclass(frozen=True)
class Layout:
    """`top` holds a row for each line above the readings. `clean_row` blanks a row or value that is not a reading.

    Lines that begin with one of `annotations` describe the table below them. `aligned_splitter` makes a function that
    splits lines whose cells are told apart by their place.
    """

    delimiter: str
    columns: list[Column]
    top: list[Row]
    is_plain: bool = False
    zone: tzinfo | None = None
    date_order: DateOrder | None = None
    clean_row: Callable[[Row], Row] | None = None
    notes: tuple[str, ...] = ()
    annotations: tuple[str, ...] = ()
    aligned_splitter: Callable[[], Callable[[str], Row]] | None = None

    @property
    def has_shifting_cells(self) -> bool:
        """Whether an empty cell leaves no trace, so that the cells after it move up."""
        return self.delimiter == " " and not self.aligned_splitter


class ColumnError(InputError):
    """The message continues a sentence that begins with the file's name."""


def column_named(columns: list[Column], wanted: str, flag: str) -> Column:
    """Find a column by its name, or else by its number counted from 1, or else by a part of its name."""
    key = folded(wanted.strip())
    found = (
        [column for column in columns if column.name == wanted]
        or [column for column in columns if folded(column.name) == key]
        or [
            column
            for column in columns
            if (str(column.at + 1) == key if key.isdecimal() else key in folded(column.name))
        ]
    )
    if len(found) != 1:
        count = "several columns" if found else "no column"
        raise ColumnError(f"has {count} for {flag} {wanted!r}; give a name or number from {listed(found or columns)}")
    return found[0]


def listed(columns: list[Column]) -> str:
    return listed_names([f"{column.at + 1} {column.name[:60]!r}" for column in columns if column.name])


def listed_names(names: list[str]) -> str:
    return ", ".join(names[:_MAX_LISTED]) + (f" and {len(names) - _MAX_LISTED} more" * (len(names) > _MAX_LISTED))
