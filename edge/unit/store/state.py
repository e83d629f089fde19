"""What a unit has learned, as one versioned NumPy archive for each learner in `unit.state_dir`."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import numpy as np

from edge.nowcast.learning.state import Learner, State
from edge.unit.files import replacing, set_aside
from hal.errors import InputError

FORMAT = 1
_UNREADABLE = OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


class StateStore:
    def __init__(self, folder: Path, learners: Mapping[str, Learner]) -> None:
        self._folder, self._learners = folder, learners
        self._fresh = {name: deepcopy(learner.get_state()) for name, learner in learners.items()}

    def restore(self) -> list[str]:
        """Give each learner its stored state, or else its first. Returns a line for each file that was set aside."""
        complaints = []
        for name, learner in self._learners.items():
            path = self._folder / f"{name}.npz"
            try:
                learner.set_state(_read(path))
            except (FileNotFoundError, NotADirectoryError):
                learner.set_state(deepcopy(self._fresh[name]))
            except _UNREADABLE as error:
                learner.set_state(deepcopy(self._fresh[name]))
                cause = error if isinstance(error, _TooNewError) else "is damaged"
                complaints.append(f"{path} {cause}; {set_aside(path)}, and the unit learns this afresh")
        return complaints

    def read(self) -> None:
        """Give each learner its stored state, if that is sound, and leave the folder as it is."""
        for name, learner in self._learners.items():
            with suppress(*_UNREADABLE):
                learner.set_state(_read(self._folder / f"{name}.npz"))

    def save(self) -> str | None:
        """Write every state, each whole or not at all. Returns what went wrong, if anything did."""
        try:
            for name, learner in self._learners.items():
                if _is_finite(state := learner.get_state()):  # Otherwise the one before is the better to keep.
                    with replacing(self._folder / f"{name}.npz") as file:
                        file.write(_packed(state))
        except InputError as error:
            return f"{error}; check unit.state_dir"
        except OSError as error:
            return f"cannot write to {self._folder}: {error.strerror}; check unit.state_dir and the disk"
        return None


class _TooNewError(ValueError):
    pass


def _packed(state: State) -> bytes:
    """In memory first, since numpy 1 leaves its archive open when a write fails."""
    np.savez_compressed(packed := io.BytesIO(), **{"format": np.array(FORMAT)} | state)  # type: ignore[arg-type]
    return packed.getvalue()


def _read(path: Path) -> State:
    with path.open("rb") as file, np.load(file) as archive:
        state = dict(archive)
    if int(state.pop("format")) > FORMAT:
        raise _TooNewError("was written by a later release")
    if not _is_finite(state):
        raise ValueError
    return state


def _is_finite(state: State) -> bool:
    return all(np.isfinite(value).all() for value in state.values() if value.dtype.kind == "f")
