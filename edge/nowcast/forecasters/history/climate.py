"""What the sun has usually done at this site: in the last hours, days and weeks, and at each time of day."""

import math

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel, vector_step
from edge.nowcast.learning.state import State

_SPANS_S = np.array([[4], [24], [200]]) * 3600.0  # Of daylight.
_USUAL = np.array([0.75, 0.35, 0.03])
"""The index, how often the sun is covered, and the index's change in a minute, at a site of which nothing is known."""
_SCALES = np.array([3.0, 3.0, 25.0])
_PRIOR_SHARE = 0.05
_HOUR_MEMORY_S, _HOUR_PRIOR_S = 30 * 3600.0, 6 * 3600.0  # Spent in that hour of the day.


class Climate:
    def __init__(self) -> None:
        self._means, self._weights = np.tile(_USUAL, (len(_SPANS_S), 1)), np.full(_SPANS_S.shape, _PRIOR_SHARE)
        self._hours = np.zeros((2, 24))  # By UTC hour: the index's summed departure from the day's mean, and the time.

    def add(self, observation: Observation, change: float) -> None:
        """`change` is by how much the index has lately moved in a minute."""
        time_s, step_s = observation.time_s, observation.step_s
        _follow(self._means, self._weights, observation.index, change, step_s)
        _add_to_its_hour(self._hours, time_s, observation.index - self._means.item(1, 0), step_s)

    def features(self, time_s: float) -> Floats:
        """Each of order one. The last two are how the index usually changes over the next half hour, and hour."""
        return _features(self._means, self._hours, time_s)

    def get_state(self) -> State:
        return {"means": self._means, "weights": self._weights, "hours": self._hours}

    def set_state(self, state: State) -> None:
        self._means[:], self._weights[:], self._hours[:] = state["means"], state["weights"], state["hours"]


@vector_kernel
def _follow(means: Matrix, weights: Matrix, index: float, change: float, step_s: float) -> None:
    """Move the running means over each span toward the latest values."""
    for span in range(len(means)):
        share = -math.expm1(-step_s / _SPANS_S[span, 0])
        weights[span, 0] += share * (1 - weights[span, 0])
        for column, latest in enumerate((index, 1.0 * (index < OCCLUDED_BELOW), change)):
            means[span, column] += share / weights[span, 0] * (latest - means[span, column])


@vector_kernel
def _add_to_its_hour(hours: Matrix, time_s: float, departure: float, step_s: float) -> None:
    hour, kept = int(time_s // 3600 % 24), math.exp(-step_s / _HOUR_MEMORY_S)
    hours[0, hour], hours[1, hour] = kept * hours[0, hour] + step_s * departure, kept * hours[1, hour] + step_s


@vector_kernel
def _features(means: Matrix, hours: Matrix, time_s: float) -> Vector:
    features = np.empty(means.size + 2)
    for span in range(len(means)):
        for column in range(len(_USUAL)):
            features[span * len(_USUAL) + column] = (means[span, column] - _USUAL[column]) * _SCALES[column]
    for n, ahead_s in enumerate((1800, 3600)):
        features[means.size + n] = 10 * (_usual_departure(hours, time_s + ahead_s) - _usual_departure(hours, time_s))
    return features


@vector_step
def _usual_departure(hours: Matrix, time_s: float) -> float:
    """Each hour's holds at its middle."""
    hour, share = divmod(time_s / 3600 - 0.5, 1)
    first, second = int(hour) % 24, int(hour + 1) % 24
    before = hours[0, first] / (hours[1, first] + _HOUR_PRIOR_S)
    after = hours[0, second] / (hours[1, second] + _HOUR_PRIOR_S)
    return before + share * (after - before)
