"""What a unit has learned, in a form that can outlast a restart."""

from collections.abc import Mapping
from typing import Any, Protocol

from numpy.typing import NDArray

State = dict[str, NDArray[Any]]


class Learner(Protocol):
    def get_state(self) -> State: ...

    def set_state(self, state: State) -> None:
        """Take up an earlier `state`. One that is not whole raises `KeyError` or `ValueError`."""


class ArrayLearner(Learner):
    """A learner whose state is its own arrays, or views of them."""

    def set_state(self, state: State) -> None:
        for name, array in self.get_state().items():
            array[:] = state[name]


class CompositeLearner:
    """A learner whose state is that of its parts. A part that is newer than the stored state keeps its priors."""

    _parts: Mapping[str, Learner]

    def get_state(self) -> State:
        return {
            f"{part}.{name}": value for part, each in self._parts.items() for name, value in each.get_state().items()
        }

    def set_state(self, state: State) -> None:
        for part, learner in self._parts.items():
            prefix = f"{part}."
            if share := {name.removeprefix(prefix): value for name, value in state.items() if name.startswith(prefix)}:
                learner.set_state(share)
