"""Write files whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO

from hal.errors import InputError

STEM = "%Y%m%dT%H%M%SZ"
"""How a file is named by its time."""


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on the disk. Until then the old one stands."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.exists() and not path.is_file():  # A pipe or a terminal can only be written to.
        with path.open("wb") as stream:
            yield stream
        return
    path = Path(os.path.realpath(path))  # A link is written through, not replaced.
    make_folder(path.parent)
    partial = path.with_name(f".{path.name}.partial")
    try:
        file = partial.open("wb", buffering=1 << 18)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot make the folder {path}: a file is in the way; choose another place") from None
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def path_aside(path: Path) -> Path:
    """The first free name for a file that is to be set aside."""
    return next(aside for n in count(1) if not os.path.lexists(aside := path.with_suffix(f".aside-{n}")))


def set_aside(path: Path, companions: tuple[str, ...] = ()) -> str:
    """Move a file out of the way, with any whose names add one of these endings. Returns what became of it."""
    free = path_aside(path)
    try:
        for ending in companions:
            with suppress(FileNotFoundError):
                path.with_name(path.name + ending).rename(free.with_name(free.name + ending))
        return f"it is now {path.rename(free).name}"
    except OSError as error:
        return f"it cannot be moved ({error.strerror})"


def stem_for(time: datetime) -> str:
    return time.astimezone(UTC).strftime(STEM)
