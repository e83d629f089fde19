"""The rows of each series in a log's tables, with the columns that give their time and may hold their values."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from edge.offline.logs.columns import Column
from edge.offline.logs.irradiance import rank
from edge.offline.logs.options import Options
from edge.offline.logs.tables import tables
from edge.offline.logs.time_columns import Template, find_time
from hal.errors import InputError

_SAMPLED_ROWS = 21
_USUAL_SHARE = 0.2  # Of the rows. A number of fields that is this common is no accident.
_MOST_ACCIDENTS = 3  # Rows that ran into the next, and happen to have the same number of fields.

_NAMES_SERIES = re.compile(
    "name|units?( of measure(ment)?)?|(entity|sensor|series|metric|field|measurement|variable|parameter|quantity"
    "|statistic|metadata|topic|item|tags?|(data ?)?point|signal|key|friendly) ?(id|name|no|code)?"
)
_NAMES_PLACE = re.compile(
    "(station|site|location|device|node|logger|host|channel|kanal|sensor(?=.)) ?(id|name|no|code)?"
)
_NO_SERIES = re.compile("result|table|start|stop|time|flags?|qc|qf|quality|status|notes?|comments?|remarks?|")
_TEXT = re.compile(r"(?i)(?!nan|null)[^-+−\d.,#]")
_NUMBER_FORMAT = r"^(\d)[.,\s](\d{3})$|^(\d+)[.,]0$"  # A spreadsheet may write a year as 2,018 or 2018.0.


@dataclass(frozen=True)
class Chunk:
    """Some rows of one series, as `tables` gives their cells. Their header has `width` names."""

    cells: pd.DataFrame
    columns: list[Column]
    time: Template
    width: int

    def stamps(self) -> pd.Series:
        """The text of each row's time, which is empty if a part of it is missing."""
        form, columns = self.time
        parts = self.cells[[column.at for column in columns]]
        if len(columns) > 1:
            rows = parts.replace(_NUMBER_FORMAT, r"\1\2\3", regex=True).to_numpy()
            return pd.Series([form.format(*row) if all(row) else "" for row in rows], parts.index, object)
        stamps = parts[columns[0].at]
        if stamps.str.isdecimal().all():  # Counts of time have one length, unless they are cut or run together.
            return stamps.where(stamps.str.len() == stamps.str.len().mode().max(), "")
        if columns[0].at < self.width - 1:
            return stamps
        # A time that ends its row may have been cut, and would pass for local time without its zone.
        has_zone = stamps.str.contains(r"(?:Z|:.*[-+]\d\d:?\d\d)$")
        return stamps.where(has_zone, "") if has_zone.mean() > 0.5 else stamps

    def is_whole(self, column: Column, delimiter: str, decimal: str | None, notes: list[str]) -> pd.Series:
        """Whether each row has the fields that are read, in their places. One that ran into the next row has not."""
        fields = self.cells["fields"]
        if delimiter == " ":  # An empty cell leaves no trace, so the cells after it move up.
            return fields == self.width
        like_rows = fields.map(fields.value_counts())
        is_usual = like_rows > _USUAL_SHARE * len(fields)
        least_usual = min(fields[is_usual & (like_rows > 1)].unique(), default=self.width)
        needed = max(each.at for each in [column, *self.time[1]]) + 1
        goes_on = self.cells.iloc[:, needed:-1].any(axis="columns")
        is_whole = goes_on | (fields >= max(needed, least_usual))

        extras = self.cells.iloc[:, self.width : -1]
        is_long = extras.any(axis="columns")
        if not is_long.any():
            return is_whole
        value = self.cells[column.at]
        pairs = (value + "," + self.cells[column.at + 1])[is_long & (is_usual | (like_rows > _MOST_ACCIDENTS))]
        is_split = pairs.str.fullmatch(r"-?\d+,\d[\d.]*")
        if delimiter == "," and decimal != "point" and is_split.mean() > 0.5:
            raise InputError(
                f"line {is_split.idxmax()}: more fields than the header has names, so a comma may have split a number; "
                "use decimal commas only between semicolons, or give --decimal point if the fields are other values"
            )
        # A rare surplus of numbers is the next row, and a word within the value is the next header.
        is_glued = (
            is_long & ~is_usual & (extras.sum(axis="columns").str.contains(r"\d") | value.str.contains("[a-zA-Z]"))
        )
        if (is_long & ~is_glued).any():
            notes.append("rows have more fields than the header has names; the extra ones were ignored")
        return is_whole & ~is_glued


def chunks_of(lines: Iterable[str], delimiter: str, options: Options, notes: list[str]) -> Iterator[Chunk]:
    """The rows of each series, in the tables that have a time. The first rows under a header settle its columns."""
    layouts = {}
    for header, cells in tables(lines, delimiter):
        if header not in layouts:
            samples = {column: _typical(cells[column.at]) for column in header}
            if not (time := find_time(samples, options.time_column, notes)):
                continue
            names = [column for column in _name_columns(samples, cells) if column not in time[1]]
            others = [_with_unit(column, samples[column]) for column in header if column not in time[1] + names]
            layouts[header] = time, [column.at for column in names], others
        time, keys, others = layouts[header]
        for key, rows in cells.groupby(keys, sort=False) if keys else [((), cells)]:
            columns = [replace(column, series=(*column.series, *filter(None, key))) for column in others]
            yield Chunk(rows, columns, time, len(header))


def _typical(cells: pd.Series) -> str:
    """An early cell of middling length, since a torn one is shorter and two that ran together are longer."""
    filled = sorted(filter(None, cells.head(_SAMPLED_ROWS)), key=len) or [""]
    return filled[len(filled) // 2]


def _with_unit(column: Column, sample: str) -> Column:
    """Describe a column also by the unit in its cells, as in `980 W/m²`."""
    return replace(column, detail=" ".join([column.detail, *re.findall(r"\d ?([kM]?W\S*)$", sample)]))


def _name_columns(samples: dict[Column, str], cells: pd.DataFrame) -> list[Column]:
    """The columns that say whose reading a row holds."""
    has_own_ghi = any(rank(column.name, Options()) for column, cell in samples.items() if not _TEXT.match(cell))
    is_long = any(column.is_generic for column in samples) and not has_own_ghi
    others = [column for column in samples if not (column.is_generic or _NO_SERIES.fullmatch(column.bare_name))]
    texts = [column for column in others if _TEXT.match(samples[column])]
    # Outside a table of `value`, a column named `sensor` that holds numbers may as well hold readings.
    possible = others if is_long else texts
    if any(column.name == "_time" for column in samples):  # InfluxDB's tags have any names.
        return possible
    known = [
        column
        for column in others
        if _NAMES_PLACE.fullmatch(column.bare_name)
        or (column in possible and _NAMES_SERIES.fullmatch(column.bare_name))
    ]
    if is_long:
        return known or texts[:1]
    # A name that rarely repeats is that of a row, such as a picture's.
    return [column for column in known if 2 * cells[column.at].nunique() <= len(cells) + 1]
