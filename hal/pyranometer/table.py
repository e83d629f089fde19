"""The time and ghi columns of a CSV file, however it was saved."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from hal.errors import InputError
from hal.pyranometer.textfile import TextFile

SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!)")

_HEADER_WITHIN_LINES = 50
_DELIMITERS = ",;\t|"
_TIME_NAME = re.compile(r"time|time[ _]?stamp|date[ _]?time", re.IGNORECASE)
_GHI_NAME = re.compile(r"ghi(\s*[(\[]W/m\^?[2²\ufffd][)\]])?", re.IGNORECASE)
_PADDING = " \t\r\n\xa0\ufeff\u200b\x1a"


class Table:
    """Two columns of trimmed text, read a row at a time."""

    def __init__(self, file: TextFile) -> None:
        self._file, self.error = file, file.error
        self._header_line, self.delimiter, self._header = _find_header(file.path, _lines(file))
        self._columns = [_column(file.path, self._header, name) for name in (_TIME_NAME, _GHI_NAME)]

    def rows(self) -> Iterator[tuple[int, str, str]]:
        """The line number, time and ghi of each row. Each call starts from the top."""
        time_at, ghi_at = self._columns
        time_name = self._header[time_at]
        width = max(at for at, name in enumerate(self._header) if name) + 1
        body = islice(_lines(self._file), self._header_line, None)
        rows = csv.reader(body, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = self._header_line
        try:
            for row in rows:
                line = self._header_line + rows.line_num
                if len(row) < width:
                    row += [""] * (width - len(row))
                elif len(row) > width and "".join(row[width:]).strip(_PADDING):
                    raise self.error(
                        line,
                        "more fields than the header has names; "
                        "name every column, and use decimal commas only between semicolons",
                    )
                time, ghi = row[time_at].strip(_PADDING), row[ghi_at].strip(_PADDING)
                if (time or ghi) and time != time_name:  # Joining files end to end repeats the header.
                    yield line, time, ghi
        except csv.Error:
            raise self.error(line + 1, "a quotation mark is out of place; remove or close it") from None


def _find_header(path: Path, lines: Iterator[str]) -> tuple[int, str, list[str]]:
    """Look past any title. Return the header's line number, its delimiter and its names."""
    for number, line in enumerate(islice(lines, _HEADER_WITHIN_LINES), start=1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            names = [cell.strip(_PADDING) for cell in cells]
            if any(map(_TIME_NAME.fullmatch, names)) and any(map(_GHI_NAME.fullmatch, names)):
                return number, delimiter, names
    raise InputError(f"{path} has no header with the columns time and ghi; save it as CSV with time,ghi on line 1")


def _column(path: Path, header: list[str], name: re.Pattern[str]) -> int:
    first, *others = (at for at, cell in enumerate(header) if name.fullmatch(cell))
    if others:
        raise InputError(f"{path} has both a {header[first]!r} and a {header[others[0]]!r} column; rename one")
    return first


def _lines(file: TextFile) -> Iterator[str]:
    """Yield every line, with comments blanked so that the count stays true."""
    for line in file.lines():
        is_comment = line[0] == "#" and not SPREADSHEET_ERROR.match(line)
        yield "\n" if is_comment else line.rstrip(_PADDING).lstrip("\ufeff") + "\n"
