"""Collect the moments from which the `regression` forecaster starts on a new unit."""

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.regression import RegressionForecaster
from edge.nowcast.irradiance.observer import Observation
from edge.offline.training.episodes import SimulatedEpisode


def collect_moments(seed: int) -> Floats:
    forecaster = RegressionForecaster(None)
    for each in SimulatedEpisode(seed).forecaster_inputs():
        if isinstance(each, Observation):
            forecaster.update(each)
        else:
            forecaster.forecast(each)
    return forecaster.moments
