"""Which columns tell the time of a row, and how their cells join into one stamp."""

import re
from datetime import UTC

from edge.offline.logs.columns import Column, listed, named
from edge.offline.logs.times import CLOCK, COUNT, STAMP
from edge.offline.logs.units import words
from edge.offline.logs.zones import zone_named

TIME_WORD = re.compile(
    r"\b(time(?! zone)|date|dat[au]m?|fecha|horas?|heure|ora|tijd|tid|ts|epoch|unix|posix|yyyy|year|jahr|hh|hhmm)\b"
    r"|timestamp|datetime|zeit|horodat|last (changed|updated)|\bstart\b|^(t|utc|measured on)\b"
)
_YEAR = "year|yyyy|yr|jahr|ano|annee"
_DAY = "day|dd|tag|dia|jour"
_HOUR = "hour|hr|hh|stunde|hora|heure"
_MINUTE = "minute|min|minuto"
# How to write a date or a time of day from columns of whole numbers, and the names of those columns.
_DATES_IN_PARTS = {
    "{}-{}-{}": [_YEAR, "month|mon?|monat|mes|mois", _DAY],
    "{}-{:0>3}": [_YEAR, f"doy|jday|julian ?day|day ?of ?year|{_DAY}"],
}
_CLOCKS_IN_PARTS = {
    "{}:{:0>2}:{:0>2}": [_HOUR, _MINUTE, "seconds?|sec|ss|sekunde"],
    "{}:{:0>2}": [_HOUR, _MINUTE],
    "{:0>4}": ["hh ?mm|h(ou)?r ?min(ute)?|[a-z]{1,2}[sd]t|utc|gmt"],  # MIDC names the column for its zone.
    "{}:00": [_HOUR],
    "{}": ["time|hhmmss"],
}

Template = tuple[str, list[Column]]
"""A format string, and the columns whose cells fill it."""


def find_time(samples: dict[Column, str], wanted: str | None, notes: list[str]) -> Template | None:
    """The columns that give a row's date, its time of day and perhaps its zone, judged by a typical cell of each."""
    clocks = [column for column, cell in samples.items() if CLOCK.fullmatch(cell)]
    dates = [column for column, cell in samples.items() if _is_date(column, cell)]
    date = _in_parts(samples, _DATES_IN_PARTS)
    if wanted is not None:
        chosen = named(list(samples), wanted)
        if len(chosen) != 1:
            return None
        if chosen[0] in clocks:
            clocks = chosen
        elif chosen[0] in dates or not date:
            dates = chosen
    clock = ("{}", clocks[:1]) if clocks else _in_parts(samples, _CLOCKS_IN_PARTS)

    def preference(column: Column) -> list[bool]:
        """A plain name goes first, then a time of day, then a zone."""
        text = f"{column.bare_name}|{samples[column]}"
        return [bool(re.search(form, text)) for form in (r"^(date ?)?time ?(stamp)?\|", ":", r"utc|gmt|Z$|:\d\d[-+]")]

    if dates:
        first = max(dates, key=preference)
        date = "{}", [first]
        if others := [column for column in dates if column != first and preference(column) == preference(first)]:
            notes.append(f"read the time from {first.name!r}; --time-column chooses another: {listed(others)}")
        # A workbook keeps a date as its midnight.
        beyond_date = re.sub(r"^\d{8}$|[ T]0?0:00(:00)?$", "", samples[first])
        has_clock = re.search(r"\d[:hT_]\d|\d{7}|\d{5}[.,]0*[1-9]| \d\d?\.\d\d", beyond_date)
        is_plain, has_colon, _ = preference(first)
        if has_clock or (has_colon and is_plain) or (not clock and (has_colon or wanted)):
            clock = "", []
    if not (date and clock):
        return None
    form = f"{date[0]} {clock[0]}".strip()
    used = date[1] + clock[1]
    for column, cell in samples.items():
        is_zone = re.fullmatch("tz|(time ?)?zone|utc offset", column.bare_name) and zone_named(cell, UTC)
        if is_zone and not re.search(r"(?:Z|:.*[-+][\d:]+|[A-Z]{3})$", samples[used[-1]]):
            return form + " {}", [*used, column]
    return form, used


def _is_date(column: Column, cell: str) -> bool:
    """Whether a cell holds a date. A number may as well count records, unless it is long or its name tells."""
    is_counter = re.fullmatch(r"\d{5,9}|\d{5}[.,]\d{1,3}", cell) and not TIME_WORD.search(words(column.name))
    return bool(STAMP.fullmatch(cell) or COUNT.fullmatch(cell)) and not is_counter


def _in_parts(samples: dict[Column, str], forms: dict[str, list[str]]) -> Template | None:
    numbers = [column for column, cell in samples.items() if re.fullmatch(r"\d{1,6}([.,\s]\d+)?", cell)]
    for form, patterns in forms.items():
        found = [[each for each in numbers if re.fullmatch(f"({name})( rtm)?", each.bare_name)] for name in patterns]
        if all(found):
            return form, [each[0] for each in found]
    return None
