"""What a unit has learned, as one versioned NumPy archive for each learner in `unit.state_dir`."""

import io
import math
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import numpy as np

from edge.config.sections import Site
from edge.nowcast.ground.terrain import metres
from edge.nowcast.learning.state import Learner, State
from edge.nowcast.problems import Part, Problem
from edge.unit.files import replacing, set_aside
from hal.errors import InputError

FORMAT = 1
STORED_STATE = Part("stored state", "disk")
SAME_SITE_M = 1000.0
"""Coordinates that change by less have been corrected. By more, the unit has moved."""


class StateStore:
    """With no `folder` nothing is stored. With a `site`, the files hold for that site only."""

    def __init__(self, folder: Path | None, learners: Mapping[str, Learner], site: Site | None = None) -> None:
        self._paths = {name: folder / f"{name}.npz" for name in learners} if folder else {}
        self._learners = learners
        self._site = site
        self._fresh = {name: deepcopy(learners[name].get_state()) for name in self._paths}

    def restore(self) -> list[Problem]:
        """Give each learner its stored state, or else its first. Returns what had to be set aside."""
        problems = []
        from_elsewhere = []
        for name, path in self._paths.items():
            try:
                self._learners[name].set_state(self._read(path))
                continue
            except (FileNotFoundError, NotADirectoryError):
                pass
            except _OtherSiteError:
                set_aside(path)
                from_elsewhere.append(path.name)
            except Exception as error:  # A flipped bit can make a parser raise anything.
                cause = "was written by a later release" if isinstance(error, _TooNewError) else "is damaged"
                text = f"{path} {cause}; {set_aside(path)}, and the unit learns this afresh"
                problems.append(Problem(STORED_STATE, "damaged", text))
            self._learners[name].set_state(deepcopy(self._fresh[name]))
        if from_elsewhere:
            text = f"{len(from_elsewhere)} files were learned at another site; the unit has set them aside"
            problems.append(Problem(STORED_STATE, "relocated", text))
        return problems

    def read(self) -> None:
        """Give each learner its stored state, if that is sound, and leave the folder as it is."""
        for name, path in self._paths.items():
            with suppress(Exception):
                self._learners[name].set_state(self._read(path))

    def save(self, only: str | None = None) -> str | None:
        """Write every state, or `only` one, each whole or not at all. Returns what went wrong, if anything did."""
        place = {"site": np.array([self._site.latitude, self._site.longitude])} if self._site else {}
        for name, path in self._paths.items():
            if only not in (None, name) or not _is_finite(state := self._learners[name].get_state()):
                continue  # Of a state that is not finite, the one before is the better to keep.
            try:
                with replacing(path) as file:
                    file.write(_packed(state | place))
            except InputError as error:
                return f"{error}; check unit.state_dir"
            except OSError as error:
                return f"cannot write to {path.parent}: {error.strerror}; check unit.state_dir and the disk"
        return None

    def _read(self, path: Path) -> State:
        """Releases up to 0.2.0 stored no site, so their files are taken to be from this one."""
        packed = path.read_bytes()
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            if archive.testzip():  # numpy stops reading before the checksum if a damaged header tells it to.
                raise ValueError
        with np.load(io.BytesIO(packed)) as arrays:
            state = dict(arrays)
        if int(state.pop("format")) > FORMAT:
            raise _TooNewError
        if not _is_finite(state):
            raise ValueError
        place = state.pop("site", None)
        if self._site and place is not None and is_elsewhere(self._site, tuple(place)):
            raise _OtherSiteError
        return state


def is_elsewhere(site: Site, place: tuple[float, float]) -> bool:
    """Whether a latitude and longitude are those of another site."""
    return math.hypot(*metres(site, [place])[0]) > SAME_SITE_M


class _TooNewError(Exception):
    pass


class _OtherSiteError(Exception):
    pass


def _packed(state: State) -> bytes:
    """In memory first, since numpy 1 leaves its archive open when a write fails."""
    np.savez_compressed(packed := io.BytesIO(), **{"format": np.array(FORMAT)} | state)  # type: ignore[arg-type]
    return packed.getvalue()


def _is_finite(state: State) -> bool:
    return all(np.isfinite(value).all() for value in state.values() if value.dtype.kind == "f")
