"""The lines of a text file of bounded size, gzipped or not, in any usual encoding, never all in memory."""

import codecs
import gzip
import io
import os
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hal.errors import InputError
from hal.text import encoding_of

MAX_LINES = 10_000_000  # 115 days at one row a second.
MAX_BYTES = 2_000_000_000  # That many rows of a weather station, at 200 bytes each.
MAX_LINE_CHARS = 10_000
MAX_UNWRITTEN_BYTES = 64_000_000  # Far more than a file system or a logger sets aside ahead of its data.

UNWRITTEN = "\0\0"
"""Stands in a line for any stretch of the file that was set aside and never written."""

_CHUNK_SIZE = 16_384
_AS_CP1252 = "sunward.cp1252"
_UNWRITTEN_RUN = re.compile("[\0ÿ]{2,}")  # Zeros on a disk, and bytes of 0xFF in flash memory.


@dataclass(frozen=True)
class TextFile:
    """`is_cut_gzip` means that the compressed data ends early. `is_sheet` means that it came from a workbook."""

    path: Path
    content: io.BufferedIOBase
    is_cut_gzip: bool = False
    is_sheet: bool = False

    def lines(self) -> Iterator[str]:
        """Every line from the top. Each call keeps its own place in the file."""
        encoding = encoding_of(self._from_start().read(4))
        with io.TextIOWrapper(self._from_start(), encoding, errors=_AS_CP1252) as text:
            number = 0
            while block := _read_block(text):
                for line in io.StringIO(block):
                    number += 1
                    if len(line) >= MAX_LINE_CHARS:
                        raise self.error(number, f"{MAX_LINE_CHARS:,} characters or more; is this a CSV file?")
                    yield line

    def starts_with(self, signature: bytes) -> bool:
        return self._from_start().read(len(signature)) == signature

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def _from_start(self) -> io.BufferedReader:
        return io.BufferedReader(_Cursor(self.content))


def _read_block(text: io.TextIOBase) -> str:
    """Some whole lines, which is faster than a bounded read for each line."""
    block = text.read(_CHUNK_SIZE) + text.readline(MAX_LINE_CHARS)
    if "\0" not in block and "ÿ" not in block:
        return block
    whole_lines, line_end, last = _UNWRITTEN_RUN.sub(UNWRITTEN, block).rpartition("\n")
    while 0 < len(last) < MAX_LINE_CHARS and last[-1] != "\n" and (more := text.readline(MAX_LINE_CHARS)):
        last = _UNWRITTEN_RUN.sub(UNWRITTEN, last + more)
    return whole_lines + line_end + last


@contextmanager
def open_text(path: Path) -> Iterator[TextFile]:
    """Run through the bytes first, so that a file that is damaged or too long is refused before the slow parsing."""
    try:
        with path.open("rb") as opened, ExitStack() as stack:
            file: io.BufferedIOBase = opened
            if not file.seekable():
                file = stack.enter_context(spooled(path, _chunks(file)))
            if TextFile(path, file).starts_with(b"\x1f\x8b"):
                file.seek(0)
                yield _checked_gzip(path, file, stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb")))
            else:
                _check_size(path, file.seek(0, os.SEEK_END))
                _check_limits(path, file)
                yield TextFile(path, file)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or incomplete gzip file; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path and its permissions") from None


def _checked_gzip(path: Path, packed: io.BufferedIOBase, content: gzip.GzipFile) -> TextFile:
    """A gzip file that ends early is sound as far as it goes, unless it ends in filler, which unpacks to nonsense."""
    try:
        _check_limits(path, content)
    except EOFError:
        packed.seek(max(packed.seek(0, os.SEEK_END) - 8, 0))
        ends_in_filler = not packed.read().strip(b"\0\xff")
        file = TextFile(path, content, is_cut_gzip=True)
        if ends_in_filler or not next(file.lines(), "").endswith("\n"):
            raise
        return file
    return TextFile(path, content)


def _chunks(content: io.BufferedIOBase) -> Iterator[bytes]:
    return iter(lambda: content.read1(4 * _CHUNK_SIZE), b"")


def _check_limits(path: Path, content: io.BufferedIOBase) -> None:
    content.seek(0)
    for _ in _within_limits(path, _chunks(content)):
        pass


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} holds more than {MAX_BYTES // 10**6:,} MB of text; split it or drop unused columns")


def _within_limits(path: Path, chunks: Iterator[bytes]) -> Iterator[bytes]:
    size = size_at_line_end = lines = 0
    for chunk in chunks:
        size += len(chunk)
        _check_size(path, size)
        if line_ends := chunk.count(b"\n") or chunk.count(b"\r"):
            lines, size_at_line_end = lines + line_ends, size
        if lines > MAX_LINES:
            raise InputError(f"{path} has more than {MAX_LINES:,} lines; split it into shorter periods")
        if size - size_at_line_end > MAX_UNWRITTEN_BYTES:
            raise InputError(f"{path} has {MAX_UNWRITTEN_BYTES // 10**6} MB without a line end; is this a CSV file?")
        yield chunk


@contextmanager
def spooled(path: Path, chunks: Iterator[bytes]) -> Iterator[io.BufferedIOBase]:
    """What can be read only once, such as a pipe, in a temporary file."""
    try:
        with tempfile.TemporaryFile() as copy:
            copy.writelines(_within_limits(path, chunks))
            yield copy
    except gzip.BadGzipFile:  # An OSError too, but no fault of the copy.
        raise
    except OSError as error:
        raise InputError(f"cannot keep a copy of {path}: {error.strerror}; set TMPDIR, or give a CSV file") from None


class _Cursor(io.RawIOBase):
    """Reads a shared file from its start, wherever other readers leave it."""

    def __init__(self, content: io.BufferedIOBase) -> None:
        self._content, self._offset = content, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            self._content.seek(self._offset)
            data = self._content.read1(len(buffer))
        except EOFError:  # The end of a cut gzip file.
            return 0
        buffer[: len(data)] = data
        self._offset += len(data)
        return len(data)


def _as_cp1252(error: Any) -> tuple[str, int]:
    """What is not UTF-8 is mostly from Windows. Another code page spoils only names: times and numbers are ASCII."""
    if error.encoding != "utf-8":  # Half a character of UTF-16 or UTF-32, where a file was cut.
        return "", error.end
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_AS_CP1252, _as_cp1252)
