"""What a column's label says about global horizontal irradiance (GHI), and about its unit."""

import re

from edge.offline.logs.options import Options
from edge.offline.logs.units import unit_in, unit_named, without_unit, words
from hal.errors import InputError

# The ranks of a label. From GLOBAL up, it says for certain that the column is GHI. All ranks of power lie below that.
NONE, TILTED, IRRADIANCE, GLOBAL, HORIZONTAL, PLAIN = 0, 1, 2, 4, 5, 6

_PLAIN = re.compile(r"(?i)(.*[\s.=])?ghi(\s*[(\[]?\w?W/m.{1,3})?")
_GLOBAL = re.compile(r"\b(ghi|g ?h|glob[a-z]*|dw solar|sw ?(in|down|dn|d)|rsds|g ?hor)\b")
_HORIZONTAL = re.compile(r"\b(ghi|g ?h|(g|glob)? ?hor)\b|horiz")
_LIGHT = re.compile(
    r"\b(irrad|irrag|(irr|s?rad|solarrad)\b|slr|p[yi]ra|rayonn|insol)|radia[tcz][ia]|strahlung|straling"
    r"|^solar( (solar|avg|mean|\d+))*$"
)
_OTHER_LIGHT = re.compile(
    r"\b(dni|dhi|bhi|[bg] ?n|[db] ?h|dir|dif\w*|dire[ck]t\w*|beam|normal|pyrheli\w*|[cs]hp|refle\w*|albedo|up|upwell\w*"
    r"|uw|out|net|netsolar|uv\w*|par|ir|lw\w*|long ?wave|infrared|pyrg\w*|illum\w*|clear\w*|cs(?! \d)|extra\w*|etr|toa"
    r"|model\w*|forecast|estimat\w*|poa|gti|rear|back(?! (yard|garden)))\b"
)
_SLOPED = re.compile(r"\b(tilt|inclin|geneigt|plane|array|modul|vertical|\d+ (north|south|east|west))")
# PVsyst's names for the light on the modules, other short names for it, and a slope in degrees.
_LIKELY_SLOPED = re.compile(
    r"\b(glob(al)? ?(eff|iam|shd|slg|bak|gnd|hrz)|(glob(al)?|g|ghi|irr[a-z]*|rad[a-z]*) ?inc|g ?poa|poai?|gti|gii|gpi"
    r"|g [it]|global ti|slope\w*|neigung|schrag\w*|plano|[1-9]\d ?(deg\w*|grad))\b"
)
_NO_READING = re.compile(
    r"\b(flag|qc|qf|quality|status|source|uncert\w*|std\w*|sd|dev|(?<!\d )min|minimum|max|maximum|tmx|tmn|count|index"
    r"|table|start|stop|ratio|sensitivity|temp\w*|zenith|elev\w*|azim\w*|angle|time|power(?! (plant|station))|energy"
    r"|current|panel|batt\w*|hi|peak|humid\w*|pressure|wind|rain|produc\w*|yield|consum\w*|today|daily|percent\w*)\b"
)
_OTHER_UNIT = re.compile(
    r"\b([muμ]v|v(?! \d)|volt\w*|ma(?! \d)|[km]?whr?|[km]?j|k?lu?x|[uμ]?mol|langleys?|ly|btu|(cm|ft) 2|mw|tot|sum"
    r"|accum\w*)\b"
)
_KILOWATTS = re.compile(r"(?<!\d)(?<!\d )(kW(?!h)|(?i:kw(?![a-ln-z])|kilowatt))")  # But "10 kW" is a plant's size.


def rank(label: str, options: Options) -> int:
    """How strongly a label says that its column holds GHI."""
    text = words(label)
    is_level = "horiz" in text
    if _OTHER_LIGHT.search(text) or _NO_READING.search(words(without_unit(label))):
        return NONE
    if (_SLOPED.search(text) and not is_level) or _has_unknown_unit(label, options):
        return NONE
    if not (_GLOBAL.search(text) or _LIGHT.search(text) or unit_in(label)):
        return NONE
    if _is_tilted(label):
        return TILTED
    if _PLAIN.fullmatch(label):
        return PLAIN
    if _HORIZONTAL.search(text):
        return HORIZONTAL
    return GLOBAL if _GLOBAL.search(text) else IRRADIANCE


def scale(label: str, options: Options, notes: list[str]) -> float:
    """The W/m² in one unit of a column's values, by the flag or else by the label."""
    if _has_unknown_unit(label, options):
        raise InputError(
            f"{label!r} is in a unit other than W/m²; choose another --column, or give --unit, "
            "such as Wh/m2/h for hourly sums, or 0.0079W/m2 if that is what one of its units is worth"
        )
    if _is_tilted(label):
        notes.append(f"{label!r} seems to be irradiance on a tilted plane, and forecasts need a level sensor")
    # A name may leave out the area, as `SlrkW_Avg` does.
    stated = unit_in(label) or (1000 if _KILOWATTS.search(label) else None)
    given = stated if options.unit is None else unit_named(options.unit)
    if stated and stated != given:
        notes.append(f"read the values in {options.unit} as --unit says, though the file says {label!r}")
    elif options.unit is None and stated not in (None, 1):
        notes.append(f"converted the values from the unit in {label!r}; --unit gives another")
    return given or 1


def _has_unknown_unit(label: str, options: Options) -> bool:
    return options.unit is None and not unit_in(label) and bool(_OTHER_UNIT.search(words(label)))


def _is_tilted(label: str) -> bool:
    text = words(re.sub(r"°(?! ?[CFN]\b)", " deg ", label))
    return bool(_SLOPED.search(text) or _LIKELY_SLOPED.search(text)) and not re.search(r"\bhor\b|horiz", text)
