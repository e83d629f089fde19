"""What a unit has learned, in a form that can outlast a restart."""

from collections.abc import Mapping
from typing import Any, Protocol

from numpy.typing import NDArray

State = dict[str, NDArray[Any]]


class Learner(Protocol):
    def get_state(self) -> State: ...

    def set_state(self, state: State) -> None:
        """Take up an earlier `state`. One that is not whole raises `KeyError` or `ValueError`."""


def merged_state(learners: Mapping[str, Learner]) -> State:
    """The states of several parts as one."""
    return {
        f"{part}.{name}": value for part, learner in learners.items() for name, value in learner.get_state().items()
    }


def restore_parts(state: State, learners: Mapping[str, Learner]) -> None:
    """Give each part its share of a `merged_state`. A part that is newer than the stored state keeps its priors."""
    for part, learner in learners.items():
        share = {name.removeprefix(f"{part}."): value for name, value in state.items() if name.startswith(f"{part}.")}
        if share:
            learner.set_state(share)
