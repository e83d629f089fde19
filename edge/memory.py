"""What a unit has learned, in a form that can outlast a restart."""

from collections.abc import Mapping
from typing import Any, Protocol

from numpy.typing import NDArray

Memory = dict[str, NDArray[Any]]


class Learner(Protocol):
    def memory(self) -> Memory: ...

    def recall(self, memory: Memory) -> None:
        """Take up an earlier `memory`. One that is not whole raises `KeyError` or `ValueError`."""


def gathered(learners: Mapping[str, Learner]) -> Memory:
    """The memories of several parts as one."""
    return {f"{part}.{name}": value for part, learner in learners.items() for name, value in learner.memory().items()}


def scatter(memory: Memory, learners: Mapping[str, Learner]) -> None:
    """Give each part its share of a `gathered` memory. A part that is newer than the memory keeps its priors."""
    for part, learner in learners.items():
        share = {name.removeprefix(f"{part}."): value for name, value in memory.items() if name.startswith(f"{part}.")}
        if share:
            learner.recall(share)
