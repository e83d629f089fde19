"""The time and ghi columns of a CSV file, however it was saved."""

import codecs
import csv
import gzip
import io
import re
import zlib
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hal.errors import InputError

# Nearly four years at one row a minute, and a few hundred megabytes of memory while it is read.
MAX_BYTES = 100_000_000
MAX_LINES = 2_000_000
MAX_LINE_CHARS = 10_000

SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!)")

_HEADER_WITHIN_LINES = 50
_DELIMITERS = ",;\t|"
_TIME_NAME = re.compile(r"time|time[ _]?stamp|date[ _]?time", re.IGNORECASE)
_GHI_NAME = re.compile(r"ghi(\s*[(\[]W/m\^?[2²\ufffd][)\]])?", re.IGNORECASE)
_PADDING = " \t\r\n\xa0\ufeff\u200b\x1a"


@dataclass(frozen=True)
class Table:
    """Two columns of trimmed text, and the line of the file that each row came from."""

    path: Path
    delimiter: str
    lines: Sequence[int]
    time: list[str]
    ghi: list[str]

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")


def read_table(path: Path) -> Table:
    lines = _lines(path)
    header_line, delimiter, header = _find_header(path, lines)
    time_at, ghi_at = (_column(path, header, name) for name in (_TIME_NAME, _GHI_NAME))
    width = max(at for at, name in enumerate(header) if name) + 1

    numbers, times, values = array("L"), [], []
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = header_line
    try:
        for row in rows:
            number = header_line + rows.line_num
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > width and "".join(row[width:]).strip(_PADDING):
                raise InputError(
                    f"{path}, line {number}: more fields than the header has names; "
                    "name every column, and use decimal commas only between semicolons"
                )
            time, ghi = row[time_at].strip(_PADDING), row[ghi_at].strip(_PADDING)
            if (time or ghi) and time != header[time_at]:  # Joining files end to end repeats the header.
                numbers.append(number)
                times.append(time)
                values.append(ghi)
    except csv.Error:
        raise InputError(f"{path}, line {number + 1}: a quotation mark is out of place; remove or close it") from None
    return Table(path, delimiter, numbers, times, values)


def _find_header(path: Path, lines: Iterator[str]) -> tuple[int, str, list[str]]:
    """Consume any title and the header. Return the header's line number, its delimiter and its names."""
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


def _lines(path: Path) -> Iterator[str]:
    """Yield every line, with comments blanked so that the count stays true."""
    content = _content(path)
    # Times and numbers are ASCII, so a legacy code page can only spoil columns that are not read.
    with io.TextIOWrapper(io.BytesIO(content), _encoding(content), errors="replace") as text:
        number = 0
        while line := text.readline(MAX_LINE_CHARS):
            number += 1
            if len(line) == MAX_LINE_CHARS:
                raise InputError(f"{path}, line {number}: {MAX_LINE_CHARS:,} characters or more; is this a CSV file?")
            is_comment = line[0] == "#" and not SPREADSHEET_ERROR.match(line)
            yield "\n" if is_comment else line.rstrip(_PADDING).lstrip("\ufeff") + "\n"


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            is_gzip = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if is_gzip else file).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or incomplete gzip file; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path and its permissions") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} holds more than {MAX_BYTES // 10**6} MB of text; split it or drop unused columns")
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise InputError(f"{path} has more than {MAX_LINES:,} lines; split it into shorter periods")
    return content


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 gives itself away by the zero half of its first character.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(content.find(0, 0, 2), "utf-8")
