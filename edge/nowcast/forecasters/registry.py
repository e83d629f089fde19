"""Every forecaster, by the name that `forecast.forecasters` and `replay --only` take."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from edge.nowcast.arrays import Grid
from edge.nowcast.forecasters.advection import carried
from edge.nowcast.forecasters.blocks import BlocksForecaster
from edge.nowcast.forecasters.history import HistoryForecaster
from edge.nowcast.forecasters.interface import (
    Answer,
    Answers,
    Evidence,
    Forecaster,
    ForecastInputs,
    LearningForecaster,
    MapForecaster,
)
from edge.nowcast.forecasters.neighbours import NeighboursForecaster
from edge.nowcast.forecasters.regression import RegressionForecaster, shipped_moments
from edge.nowcast.forecasters.rings import RingsForecaster
from edge.nowcast.forecasters.sector import SectorForecaster
from edge.nowcast.forecasters.shadow import ShadowForecaster
from edge.nowcast.forecasters.shape import ShapeForecaster
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.networks import Networks
from edge.nowcast.sky.view import SkyView
from hal.errors import InputError
from models import dense


@dataclass(frozen=True)
class Entry:
    """`weight` counts only among the forecasters that track clouds. It follows their skill when each runs alone."""

    make: Callable[[Networks], Forecaster]
    evidence: Evidence
    weight: float = 1.0


FORECASTERS = {
    "sector": Entry(lambda _: SectorForecaster(), Evidence.TRACKED_CLOUDS, weight=0.8),
    "shape": Entry(lambda networks: ShapeForecaster(networks.shape), Evidence.TRACKED_CLOUDS, weight=1.0),
    "blocks": Entry(lambda _: BlocksForecaster(), Evidence.TRACKED_CLOUDS, weight=0.4),
    "rings": Entry(lambda _: RingsForecaster(dense.shipped("rings")), Evidence.SKY_STATISTICS),
    "regression": Entry(lambda _: RegressionForecaster(shipped_moments()), Evidence.PICTURE_BRIGHTNESS),
    "shadow": Entry(lambda _: ShadowForecaster(), Evidence.GROUND_SHADOWS),
    "neighbours": Entry(lambda _: NeighboursForecaster(), Evidence.GROUND_SHADOWS),
    "history": Entry(lambda _: HistoryForecaster(dense.shipped("history")), Evidence.SENSOR_HISTORY),
}


def chosen(names: Collection[str] | None) -> dict[str, Entry]:
    """The entries with these names, or all of them for `None`."""
    if unknown := [name for name in names or () if name not in FORECASTERS]:
        raise InputError(f"forecast.forecasters: there is no {unknown[0]!r}; choose from {', '.join(FORECASTERS)}")
    return {name: entry for name, entry in FORECASTERS.items() if names is None or name in names}


class ForecasterSet:
    """The forecasters that one unit runs."""

    def __init__(self, entries: dict[str, Entry], networks: Networks) -> None:
        self._entries = entries
        self._networks = networks
        self.members = {name: entry.make(networks) for name, entry in entries.items()}
        self.learners = {name: each for name, each in self.members.items() if isinstance(each, LearningForecaster)}

    def forecast(self, inputs: ForecastInputs) -> Answers:
        answers = (
            Answer(name, entry.evidence, entry.weight, self.members[name].forecast(inputs))
            for name, entry in self._entries.items()
        )
        return Answers(tuple(answers))

    def maps(self, view: SkyView, lead_s: Sequence[int]) -> Grid:
        """The cloud maps of the first forecaster that draws any, or else the flow's."""
        draw = next((each.maps for each in self.members.values() if isinstance(each, MapForecaster)), carried)
        return draw(view, lead_s)

    def update(self, observation: Observation) -> None:
        for learner in self.learners.values():
            learner.update(observation)

    def restart(self) -> None:
        for name, entry in self._entries.items():
            if name in self.learners:
                self.learners[name].restart()
            else:
                self.members[name] = entry.make(self._networks)
