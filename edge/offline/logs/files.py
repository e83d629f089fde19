"""The text of a log, whether it is plain, gzipped, piped or a sheet of a workbook."""

import gzip
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile

import charset_normalizer
import pandas as pd

from hal.errors import InputError

MAX_LINES = 10_000_000  # 115 days at one row a second.
MAX_BYTES = 2_000_000_000  # That many rows of a weather station, at 200 bytes each.
MAX_LINE_CHARS = 10_000
MAX_UNWRITTEN_BYTES = 64_000_000  # Far more than a file system or a logger sets aside ahead of its data.
MAX_WORKBOOK_BYTES = 250_000_000  # Unpacked. A sheet is held in memory, and its XML is slow to parse.

_BLOCK_SIZE = 65_536
# A few names are too little text to tell code pages apart, so the Western one stands for all of them. Another spoils
# only names: times and numbers are ASCII.
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Zeros on a disk, and bytes of 0xFF in flash memory.
_UNWRITTEN = re.compile("[\0ÿ\ufffd](?:(?<!\ufffd)[\0ÿ]+|\ufffd{7,})")
_CELL_OF_SEVERAL_LINES = re.compile(r'"(?<![^,;\t\n]")[^"\n]*\n[^"]{0,200}"(?=[,;\t\n])')


def lines(path: Path) -> Iterator[str]:
    """Each line of a text file, or of its rows where a quoted cell has several. NUL stands for unwritten bytes."""
    with path.open("rb") as file:
        found = charset_normalizer.from_bytes(file.read(_BLOCK_SIZE), cp_isolation=_UNICODE).best()
    with path.open(encoding=found.encoding if found else "cp1252", errors="replace") as text:
        while block := text.read(_BLOCK_SIZE) + text.readline(MAX_LINE_CHARS):
            block = _UNWRITTEN.sub("\0", block).replace("\ufeff", "")
            block = _CELL_OF_SEVERAL_LINES.sub(lambda cell: cell[0].replace("\n", " "), block)
            for line in block.removesuffix("\n").split("\n"):
                if len(line) >= MAX_LINE_CHARS:
                    raise InputError(f"it has a line of {MAX_LINE_CHARS:,} characters or more; is this a CSV file?")
                yield line


@contextmanager
def as_text(path: Path, sheet: str | None, notes: list[str]) -> Iterator[Path]:
    """Give a plain text file that can be read several times: the log itself, or else a temporary copy.

    A file that is damaged or too long is refused here, before the slow parsing.
    """
    try:
        with path.open("rb") as file, NamedTemporaryFile(buffering=0) as copy:
            start = file.peek(4)[:4]
            if start in (b'"TOB', b"\xd0\xcf\x11\xe0"):
                raise InputError("it is a binary Campbell or old Excel file; convert it to TOA5, plain xlsx or CSV")
            is_gzip = start.startswith(b"\x1f\x8b")
            is_workbook = start == b"PK\x03\x04"
            text = Path(copy.name) if is_gzip or is_workbook or not file.seekable() else path
            source = gzip.GzipFile(fileobj=file) if is_gzip else file
            size = line_count = 0
            try:
                while block := source.read1(_BLOCK_SIZE):
                    size += len(block)
                    line_count += block.count(b"\n") or block.count(b"\r")
                    if max(size, path.stat().st_size) > MAX_BYTES or line_count > MAX_LINES:
                        raise InputError(f"it has more than {MAX_LINES:,} lines or {MAX_BYTES // 10**6:,} MB; split it")
                    if size > MAX_UNWRITTEN_BYTES + line_count * MAX_LINE_CHARS:
                        raise InputError("it has megabytes without a line end; is this a CSV file?")
                    if text != path:
                        copy.write(block)
            except EOFError:
                file.seek(-8, 2)
                if not (line_count and file.read().strip(b"\0\xff")):  # Filler at the end unpacks to nonsense.
                    raise
                notes.append("the gzip file ends early, so its last rows are missing; if it is a copy, copy it again")
                copy.write(b"\0\0")  # So that the row which was cut counts as torn.
            if is_workbook:
                text.write_text(_sheet_as_csv(text, sheet, notes), "utf-8")
            yield text
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("it is a damaged or incomplete gzip file; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}; check the path, its permissions and TMPDIR") from None


def _sheet_as_csv(path: Path, wanted: str | None, notes: list[str]) -> str:
    """The wanted sheet of a workbook, or else the first visible one that has times, with a line for each row."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise InputError(f"it unpacks to more than {MAX_WORKBOOK_BYTES // 10**6} MB; save the sheet as CSV")
        # openpyxl warns of styles and extensions that it drops.
        with warnings.catch_warnings(action="ignore"), pd.ExcelFile(path, engine="openpyxl") as book:
            names = ", ".join(map(repr, book.sheet_names))
            for sheet in book.book.worksheets:
                is_wanted = sheet.title.lower() == wanted.lower() if wanted else sheet.sheet_state == "visible"
                if not is_wanted:
                    continue
                cells = book.parse(sheet.title, header=None, dtype=str, na_filter=False)
                # A CSV file that was opened with the wrong separator has each whole line in the first column.
                text = cells.to_csv(header=False, index=False, sep="," if cells.shape[1] > 1 else "\t")
                if wanted or re.search(r"(\d:\d\d|\d{5}|\b20\d\d,).*[,;] *-?\d|\d[,;].*(\d:\d\d|\d{5})", text):
                    if not wanted and len(book.sheet_names) > 1:
                        notes.append(f"read only the sheet {sheet.title!r}; --sheet chooses among {names}")
                    return text
            raise InputError(f"it has no such sheet of readings; give --sheet one of {names}")
    except InputError:
        raise
    except ImportError:
        raise InputError("it is a workbook, which needs the library openpyxl: pip install openpyxl") from None
    except Exception:  # openpyxl passes on whatever the zip, the XML or its own checks raise.
        raise InputError("it is a damaged or incomplete workbook, or another zip file; save it as CSV") from None
