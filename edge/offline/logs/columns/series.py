"""Which series to read from a file that has several tables, or rows of several sensors."""

import re
from dataclasses import dataclass, field, replace

from edge.offline.logs.columns.ghi_column import PLAIN_GHI, GhiMatch, ghi_match, says_horizontal
from edge.offline.logs.columns.name_columns import find_value_column, is_known_name
from edge.offline.logs.columns.power_column import choose_power
from edge.offline.logs.header.layout import Column, ColumnError, column_named, listed_names
from edge.offline.logs.rows.sections import Names, Section
from edge.offline.logs.rows.survey import MAX_SERIES, Series, Survey
from edge.offline.logs.times.time_formats import folded
from edge.offline.logs.units import unit_in, unit_of_column, without_unit

# A home has many entities with "solar" or "global" in their names that measure no light.
_OTHER_QUANTITY = re.compile(
    r"\b(humid\w*|pressure|wind|rain|produc\w*|yield|generat\w*|export\w*|import\w*|inverter|charg\w*|consum\w*|rssi"
    r"|signal|today|daily|total|percent\w*|estimat\w*)\b"
)
# Names of places and makers that would pass for words about the light, such as "back" for a module's rear.
_PLACE = re.compile(r"back[ _-]?(yard|garden)|power[ _-]?(plant|station)|upper|upstairs|netatmo|network", re.IGNORECASE)
_SPARSE_SHARE = 0.1  # A series with under this share of another's rows is more likely a trial or a slip.
_LIGHT = re.compile(r"\b(irr|s?rad\b|radia[tcz][ia]|p[yi]ra|rayonn|insol)|strahlung|straling")


@dataclass(frozen=True)
class Choice:
    """The column to read, and the `names` of the rows to read it in. None stands for every row.

    `label` is all the text that describes the values, and may state their unit.
    """

    column: Column
    label: str
    names: Names | None = None
    other_names: frozenset[Names] = frozenset()
    torn_names: set[Names] = field(default_factory=set)

    def column_in(self, section: Section) -> Column | None:
        """The same column under a later header, where it may have moved or be spelt in another way."""
        if same := section.column_like(self.column):
            return same
        renamed = [column for column in section.columns if ghi_match(column) >= GhiMatch.GLOBAL]
        if self.names is None and len(renamed) == 1 and ghi_match(self.column) >= GhiMatch.IRRADIANCE:
            return renamed[0] if _scale(renamed[0].label) == _scale(self.label) else None
        return None


def is_one_series(found: Survey, first: Section, wanted: str | None) -> bool:
    """Whether the rows belong together, even if some column that could name a series varies."""
    if len([names for names in found.rows if names]) <= 1:
        return True
    if find_value_column(first.columns) is None:  # A name that rarely repeats is that of a row, such as a picture's.
        return len(found.rows) > MAX_SERIES or 2 * len(found.rows) > found.rows.total() + 1
    is_guessed = not any(is_known_name(column) or column.name == "table" for column in first.name_columns)
    names_a_column = wanted is not None and not any(_named(found.series, wanted, columns_too=False))
    return is_guessed and names_a_column and not any(map(_match, found.series))


def choose_series(found: Survey, first: Section, wanted: str | None, notes: list[str]) -> Choice:
    """Of several global sensors the first is read, but a vaguer name must be the only one."""
    if len(found.rows) > MAX_SERIES:
        raise ColumnError(f"has more than {MAX_SERIES:,} series; export only the irradiance")
    offered = [series for series in found.series if _is_offered(series)]
    if not found.series:
        raise ColumnError("has no usable readings (no series has a number); export a period in which the sensor worked")
    among = offered if wanted is None else _wanted(found.series, first, wanted)
    chosen, *others = among if wanted is not None and len(among) == 1 else _likeliest(among)
    if others:
        notes.append(f"GHI is ambiguous; read {_name(chosen)!r}, and --column chooses another: {_listed(others)}")
    elif wanted is None or len(among) > 1:
        rest = f", and left out {len(offered) - 1} other series" if len(offered) > 1 else ""
        notes.append(f"read the series {_name(chosen)!r} as GHI{rest}; --column chooses another")
    other_names = frozenset(found.rows) - {chosen.names}
    return Choice(chosen.column, _label(chosen), chosen.names, other_names, found.torn_names)


def choose_power_series(found: Survey, first: Section, wanted: str | None) -> Choice:
    among = list(filter(_is_offered, found.series)) if wanted is None else _wanted(found.series, first, wanted)
    chosen = among[0] if wanted and len(among) == 1 else among[choose_power([_name(each) for each in among])]
    other_names = frozenset(found.rows) - {chosen.names}
    return Choice(chosen.column, _described(chosen).label, chosen.names, other_names, found.torn_names)


def _is_offered(series: Series) -> bool:
    """Beside a column of values, one such as `battery` is no series of the sensor that the row names."""
    value = find_value_column(series.section.columns)
    return value is None or value.at == series.column.at


def _wanted(every: list[Series], first: Section, wanted: str) -> list[Series]:
    among = [] if wanted.strip().isdecimal() and not _has_part(every, wanted) else _named(every, wanted)
    if not among and wanted.strip().isdecimal():
        name = column_named(first.columns, wanted, "--column").name
        among = [series for series in every if series.column.name == name]
    if not among:
        raise ColumnError(f"has no series with readings for --column {wanted!r}; give a name from {_listed(every)}")
    return [series for series in among if _is_offered(series)] or among


def _has_part(every: list[Series], wanted: str) -> bool:
    return any(wanted.strip() in series.names for series in every)


def _named(every: list[Series], wanted: str, *, columns_too: bool = True) -> list[Series]:
    """Those with this very name, or else with each of its words as a whole part, or else anywhere in their name."""
    key = folded(wanted.strip())
    parts = [[*map(folded, each.names), *([folded(each.column.name)] * columns_too)] for each in every]
    closeness = [_closeness(key, own) for own in parts]
    best = max(closeness, default=0)
    return [series for series, close in zip(every, closeness, strict=True) if close == best > 0]


def _closeness(wanted: str, parts: list[str]) -> int:
    name = " ".join(parts)
    if wanted in (name, " ".join(parts[:-1]), *parts):
        return 3
    if set(wanted.split()) <= set(re.split(r"[\s,=./]", name)):
        return 2
    return int(all(word in name for word in wanted.split()))


def _likeliest(among: list[Series]) -> list[Series]:
    matches = [_match(series) for series in among]
    best = max(matches, default=GhiMatch.NONE)
    if best == GhiMatch.NONE:
        # Any tag can make a field named `ghi` look like something else.
        plain = list(filter(_has_plain_part, among))
        if len(plain) == 1 or (plain and all(ghi_match(series.column) for series in plain)):
            return plain
        raise ColumnError(
            f"has no series of global horizontal irradiance (GHI); its series are {_listed(among)}; "
            "if one of them is GHI, give it with --column"
        )
    least = GhiMatch.UNIT if best == GhiMatch.IRRADIANCE else best
    found = [series for series, match in zip(among, matches, strict=True) if match >= least]
    if len(found) > 1 and best < GhiMatch.GLOBAL:
        raise ColumnError(f"has several series that may be GHI: {_listed(found)}; choose one with --column")
    few_rows = _SPARSE_SHARE * max(series.rows for series in found)
    return sorted(found, key=lambda each: (each.rows < few_rows, not says_horizontal(_described(each))))


def _match(series: Series) -> GhiMatch:
    described = _described(series)
    column = replace(described, name=_PLACE.sub(" ", without_unit(described.label)), detail="")
    match = ghi_match(column)
    if not _has_plain_part(series):
        is_vague = not (_LIGHT.search(column.words) or unit_in(f"{column.label} {column.sample}"))
        if _OTHER_QUANTITY.search(column.words) or (match == GhiMatch.IRRADIANCE and is_vague):
            return GhiMatch.NONE
    if find_value_column(series.section.columns) is None and not ghi_match(series.column):
        # The column of a station's temperatures is no irradiance, whatever the station is called.
        is_alone = sum(bool(each.name) for each in series.section.columns) - len(series.section.name_columns) <= 2
        return match if is_alone else GhiMatch.NONE
    return GhiMatch.PLAIN if match == GhiMatch.GLOBAL and _has_plain_part(series) else match


def _has_plain_part(series: Series) -> bool:
    return any(PLAIN_GHI.fullmatch(part.rpartition(".")[2]) for part in (*series.names, series.column.name))


def _described(series: Series) -> Column:
    return replace(series.column, name=" ".join((*series.names, series.column.name)))


def _label(series: Series) -> str:
    """Where the column says what was measured, the names are those of places, and count only if they are units."""
    if ghi_match(Column(0, series.column.label)) >= GhiMatch.IRRADIANCE:
        return " ".join([series.column.label, *filter(unit_in, series.names)])
    return _described(series).label


def _name(series: Series) -> str:
    value = find_value_column(series.section.columns)
    is_value = value is not None and value.at == series.column.at and series.names
    return " ".join(series.names) if is_value else _described(series).name


def _listed(every: list[Series]) -> str:
    return listed_names([repr(_name(series)[:100]) for series in every])


def _scale(label: str) -> float:
    return unit.scale if (unit := unit_of_column(label)) else 1
