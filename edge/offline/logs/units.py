"""The words and the units in a column's label, in a cell, or in the `--unit` flag."""

import re
import unicodedata

from hal.errors import InputError

WATTS_IN = {"W": 1.0, "kW": 1e3, "MW": 1e6}

# What each part of a unit is worth in W, J, m² or s. A langley is a calorie for each square centimetre.
_WORTH = {
    **{"w": 1, "kw": 1e3, "kilow": 1e3, "mw": 1e-3, "milliw": 1e-3, "uw": 1e-6, "μw": 1e-6},
    **{"j": 1, "kj": 1e3, "mj": 1e6, "wh": 3600, "kwh": 3.6e6, "cal": 4.184, "btu": 1055.056},
    **{"ly": 41_840, "langley": 41_840, "m": 1, "cm": 1e-4, "ft": 0.3048**2, "s": 1, "min": 60, "h": 3600},
}
_PER = r"(?:[\s_]*(?:/|per)[\s_]*\(?|[\s._*·⋅-]*)"
_PERIOD = r"(?:[1-9]\d{0,3}\s?)?(?:s|sec|min|minute|h|hr|hour)(?![a-z])"
# The square is also matched as a wrong code page shows it, such as "mÂ²".
_AREA = r"(?:sq(?:uare)?[._\s]*|q)(?:m|meter|metre|cm|ft)|(?:m|meter|metre|cm|ft)(?:a|\^|\*\*)?[-−]?(?:2|[^\0-~])"
_UNIT = re.compile(
    rf"""(?: (?<![\d.,]) (?P<fraction> 0[.,]0*1 | 1/10+ ) \s* )? (?<![a-z])
    (?: (?P<energy> [km]?j | k?wh | cal | btu | ly | langley ) [rs]?
      | (?P<power> (?:k|kilo|m|milli|u|μ)?w ) (?:atts?)? )
    (?: {_PER} (?P<early_period>{_PERIOD}) )?
    (?: {_PER} (?P<area>{_AREA}) | (?<=ly) | (?<=ley) | (?<=leys) )
    (?: (?=[\s_]*(?:/|per) | \W*{_PERIOD}(?:\^?[-−]1|\))) {_PER} (?P<period>{_PERIOD}) (?:\^?[-−]1)? )?
    (?![a-z])""",
    re.VERBOSE,
)


def folded(text: str) -> str:
    """The text in lower case, without accents, and with ² as 2."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))


def words(label: str) -> str:
    """The label's words and numbers between single spaces, both as written and split at capitals."""
    split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", folded(f"{label} {split}")))


def without_unit(label: str) -> str:
    """The label without the unit of irradiance that it states in full."""
    return _UNIT.sub(" ", unicodedata.normalize("NFKD", label).lower()) if unit_in(label) else label


def unit_in(label: str) -> float | None:
    """The W/m² in the unit of irradiance that a label states in full. An energy needs the time that it sums."""
    if not (unit := _UNIT.search(folded(label))):
        return None
    length = re.findall("cm|ft|m", unit["area"] or "m")[0]
    scale = _WORTH[unit["power"] or unit["energy"]] / _WORTH[length] * _as_factor(unit["fraction"])
    if unit["power"]:
        return scale
    period = re.match(r"(\d*)\s?(s|min|h)", unit["early_period"] or unit["period"] or "")
    return scale / _as_factor(period[1]) / _WORTH[period[2]] if period else None


def unit_named(text: str) -> float:
    """The W/m² in the unit that `--unit` gives. It may begin with a factor, as in 0.1W/m2."""
    factor, name = re.findall(r"(?s)^\s*(1/10+|\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)?[\s*x×]*(.*)", folded(text))[0]
    name = re.sub(r"^(k?w)$", r"\1/m2", name.strip())
    scale = _as_factor(factor) * (unit_in(name) or 0)
    if not scale or _UNIT.sub("", name).strip(")"):
        raise InputError(
            f"--unit {text!r} is not a unit of irradiance; give one such as W/m2 or kW/m2, an energy with the time "
            "that each row sums, such as Wh/m2/10min, or what one of the log's units is worth, such as 0.1W/m2"
        )
    return scale


def _as_factor(text: str | None) -> float:
    numerator, _, denominator = (text or "1").replace(",", ".").partition("/")
    return float(numerator) / float(denominator or 1)
