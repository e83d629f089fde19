"""A table's columns, and how a flag names one."""

import re
from dataclasses import dataclass

from edge.offline.logs.units import folded, unit_in

_MAX_LISTED = 40
_VALUE = re.compile("value|val|state|reading|mean|average|avg|median|last|(mess)?wert|valeur|valore?|waarde")


@dataclass(frozen=True)
class Column:
    """A column, counted from 0. `detail` stands below its name, such as a unit.

    In a table with rows of several sensors, `series` holds the names that the rows of one of them bear.
    """

    at: int
    name: str
    detail: str
    series: tuple[str, ...] = ()

    @property
    def bare_name(self) -> str:
        """The name in lower case, without punctuation or a unit in brackets."""
        return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", folded(self.name))))

    @property
    def is_generic(self) -> bool:
        """Whether it has a name such as `value`, which says nothing of what was measured."""
        return bool(_VALUE.fullmatch(self.bare_name))

    @property
    def title(self) -> str:
        return " ".join(self.series if self.series and self.is_generic else [*self.series, self.name])

    @property
    def label(self) -> str:
        """All that describes the values. Beside a column that names its quantity, a series is only a place."""
        names = [self.title] if self.is_generic else [*filter(unit_in, self.series), self.name]
        return " ".join([*names, self.detail]).strip()

    @property
    def key(self) -> tuple[str, ...]:
        """What stays the same wherever the column recurs, however its names are typed."""
        return *(folded(name).rstrip(".") for name in self.series), self.bare_name


def named(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that a flag names best: by a whole name, else by number from 1, else by words, else by a part."""
    key = folded(wanted.strip())

    def closeness(column: Column) -> tuple[bool, ...]:
        title = folded(column.title)
        return (
            key in map(folded, [title, column.name, *column.series]),
            key == str(column.at + 1),
            set(key.split()) <= set(re.split(r"[\s,=./]", title)),
            not key.isdecimal() and key in title,
        )

    best = max(map(closeness, columns), default=())
    return [column for column in columns if any(best) and closeness(column) == best]


def listed(columns: list[Column]) -> str:
    """The first columns for a message, each with its number unless it is a series."""
    names = [repr(each.title) if each.series else f"{each.at + 1} {each.title!r}" for each in columns]
    return ", ".join(names[:_MAX_LISTED]) + (" and more" if names[_MAX_LISTED:] else "")
