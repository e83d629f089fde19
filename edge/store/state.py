"""What a unit has learned, as one versioned NumPy archive for each learner in `unit.state_dir`."""

import logging
import time
import zipfile
import zlib
from collections.abc import Mapping
from itertools import count
from pathlib import Path

import numpy as np

from edge.files import replacing
from edge.memory import Learner, Memory
from hal.errors import InputError

log = logging.getLogger(__name__)

FORMAT = 1
SAVE_EVERY_S = 1800.0
"""A power cut loses no more learning than this. The files are about 0.5 MB, and the disk is an SD card."""


class StateKeeper:
    def __init__(self, folder: Path, learners: Mapping[str, Learner]) -> None:
        self._folder, self._learners, self._saved_s = folder, learners, time.monotonic()

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved_s >= SAVE_EVERY_S

    def restore(self) -> list[str]:
        """Give each learner its memory, if it has one. Returns a line for each file that was set aside instead."""
        complaints = []
        for name, learner in self._learners.items():
            if not (path := self._folder / f"{name}.npz").is_file():
                continue
            fresh = {key: value.copy() for key, value in learner.memory().items()}
            try:
                learner.recall(_read(path))
            except (
                OSError,
                ValueError,
                KeyError,
                IndexError,
                TypeError,
                EOFError,
                zipfile.BadZipFile,
                zlib.error,
            ) as error:
                learner.recall(fresh)
                cause = error if isinstance(error, _TooNewError) else "is damaged"
                complaints.append(f"{path} {cause}; {_set_aside(path)}, and the unit learns this afresh")
                log.warning("%s", complaints[-1])
        return complaints

    def save(self) -> str | None:
        """Write every memory, each whole or not at all. Returns what went wrong, if anything did."""
        self._saved_s = time.monotonic()
        try:
            for name, learner in self._learners.items():
                with replacing(self._folder / f"{name}.npz") as file:
                    np.savez_compressed(file, **{"format": np.array(FORMAT)} | learner.memory())  # type: ignore[arg-type]
        except InputError as error:
            return f"{error}; check unit.state_dir"
        except OSError as error:
            return f"cannot write to {self._folder}: {error.strerror}; check unit.state_dir and the disk"
        return None


class _TooNewError(ValueError):
    pass


def _read(path: Path) -> Memory:
    with path.open("rb") as file, np.load(file) as archive:
        memory = dict(archive)
    if int(memory.pop("format")) > FORMAT:
        raise _TooNewError("was written by a later release")
    if not all(np.isfinite(value).all() for value in memory.values() if value.dtype.kind == "f"):
        raise ValueError
    return memory


def _set_aside(path: Path) -> str:
    free = next(aside for n in count(1) if not (aside := path.with_suffix(f".aside-{n}")).exists())
    try:
        return f"it is now {path.rename(free).name}"
    except OSError as error:
        return f"it cannot be moved ({error.strerror})"
