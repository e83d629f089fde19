"""Which columns tell the time of a row, and how they join into one stamp."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC
from operator import itemgetter

from edge.offline.logs.header.layout import PADDING, Column, Row, column_named
from edge.offline.logs.times import time_formats
from edge.offline.logs.zones import zone_mentioned, zone_named

PLAIN_TIME = re.compile(r"_?time|time[ _]?stamp|date[ _]?time", re.IGNORECASE)

_TIME = re.compile(
    r"\b(time|date|dat[au]m?|fecha|horas?|heure|ora|tijd|tid|ts|t|epoch|unix|posix|yyyy|hh|hhmm|utc|gmt)\b"
    r"|timestamp|datetime|zeit|horodat|last (changed|updated)"
)
_PARTS = {
    "year": r"year|yyyy|yr|jahr|ano|annee",
    "doy": r"doy|jday|julian ?day|day ?of ?year",
    "month": r"month|mon?|monat|mes|mois",
    "day": r"day|dd|tag|dia|jour",
    "hhmm": r"hh ?mm|h(ou)?r ?min(ute)?",
    "hour": r"hour|hr|hh|stunde|hora|heure",
    "minute": r"minute|min|minuto",
    "zone": r"tz|(time ?)?zone|utc offset",
    "second": r"seconds?|sec|ss|sekunde",
}
_NUMBER_FORMATTING = re.compile(r"[.,]00?$|(?<=^\d)[.,\s](?=\d{3}\b)")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00)?$")


@dataclass(frozen=True)
class Times:
    """The columns that give a row's time, and the function `stamp` that joins them into one text.

    `has_time_values` is whether their first values look like times. `alternatives` are equally suitable columns.
    """

    columns: list[Column]
    stamp: Callable[[Row], str]
    has_time_values: bool = True
    alternatives: tuple[Column, ...] = ()

    @property
    def is_plain(self) -> bool:
        return len(self.columns) == 1 and bool(PLAIN_TIME.fullmatch(self.columns[0].name))


def is_time_label(column: Column) -> bool:
    return bool(_TIME.search(column.words) or _is_part(column, "year"))


def find_times(columns: list[Column], wanted: str | None = None) -> Times | None:
    times = _wall_times(columns, wanted)
    zone = next((each for each in columns if _is_part(each, "zone") and zone_named(each.sample, UTC)), None)
    if not (times and zone) or times.is_plain or _has_zone(times.columns[-1].sample):
        return times
    if "/" in zone.sample:  # A region stays the same down the rows, where CET turns to CEST.
        return replace(times, columns=[*times.columns, replace(zone, detail=zone.sample)])
    return replace(times, stamp=lambda row: f"{times.stamp(row)} {row[zone.at].strip(PADDING)}")


def _wall_times(columns: list[Column], wanted: str | None) -> Times | None:
    named = sorted(filter(is_time_label, columns), key=lambda column: not PLAIN_TIME.fullmatch(column.name))
    dated = [column for column in columns if _is_dated(column)]
    clocks = [column for column in named + columns if time_formats.CLOCK.fullmatch(column.sample)]
    if wanted is not None:
        chosen = column_named(columns, wanted, "--time-column")
        if chosen in clocks:
            clocks = [chosen]
        else:
            dated = [chosen]
    if not dated:
        if (day := _day_in_parts(columns)) and (clock := _clock(columns, clocks)):
            return _joined(day, clock)
        return Times(named[:1], itemgetter(named[0].at), has_time_values=False) if named else None

    first, *others = sorted(dated, key=_preference)
    is_day = not time_formats.has_time_of_day(first.sample)
    # A workbook keeps a date as its midnight.
    is_day |= bool(_MIDNIGHT.search(first.sample)) and not PLAIN_TIME.fullmatch(first.name)
    if is_day and (clock := _clock([column for column in columns if column != first], clocks)):
        return _joined(Times([first], lambda row: _day_of(row[first.at].strip(PADDING))), clock)
    alternatives = tuple(other for other in others if _preference(other) == _preference(first))
    return Times([first], itemgetter(first.at), alternatives=alternatives)


def _is_dated(column: Column) -> bool:
    if column.sample[:5].isdecimal() and not re.search("[T :_]", column.sample) and not is_time_label(column):
        return False  # A long number, such as that of a record.
    return bool(time_formats.split(column.sample) or time_formats.is_count(column.sample))


def _has_zone(text: str) -> bool:
    parts = time_formats.split(text) or time_formats.CLOCK.fullmatch(text)
    return bool(parts["zone"]) if parts else len(text) > 8 and time_formats.is_count(text)


def _preference(column: Column) -> tuple[bool, ...]:
    has_zone = _has_zone(column.sample) or zone_mentioned(column.label, UTC)
    return not PLAIN_TIME.fullmatch(column.name), not time_formats.has_time_of_day(column.sample), not has_zone


def _joined(day: Times, clock: Times) -> Times:
    def stamp(row: Row) -> str:
        date, time = day.stamp(row), clock.stamp(row)
        return date if ":" in date else time and f"{date} {time}"

    return Times(day.columns + clock.columns, stamp)


def _day_of(text: str) -> str:
    if time_formats.SERIAL.fullmatch(text):
        text = time_formats.parse(text, None, UTC).isoformat()
    return _MIDNIGHT.sub("", text)


def _day_in_parts(columns: list[Column]) -> Times | None:
    year, doy, month, day = (_part(columns, name) for name in ("year", "doy", "month", "day"))
    if year and month and day:
        return _from_template("{}-{:0>2}-{:0>2}", year, month, day)
    return _from_template("{}-{:0>3}", year, count) if year and (count := doy or day) else None


def _clock(columns: list[Column], clocks: list[Column]) -> Times | None:
    hhmm, hour, minute, second = (_part(columns, name) for name in ("hhmm", "hour", "minute", "second"))
    if clocks:
        return Times(clocks[:1], lambda row: row[clocks[0].at].strip(PADDING))
    if hour and minute:
        return (
            _from_template("{:0>2}:{:0>2}:{:0>2}", hour, minute, second)
            if second
            else _from_template("{:0>2}:{:0>2}", hour, minute)
        )
    # A short number could as well count hours or minutes, unless the name tells.
    digits_only = (each for each in columns if is_time_label(each) and re.fullmatch(r"\d{4}(\d\d)?", each.sample))
    if packed := hhmm or next((each for each in digits_only if not _is_part(each, "year")), None):
        return _from_template("{:0>6}" if len(packed.sample) == 6 and not hhmm else "{:0>4}", packed)
    return _from_template("{:0>2}:00", hour) if hour else None


def _part(columns: list[Column], part: str) -> Column | None:
    return next((each for each in columns if _is_part(each, part) and _plain_integer(each.sample).isdecimal()), None)


def _is_part(column: Column, part: str) -> bool:
    name = re.sub(r"[(\[].*|_rtm$", "", time_formats.folded(column.name)).replace("_", " ").strip()
    if part == "hhmm" and zone_named(name, UTC):  # MIDC names the column for its zone.
        return True
    return bool(re.fullmatch(_PARTS[part], name))


def _from_template(form: str, *columns: Column) -> Times:
    def stamp(row: Row) -> str:
        cells = [_plain_integer(row[column.at]) for column in columns]
        return form.format(*cells) if all(cells) else ""

    return Times(list(columns), stamp)


def _plain_integer(cell: str) -> str:
    """Remove the formatting that a spreadsheet adds to an integer, as in 2,018 or 2018.0."""
    return cell if cell.isdecimal() else _NUMBER_FORMATTING.sub("", cell.strip(PADDING))
