"""Units of irradiance, as a header, a cell or the `--unit` flag spells them."""

import re
from dataclasses import dataclass

from edge.offline.logs.times.time_formats import folded
from hal.errors import InputError

_PREFIXES = {"": 1, "k": 1e3, "kilo": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6}
_JOULES = {
    **{"j": 1, "kj": 1e3, "mj": 1e6, "wh": 3600, "whr": 3600, "kwh": 3.6e6, "kwhr": 3.6e6},
    **{"cal": 4.184, "ly": 4.184, "langley": 4.184, "langleys": 4.184, "btu": 1055.056},
}
_SQUARE_METRES = {"m": 1, "meter": 1, "metre": 1, "cm": 1e-4, "ft": 0.3048**2}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}

_TIMES = r"[\s._*·⋅-]*"
_PER = r"[\s_]*(?:/|per)[\s_]*\(?"
_PERIOD = rf"(?:[1-9]\d{{0,3}}\s?)?(?:{'|'.join(_SECONDS)})(?![a-z])"
_LENGTH = "|".join(_SQUARE_METRES)
# The square is also matched as a wrong code page shows it, such as "mÂ²" or "m�".
_AREA = rf"(?:sq(?:uare)?[._\s]*|q)(?:{_LENGTH})|(?:{_LENGTH})(?:a|\^|\*\*)?[-−]?(?:2|[^\0-~])"
_FRACTION = r"0[.,]0*1|1/10+"
_UNIT = re.compile(
    rf"""(?<![a-z])
    (?: (?P<energy>{"|".join(_JOULES)}) | (?P<prefix>{"|".join(_PREFIXES)}) w(?:atts?)? )
    (?: {_PER} (?P<first_period>{_PERIOD}) )?
    (?: (?:{_PER}|{_TIMES}) (?P<area>{_AREA}) | (?<=ly) | (?<=ley) | (?<=leys) )
    (?: (?:{_PER}|{_TIMES}(?={_PERIOD}\^?[-−]1|{_PERIOD}\))) (?P<period>{_PERIOD}) (?:\^?[-−]1)? )?
    (?![a-z])""",
    re.VERBOSE,
)
_LEADING_FACTOR = re.compile(rf"({_FRACTION}|\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)\s*[*x×]?\s*")
_FRACTION_BEFORE = re.compile(rf"(?<![\d.,])({_FRACTION})\s*$")
_KILOWATTS = re.compile(r"(?<!\d)(?<!\d )(kW(?!h)|(?i:kw(?![a-ln-z])|kilowatt))")  # But "10 kW" is a plant's size.


@dataclass(frozen=True)
class Unit:
    """One of this unit is `scale` W/m²."""

    name: str
    scale: float


def unit_named(text: str) -> Unit:
    """The unit that `--unit` gives. It may begin with a factor, as in 0.1W/m2."""
    name, factor = folded(text.strip()), 1.0
    if leading := _LEADING_FACTOR.match(name):
        name, factor = name[leading.end() :], _as_factor(leading[1])
    name = re.sub(r"^(k?w)$", r"\1/m2", name)
    parts = _UNIT.fullmatch(name.removesuffix(")")) or _UNIT.match(name)
    if not parts or name[parts.end() :].strip(")") or not factor:
        raise InputError(
            f"--unit {text!r} is not a unit of irradiance; give one such as W/m2, kW/m2, mW/cm2 or Wh/m2/h, "
            "or what one of the log's units is worth, such as 0.1W/m2"
        )
    if (scale := _scale(parts)) is None:
        raise InputError(f"--unit {text!r} is an energy; add the time that each row sums, as in {text}/10min")
    return Unit(text.strip(), factor * scale)


def unit_in(label: str) -> Unit | None:
    """The unit of irradiance that a label states in full."""
    text = folded(label)
    for parts in _UNIT.finditer(text):
        if (scale := _scale(parts)) is not None:
            fraction = _FRACTION_BEFORE.search(text[: parts.start()])
            start = fraction.start() if fraction else parts.start()
            name = label[start : parts.end()] if len(label) == len(text) else text[start : parts.end()]
            return Unit(name, scale * (_as_factor(fraction[1]) if fraction else 1))
    return None


def unit_of_column(label: str) -> Unit | None:
    """The name of a column of irradiance may leave out the area, as `SlrkW_Avg` does."""
    return unit_in(label) or (Unit("kW/m²", 1000) if _KILOWATTS.search(label) else None)


def without_unit(label: str) -> str:
    """The label with W/m² in place of whichever unit of irradiance it states."""
    unit = unit_in(label)
    return label.replace(unit.name, " W/m2 ") if unit else label


def _scale(parts: re.Match[str]) -> float | None:
    """None for an energy that is not given for a period of time."""
    length = re.search(r"cm|ft|m", parts["area"] or "cm")  # A langley is a calorie for each square centimetre.
    area_m2 = _SQUARE_METRES[length[0] if length else "m"]
    if not parts["energy"]:
        return _PREFIXES[parts["prefix"]] / area_m2
    if not (period := parts["first_period"] or parts["period"]):
        return None
    count, name = re.findall(r"(\d*)\s?([a-z]+)", period)[0]
    return _JOULES[parts["energy"]] / area_m2 / (int(count or 1) * _SECONDS[name])


def _as_factor(text: str) -> float:
    numerator, _, denominator = text.replace(",", ".").partition("/")
    return float(numerator) / float(denominator or 1)
