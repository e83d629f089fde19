"""Gather the evidence from which the `regression` forecaster starts, on a unit that has none of its own."""

from edge.arrays import Floats
from edge.forecast.clearness import Clearness
from edge.forecast.sensor import Grade
from edge.study.training.episodes import SimulatedEpisode


def lived(seed: int) -> Floats:
    clearness = Clearness(None)
    for each in SimulatedEpisode(seed).scenes():
        if isinstance(each, Grade):
            clearness.grade(each)
        else:
            clearness.forecast(each)
    return clearness.moments
