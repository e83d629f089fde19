"""A sheet of an xlsx workbook as CSV text, a line for each row."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta, tzinfo
from itertools import islice
from pathlib import Path
from typing import Any

from edge.offline.logs.files import textfile
from edge.offline.logs.files.textfile import TextFile
from edge.offline.logs.header.search import HEAD_LINES
from edge.offline.logs.options import Options
from edge.offline.logs.table import holds_log
from hal.errors import InputError

MAX_UNPACKED_BYTES = 250_000_000  # A sheet has at most a million rows, and its XML is slow to parse.
MAX_HELD_BYTES = 50_000_000  # Of all but the sheets, which openpyxl holds in memory: a year of times as text fits.

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(file: TextFile) -> bool:
    return file.starts_with(_ZIP) or file.starts_with(_OLD_OFFICE)


@contextmanager
def open_sheet(file: TextFile, site: tzinfo, options: Options, notes: list[str]) -> Iterator[TextFile]:
    # openpyxl warns of styles and extensions that it drops.
    with warnings.catch_warnings(action="ignore"), closing(_load(file)) as book:
        sheet = _choose(file.path, book.worksheets, site, options, notes)
        with textfile.spooled(file.path, _lines(file.path, sheet)) as content:
            yield TextFile(file.path, content, is_sheet=True)


def _load(file: TextFile) -> Any:
    path = file.path
    if file.starts_with(_OLD_OFFICE):
        raise InputError(f"{path} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    with _damage_reported(path), zipfile.ZipFile(file.content) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    if not any(name.startswith("xl/") for name in sizes):
        raise InputError(f"{path} is a zip file but no xlsx workbook; unpack it, or save it as xlsx or CSV")
    held = sum(size for name, size in sizes.items() if not name.startswith(("xl/worksheets/", "xl/media/")))
    for size, limit, what in (
        (sum(sizes.values()), MAX_UNPACKED_BYTES, "all"),
        (held, MAX_HELD_BYTES, "texts and styles"),
    ):
        if size > limit:
            raise InputError(f"{path} unpacks to more than {limit // 10**6} MB in {what}; save the log's sheet as CSV")
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path} is a workbook, which needs the library openpyxl: pip install openpyxl") from None
    with _damage_reported(path):
        return openpyxl.load_workbook(file.content, read_only=True, data_only=True, keep_links=False)


def _choose(path: Path, sheets: list[Any], site: tzinfo, options: Options, notes: list[str]) -> Any:
    """The requested sheet, or else the first that holds a log, or else the fullest, so that its error is reported."""
    if options.sheet is not None:
        for sheet in sheets:
            if sheet.title.casefold() == options.sheet.casefold():
                return sheet
        raise InputError(f"{path} has no sheet {options.sheet!r}; give --sheet one of {_titles(sheets)}")
    heads = {
        sheet: b"".join(islice(_lines(path, sheet), HEAD_LINES)) for sheet in sheets if sheet.sheet_state == "visible"
    }
    if not heads:
        raise InputError(f"{path} has no visible sheet; choose one with --sheet")
    logs = [sheet for sheet, head in heads.items() if holds_log(TextFile(path, io.BytesIO(head)), site, options)]
    if len(logs) > 1:
        notes.append(f"read only the sheet {logs[0].title!r}; --sheet chooses another: {_titles(logs[1:])}")
    return logs[0] if logs else max(heads, key=lambda sheet: len(heads[sheet]))


def _titles(sheets: list[Any]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)


def _lines(path: Path, sheet: Any) -> Iterator[bytes]:
    with _damage_reported(path):
        sheet.reset_dimensions()  # Some programs state a wrong size, to which the rows would be cut.
        for row in sheet.iter_rows(values_only=True):
            cells = [_text(value) for value in row]
            # A CSV file opened with the wrong separator has each whole line in the first column.
            if any(cells[1:]):
                cells = ['"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell for cell in cells]
            yield ",".join(cells).rstrip(",").encode(errors="replace") + b"\n"


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).splitlines())


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl passes on whatever the zip, the XML or its own checks raise.
        raise InputError(f"{path} is a damaged or incomplete workbook; copy it again, or save it as CSV") from error
