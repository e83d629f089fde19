"""Every forecaster, by the name that `forecast.forecasters` and `replay --only` take."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from edge.forecast.blocks import Blocks
from edge.forecast.clearness import Clearness, shipped_evidence
from edge.forecast.history import History
from edge.forecast.rings import Rings
from edge.forecast.scene import Forecaster, Outlook, Pupil, Scene
from edge.forecast.sector import Sector
from edge.forecast.sensor import Grade
from edge.forecast.shadow import Shadow
from edge.forecast.shape import Shape
from edge.networks import Networks
from hal.errors import InputError
from models import dense


@dataclass(frozen=True)
class Entry:
    """`say` is the forecaster's weight in the camera's opinion of the sun, before the unit has learned better.

    One with no say does not follow single clouds. It is heard only on the mean, as all are.
    """

    make: Callable[[Networks], Forecaster]
    say: float = 0.0


FORECASTERS = {
    "sector": Entry(lambda _: Sector(), say=0.8),
    "shape": Entry(lambda networks: Shape(networks.shape), say=1.0),
    "blocks": Entry(lambda _: Blocks(), say=0.4),
    "rings": Entry(lambda _: Rings(dense.shipped("rings"))),
    "regression": Entry(lambda _: Clearness(shipped_evidence())),
    "shadow": Entry(lambda _: Shadow()),
    "history": Entry(lambda _: History(dense.shipped("history"))),
}


def chosen(names: Collection[str] | None) -> dict[str, Entry]:
    """`None` is for all of them."""
    if unknown := [name for name in names or () if name not in FORECASTERS]:
        raise InputError(f"forecast.forecasters: there is no {unknown[0]!r}; choose from {', '.join(FORECASTERS)}")
    return {name: entry for name, entry in FORECASTERS.items() if names is None or name in names}


class Panel:
    """The forecasters that one unit runs."""

    def __init__(self, entries: dict[str, Entry], networks: Networks) -> None:
        self._entries, self._networks = entries, networks
        self.members = {name: entry.make(networks) for name, entry in entries.items()}
        self.pupils = {name: member for name, member in self.members.items() if isinstance(member, Pupil)}

    def outlooks(self, scene: Scene) -> dict[str, Outlook | None]:
        return {name: member.forecast(scene) for name, member in self.members.items()}

    def grade(self, grade: Grade) -> None:
        for pupil in self.pupils.values():
            pupil.grade(grade)

    def restart(self) -> None:
        for name, entry in self._entries.items():
            if name in self.pupils:
                self.pupils[name].restart()
            else:
                self.members[name] = entry.make(self._networks)
