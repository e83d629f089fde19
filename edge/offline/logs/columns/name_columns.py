"""Which columns say whose reading a row holds, in a table that has rows of several sensors."""

import re

from edge.offline.logs.columns.ghi_column import GhiMatch, ghi_match
from edge.offline.logs.columns.time_columns import Times
from edge.offline.logs.header.layout import Column
from edge.offline.logs.times import time_formats

_VALUE = re.compile(r"value|val|state|reading|mean|average|avg|median|last|(mess)?wert|valeur|valore?|waarde")
_PLACE = r"station|site|location|device|node|logger|host|channel|kanal"
_QUANTITY = (
    r"entity|sensor|series|metric|field|measurement|variable|parameter|quantity|statistic|metadata|topic|item|tags?"
    r"|(data ?)?point|signal|key|friendly"
)
_NAME = re.compile(rf"name|({_PLACE}|{_QUANTITY}) ?(id|name|no|code)?|units?( of measure(ment)?)?")
_NUMBERED = re.compile(rf"{_PLACE}|.*(id|no|code)")
_REMARK = re.compile(r"\b(flags?|qc|qf|quality|status|notes?|comments?|remarks?)\b")
_FLUX_OWN = ("", "result", "table", "_start", "_stop", "_time", "_value")


def find_value_column(columns: list[Column]) -> Column | None:
    """The column with a name such as `value`, which says nothing of what was measured."""
    found = [column for column in columns if _VALUE.fullmatch(_bare_name(column))]
    found.sort(key=lambda column: (_is_text(column), _bare_name(column) not in ("value", "mean")))
    has_own_ghi = any(ghi_match(column) >= GhiMatch.IRRADIANCE for column in columns)
    return found[0] if found and not has_own_ghi else None


def find_name_columns(columns: list[Column], times: Times, group_key: list[int] | None) -> list[Column]:
    """`group_key` has the places of the columns that InfluxDB says are constant within a series."""
    value = find_value_column(columns)
    others = [column for column in columns if column not in times.columns and column is not value]
    named = [column for column in others if _names_series(column, is_long_table=value is not None)]
    if any(column.name == "_time" for column in columns):
        return _flux_name_columns(others, named, group_key, is_long_table=value is not None)
    if value and not any(is_known_name(column) and not _is_unit(column) for column in named):
        texts = [column for column in others if _is_text(column) and not _REMARK.search(column.words)]
        return [*[column for column in texts if column not in named][:1], *named]
    return named


def is_known_name(column: Column) -> bool:
    return bool(_NAME.fullmatch(_bare_name(column)))


def is_flux_bookkeeping(column: Column, columns: list[Column]) -> bool:
    return column.name in ("result", "table") and any(other.name == "_time" for other in columns)


def _flux_name_columns(
    columns: list[Column], named: list[Column], group_key: list[int] | None, *, is_long_table: bool
) -> list[Column]:
    """The field, the measurement and the tags, or else the number of the table."""
    own = [column for column in columns if column.name not in _FLUX_OWN]
    if group_key is not None:
        tags = [column for column in own if column in named or column.at in group_key]
    else:
        tags = [column for column in own if is_long_table or column in named or _is_text(column)]
    results = [column for column in columns if column.name == "result" and column.sample not in ("", "_result")]
    return [*(tags or [column for column in columns if column.name == "table"]), *results]


def _names_series(column: Column, *, is_long_table: bool) -> bool:
    """A column named `sensor` that holds numbers may as well hold readings."""
    if not is_known_name(column) or ghi_match(Column(0, column.name, column.detail)):
        return False
    if _is_text(column) or not column.sample:
        return True
    return column.sample.isdecimal() and (is_long_table or bool(_NUMBERED.fullmatch(_bare_name(column))))


def _is_unit(column: Column) -> bool:
    return _bare_name(column).startswith("unit")


def _is_text(column: Column) -> bool:
    is_number = re.fullmatch(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?(\s.*)?|nan|null", column.sample, re.IGNORECASE)
    return bool(column.sample) and not is_number and not time_formats.split(column.sample)


def _bare_name(column: Column) -> str:
    """The name in lower case, without a unit in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.split(r"[(\[]", time_formats.folded(column.name))[0]))
