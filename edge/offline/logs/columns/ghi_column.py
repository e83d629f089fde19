"""Which column holds global horizontal irradiance."""

import re
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum

from edge.offline.logs.header.layout import Column, ColumnError, column_named, listed
from edge.offline.logs.options import Options
from edge.offline.logs.times.time_formats import folded
from edge.offline.logs.units import unit_in, without_unit

PLAIN_GHI = re.compile(r"ghi(\s*[(\[]W/m\^?([2²]|[^\0-~])[)\]])?", re.IGNORECASE)
WATTS = re.compile(r"(?<![a-z])k?w(atts?)?(\s*(/|per)\s*(sq\.? ?)?m|[\s._*·]*m\^?[-−]?2)", re.IGNORECASE)

_GLOBAL = re.compile(r"\b(ghi|g ?h|glob[a-z]*|dw solar|sw ?(in|down|dn|d)|rsds|g ?hor|hor(iz[a-z]*)?)\b")
_HORIZONTAL = re.compile(r"\b(ghi|g ?h|(g|glob)? ?hor)\b|horiz")
_IRRADIANCE = re.compile(
    r"\b(irrad|irrag|(irr|s?rad)\b|radia[tcz][ia]|solar|slr|p[yi]ra|rayonn|insol)|strahlung|straling"
)
_POWER = re.compile(r"\b[km]?w\b")  # "Solar (kW)" is what a plant makes.
_OTHER_LIGHT = re.compile(
    r"\b(dni|dhi|bhi|[bg] ?n|[db] ?h|dir|dif\w*|dire[ck]t\w*|beam|normal|pyrheli\w*|[cs]hp|refle\w*|albedo|up\w*|uw"
    r"|out|net\w*|uv\w*|par|ir|lw\w*|long ?wave|infrared|pyrg\w*|illum\w*|clear\w*|cs(?! \d)|extra\w*|etr|toa|model\w*"
    r"|forecast|poa|gti|rear|back)\b"
)
_TILTED = re.compile(r"\b(tilt|inclin|geneigt|plane|array|modul|vertical|\d+ (north|south|east|west))")
# PVsyst's names for the light on the modules, other short names for it, and a slope in degrees.
_LIKELY_TILTED = re.compile(
    r"\b(glob(al)? ?(eff|iam|shd|slg|bak|gnd|hrz)|(glob(al)?|g|ghi|irr[a-z]*|rad[a-z]*) ?inc|g ?poa|poai|gii|gpi"
    r"|g [it]|global ti|slope\w*|neigung|schrag\w*|plano|[1-9]\d ?(deg\w*|grad))\b"
)
_SLOPE = re.compile(r"(?<![\d.])[1-9]\d ?°(?! ?[CFN]\b)")
_NO_READING = re.compile(
    r"\b(flag|qc|qf|quality|status|source|uncert\w*|std\w*|sd|dev|(?<!\d )min|minimum|max|maximum|tmx|tmn|count|index"
    r"|ratio|sensitivity|temp\w*|zenith|elev\w*|azim\w*|angle|time|power|energy|current|panel|batt\w*|hi|peak)\b"
)
_OTHER_UNIT = re.compile(
    r"\b([muμ]v|v(?! \d)|volt\w*|ma|[km]?whr?|[km]?j|k?lu?x|[uμ]?mol|langleys?|ly|btu"
    r"|(cm|ft) 2\b|mw|tot|sum|accum\w*)\b"
)


class GhiMatch(IntEnum):
    """How strongly a column's label indicates that it holds GHI, from weakest to strongest."""

    NONE = 0
    LIKELY_TILTED = 1
    UNIT = 2
    IRRADIANCE = 3
    GLOBAL = 4
    PLAIN = 5


def ghi_match(column: Column) -> GhiMatch:
    match = _match_of_label(column)
    return GhiMatch.LIKELY_TILTED if GhiMatch.NONE < match < GhiMatch.PLAIN and _is_likely_tilted(column) else match


def _match_of_label(column: Column) -> GhiMatch:
    words = column.words
    if PLAIN_GHI.fullmatch(column.name) and not _OTHER_UNIT.search(words):
        return GhiMatch.PLAIN
    is_tilted = _TILTED.search(words) and "horiz" not in words
    if is_tilted or any(other.search(words) for other in (_OTHER_LIGHT, _NO_READING, _OTHER_UNIT)):
        return GhiMatch.NONE
    is_light, has_unit = _IRRADIANCE.search(words), WATTS.search(folded(f"{column.label} {column.sample}"))
    if (global_word := _GLOBAL.search(words)) and (is_light or has_unit or not global_word[0].startswith("hor")):
        return GhiMatch.GLOBAL
    if is_light and (has_unit or "slr" in words or not _POWER.search(words)):
        return GhiMatch.IRRADIANCE
    return GhiMatch.UNIT if has_unit else GhiMatch.NONE


def says_horizontal(column: Column) -> bool:
    return bool(_HORIZONTAL.search(column.words))


def _is_likely_tilted(column: Column) -> bool:
    is_sloped = _LIKELY_TILTED.search(column.words) or _SLOPE.search(column.label)
    return bool(is_sloped) and not re.search(r"\bhor\b|horiz", column.words)


def tilt_warning(column: Column) -> list[str]:
    is_tilted = re.search(r"\b(poa|gti|tilt|inclin)", column.words) and "horiz" not in column.words
    if is_tilted or _is_likely_tilted(column):
        return [f"{column.label!r} seems to be irradiance on a tilted plane, and forecasts need a level sensor"]
    return []


def choose_ghi(
    columns: list[Column], options: Options, in_use: Callable[[list[Column]], list[Column]], notes: list[str]
) -> Column:
    """Choose the GHI column. Of several global sensors the first is read, but a vaguer label must be the only one."""
    if options.column is not None:
        return column_named(columns, options.column, "--column")
    matches = _matches(columns, is_unit_given=options.unit is not None)
    best = max(matches, default=GhiMatch.NONE)
    if best == GhiMatch.NONE:
        raise ColumnError(
            f"has no column of global horizontal irradiance (GHI) in W/m²; its columns are {listed(columns)}; "
            "if one of them is GHI, give it with --column, and any other unit with --unit"
        )
    least = GhiMatch.UNIT if best == GhiMatch.IRRADIANCE else best
    found = [column for column, match in zip(columns, matches, strict=True) if match >= least]
    if len(found) > 1:
        found = in_use(found) or found[:1]
    first, *others = sorted(found, key=lambda column: not says_horizontal(column))
    if others and best not in (GhiMatch.GLOBAL, GhiMatch.LIKELY_TILTED):
        raise ColumnError(f"has several columns that may be GHI: {listed(found)}; choose one with --column")
    if others:
        notes.append(f"GHI is ambiguous; read {first.name!r}, and --column chooses another: {listed(others)}")
    elif best < GhiMatch.GLOBAL:
        notes.append(f"read {first.name!r} as GHI; --column chooses another")
    return first


def _matches(columns: list[Column], *, is_unit_given: bool) -> list[GhiMatch]:
    """A column in another unit than W/m² or kW/m² counts only if there is none in those, and its unit is known."""
    matches = list(map(ghi_match, columns))
    if max(matches, default=GhiMatch.NONE) > GhiMatch.LIKELY_TILTED:
        return matches
    converted = [replace(column, name=without_unit(column.label), detail="") for column in columns]
    if is_unit_given:
        converted = [replace(column, name=_OTHER_UNIT.sub("", column.words)) for column in converted]
    return [max(match, ghi_match(column)) for match, column in zip(matches, converted, strict=True)]


def check_unit(column: Column, options: Options) -> None:
    """Refuse values whose label names a unit that cannot be converted without the user's help."""
    is_known = options.unit is not None or unit_in(column.label) or WATTS.search(folded(column.label))
    if _OTHER_UNIT.search(column.words) and not is_known:
        raise ColumnError(
            f"has {column.label!r} in a unit other than W/m² or kW/m²; choose another --column, or give --unit, "
            "such as Wh/m2/h for hourly sums, or 0.0079W/m2 if that is what one of its units is worth"
        )
