"""Which column or series holds a plant's AC power, and in which unit."""

import re

from edge.offline.logs.header.layout import Column, ColumnError, listed_names
from edge.offline.logs.units import unit_in

KW_IN = {"W": 0.001, "kW": 1.0, "MW": 1000.0}

_UNIT = re.compile(r"(?<!\d)(?<!\d )\b(?:(w|watts?)|(kw|kilowatts?)|(mw|megawatts?))\b")  # "10 kW" is a plant's size.
_POWER = re.compile(r"\b(power|p ?ac|pv|leistung|puissance|potencia|potenza|vermogen|output|generation|production)\b")
_PLANTS_OWN = re.compile(r"\b(ac|pac|pv|solar|inverter|generation|production|total)\b")
_SOMETHING_ELSE = re.compile(
    r"\b(dc|[km]?wh|energy|yield|factor|reactive|apparent|[km]?var?|load|consum\w*|batt\w*|import\w*|export\w*|grid"
    r"|limit|setpoint|forecast|expected|volt\w*|current|freq\w*|temp\w*|status|irrad\w*|ghi)\b"
)


def choose_power(labels: list[str]) -> int:
    """The place of the likeliest among the labels of the columns or the series that hold numbers."""
    ranks = [_rank(Column(0, label)) for label in labels]
    best = [at for at, rank in enumerate(ranks) if rank == max(ranks) > 0]
    if len(best) == 1:
        return best[0]
    names = listed_names([repr(labels[at][:100]) for at in best or range(len(labels))])
    problem = "several columns that may be the plant's power:" if best else "no column of AC power among"
    raise ColumnError(f"has {problem} {names}; choose one with --column")


def power_unit_in(label: str) -> str | None:
    found = _UNIT.search(Column(0, label.replace("kW", " kw")).words)
    return list(KW_IN)[found.lastindex - 1] if found and found.lastindex else None


def _rank(column: Column) -> int:
    """A label that says nothing will do if it is the only one."""
    if _SOMETHING_ELSE.search(column.words) or unit_in(column.label):
        return 0
    is_power = _POWER.search(column.words) or power_unit_in(column.label)
    return 2 + bool(_PLANTS_OWN.search(column.words)) if is_power else 1
