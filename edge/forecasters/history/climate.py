"""What the sun has usually done at this site: in the last hours, days and weeks, and at each time of day."""

import math

import numpy as np

from edge.irradiance.observer import Observation
from edge.irradiance.statistics import OCCLUDED_BELOW
from edge.kernels.vector_kernel import Matrix, Vector, vector_kernel
from edge.learning.state import State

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
        latest = np.array([observation.index, observation.index < OCCLUDED_BELOW, change])
        _follow(self._means, self._weights, latest, observation.step_s)
        hour, kept = int(observation.time_s // 3600 % 24), math.exp(-observation.step_s / _HOUR_MEMORY_S)
        for row, value in enumerate((observation.index - self._means[1, 0], 1)):
            self._hours[row, hour] = kept * self._hours[row, hour] + observation.step_s * value

    def features(self, time_s: float) -> list[float]:
        """Each of order one. The last two are how the index usually changes over the next half hour, and hour."""
        now, *ahead = [self._usual_departure(time_s / 3600 + hours) for hours in (0, 0.5, 1)]
        return [*((self._means - _USUAL) * _SCALES).ravel().tolist(), *[10 * (later - now) for later in ahead]]

    def _usual_departure(self, hours: float) -> float:
        """Each hour's holds at its middle."""
        hour, share = divmod(hours - 0.5, 1)
        before, after = [
            self._hours.item(0, each) / (self._hours.item(1, each) + _HOUR_PRIOR_S)
            for each in (int(hour) % 24, int(hour + 1) % 24)
        ]
        return before + share * (after - before)

    def get_state(self) -> State:
        return {"means": self._means, "weights": self._weights, "hours": self._hours}

    def set_state(self, state: State) -> None:
        self._means[:], self._weights[:], self._hours[:] = state["means"], state["weights"], state["hours"]


@vector_kernel
def _follow(means: Matrix, weights: Matrix, latest: Vector, step_s: float) -> None:
    """Move the running means over each span toward the `latest` values."""
    for span in range(len(means)):
        share = -math.expm1(-step_s / _SPANS_S[span, 0])
        weights[span, 0] += share * (1 - weights[span, 0])
        for column in range(len(latest)):
            means[span, column] += share / weights[span, 0] * (latest[column] - means[span, column])
