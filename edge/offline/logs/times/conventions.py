"""The zone and the order of day and month that a log's times are written in."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from edge.offline.logs.options import DateOrder
from edge.offline.logs.table import Table
from edge.offline.logs.times import time_formats
from edge.offline.logs.zones import zone_mentioned, zone_named

_ZONE_TITLE = re.compile(r"time[ _]?zone\b\s*[:=]?\s*(.*)", re.IGNORECASE)
_ORDERS: dict[DateOrder, str] = {"dmy": r"\bdd\W?mm", "mdy": r"\bmm\W?dd\W?yy", "ymd": r"\byy\W?mm\W?dd"}
_LONGEST_NIGHT = timedelta(hours=20)


def zone_of(table: Table, site: tzinfo) -> tzinfo:
    """The zone that the user gave, or else the one that the file names, or else the site's."""
    mentioned = (zone_mentioned(column.label, site) for column in table.times.columns)
    if zone := table.options.timezone or table.layout.zone or next(filter(None, mentioned), None):
        return zone
    titled = _zone_in_title(table, site)
    if not (table.layout.is_plain and table.times.is_plain):
        return titled or site
    # The title of a `time,ghi` file is free text, which changes nothing.
    if titled and str(titled) != str(site):
        table.notes.append(f"its title mentions {titled}, but bare times are read in {site}; --timezone changes that")
    return site


def _zone_in_title(table: Table, site: tzinfo) -> tzinfo | None:
    """The zone named after the words "time zone", or in the cell beside or below them."""
    top = table.layout.top
    for row, below in zip(top, [*top[1:], []], strict=True):
        for at, cell in enumerate(row):
            if title := _ZONE_TITLE.match(cell):
                for text in (title[1], *row[at + 1 : at + 2], *below[at : at + 1]):
                    hours = f"+{text}" if text.isdecimal() else text
                    if zone := zone_named(hours, site) or zone_mentioned(text, site):
                        return zone
    return None


def date_order_of(table: Table) -> DateOrder:
    """01/02/2024 means different days in different countries, so read ahead for a row that settles it."""
    label = " ".join(column.label for column in table.times.columns).lower()
    stated = next((order for order, form in _ORDERS.items() if re.search(form, label)), table.layout.date_order)
    ambiguity_error, earlier, earlier_day = None, "", ""
    for line, text, _ in table.rows():
        if not (date := time_formats.YEAR_LAST.match(text)):
            continue
        if date[0] != earlier_day:
            first, second, is_short = int(date[1]), int(date[2]), len(date[3]) == 2
            if is_short and stated == "ymd":
                return stated
            if is_short and not (stated or earlier) and len(date[1]) == 2 and second <= 12:
                table.notes.append(f"read the last number of {date[0]!r} as the year; --date-order ymd changes that")
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            if order := _order_overnight(earlier, text):
                return order
            if not ambiguity_error and first != second:
                problem = f"{text[:40]!r} may have the day or the month first; give --date-order dmy or mdy"
                ambiguity_error = table.error(line, problem)
        earlier, earlier_day = text, date[0]
    if stated in ("dmy", "mdy"):
        return stated
    if ambiguity_error:
        raise ambiguity_error
    return "dmy"


def _order_overnight(earlier: str, later: str) -> DateOrder | None:
    """The order in which two rows are a night apart, and not a month."""

    def moment(text: str, order: DateOrder) -> datetime:
        return time_formats.parse(text, order, UTC).replace(tzinfo=None)

    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    try:
        near = [order for order in orders if abs(moment(later, order) - moment(earlier, order)) < _LONGEST_NIGHT]
    except (ValueError, OverflowError):
        return None
    return near[0] if len(near) == 1 else None
