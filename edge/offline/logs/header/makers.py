"""The conventions that some makers' and networks' files follow without stating them. TOA5 and MIDC need none."""

import re
from dataclasses import replace
from datetime import UTC, tzinfo

from edge.offline.logs.header.influx import find_influx
from edge.offline.logs.header.layout import Column, Layout, Row
from edge.offline.logs.header.search import DELIMITERS, find_header, split_lines
from edge.offline.logs.times import time_formats
from edge.offline.logs.zones import zone_with_daylight_saving

_SURFRAD_WIDTH = 48
_SURFRAD_ROW = re.compile(r"\W*(19|20)\d\d(\W+\d{1,3}){5}\W+\d\d?[.,]?\d*\W")
_SURFRAD_TITLE = re.compile(r"\d\W+m\W+version\b")
_KIPP_OTHER_LIGHT = {"SHP": "direct", "SGR": "longwave", "SUV": "UV"}
_PYRHELIOMETER = re.compile(r"\b(DR\d\d|SHP1)\b")


def find_layout(head: list[str], site: tzinfo) -> Layout | None:
    if layout := _surfrad(head) or find_influx(head):
        return layout
    if (layout := find_header(head)) and not layout.is_plain:
        return _kipp(layout) or _hukseflux(layout, site) or layout
    return layout


def _surfrad(head: list[str]) -> Layout | None:
    """A station's name, its place, then unnamed columns in UTC. Each value has a flag, which is 1 if it is bad."""
    start = next((at for at, line in enumerate(head) if _SURFRAD_ROW.match(line)), 0)
    if not any(map(_SURFRAD_TITLE.search, head[:start])):
        return None
    # Only the names are used: the reader in pvlib holds every column in memory, and accepts no variant of the format.
    from pvlib.iotools.surfrad import SURFRAD_COLUMNS

    def clean_row(row: Row) -> Row:
        for at in range(SURFRAD_COLUMNS.index("dw_solar_flag"), len(row), 2):
            if row[at].strip() == "1":
                row[at - 1] = ""
        return row if row and row[0].strip().isdecimal() else []  # Joined days repeat the title.

    for delimiter in DELIMITERS:
        *top, first = split_lines(head[: start + 1], delimiter)
        if len(first) >= _SURFRAD_WIDTH and first[0].isdecimal():
            names = [*SURFRAD_COLUMNS, *(f"extra {n}" for n in range(1, len(first) - _SURFRAD_WIDTH + 1))]
            columns = [Column(at, name, sample=first[at]) for at, name in enumerate(names)]
            return Layout(delimiter, columns, top, zone=UTC, clean_row=clean_row)
    return None


def _kipp(layout: Layout) -> Layout | None:
    """SmartExplorer keeps UTC, marks each line with its kind, and has the same four columns for each channel."""
    if not any(cell in (".data.hdr", "Smart Explorer") for row in layout.top for cell in row):
        return None
    if layout.columns[0].name != ".data.hdr":  # Rearranged by hand.
        return replace(layout, zone=UTC)
    sensors = {f"Ch.{row[3].lstrip('0')}": row[7] for row in layout.top if len(row) > 7 and row[0] == ".sts" and row[7]}
    channels = next((row for row in layout.top if row[:2] == [".data.hdr", "Channels"]), [])
    columns = layout.columns.copy()
    for column, channel in zip(layout.columns[3:], channels[3:], strict=False):
        sensor = sensors.get(channel, "")
        light = _KIPP_OTHER_LIGHT.get(sensor[:3], "")
        # A pyrheliometer alone is read, with a warning: it is all that the file was made for.
        detail = column.detail if light == "direct" and len(sensors) == 1 else f"{column.detail} {light}"
        columns[column.at] = replace(column, name=f"{channel} {column.name}", detail=detail)
    return replace(
        layout,
        columns=columns,
        zone=UTC,
        clean_row=lambda row: row if row and row[0].strip() == ".data" else [],
        notes=_pyrheliometer_warning(list(sensors.values())),
    )


def _hukseflux(layout: Layout, site: tzinfo) -> Layout | None:
    """The Sensor Manager puts the day first, and starts with the computer's time and zone."""
    rows = [cells for row in layout.top if (cells := list(filter(None, row)))]
    at = next((at for at, row in enumerate(rows[:-1]) if row[0].lower().startswith("sensor type and serial")), None)
    if at is None:
        return None
    zone, notes = None, _pyrheliometer_warning(rows[at + 1])
    for started in filter(None, (time_formats.split(row[0]) for row in rows[:at])):
        if name := started["zone"]:
            try:
                wall = time_formats.parse(started.string.removesuffix(name).strip(), None, site)
            except ValueError:
                continue
            if not (zone := zone_with_daylight_saving(name, wall, site)):
                notes += (f"its zone {name} is unknown here, so times are in {site} unless --timezone gives another",)
    return replace(layout, zone=zone, date_order="dmy", notes=notes)


def _pyrheliometer_warning(sensors: list[str]) -> tuple[str, ...]:
    if sensors and all(map(_PYRHELIOMETER.search, sensors)):
        return (f"{sensors[0]} is a pyrheliometer: it measures the direct beam, and forecasts need GHI",)
    return ()
