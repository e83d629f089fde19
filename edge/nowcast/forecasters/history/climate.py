"""What the sun has usually done at this site: in the last hours, days and weeks, and at each time of day."""

import math

import numpy as np

from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.learning.state import State

_SPANS_S = np.array([[4], [24], [200]]) * 3600.0  # Of daylight.
_USUAL = np.array([0.75, 0.35, 0.03])
"""The index, how often the sun is covered, and the index's change in a minute, at a site of which nothing is known."""
_SCALES = np.array([3.0, 3.0, 25.0])
_PRIOR_SHARE = 0.05
_HOUR_MEMORY_S, _HOUR_PRIOR_S = 30 * 3600.0, 6 * 3600.0  # Spent in that hour of the day.


class Climate:
    def __init__(self) -> None:
        self._means = np.tile(_USUAL, (len(_SPANS_S), 1))
        self._weights = np.full(_SPANS_S.shape, _PRIOR_SHARE)
        # By UTC hour: the index's departure from the day's mean, summed over time, and that time.
        self._departures = [0.0] * 24
        self._spent_s = [0.0] * 24

    def add(self, observation: Observation, change: float) -> None:
        """Move the running means toward a reading. `change` is by how much the index has lately moved in a minute."""
        index, step_s = observation.index, observation.step_s
        shares = -np.expm1(-step_s / _SPANS_S)
        self._weights += shares * (1 - self._weights)
        self._means += shares / self._weights * (np.array([index, index < OCCLUDED_BELOW, change]) - self._means)

        hour = int(observation.time_s // 3600 % 24)
        kept = math.exp(-step_s / _HOUR_MEMORY_S)
        index_of_the_day = self._means.item(1, 0)
        self._departures[hour] = kept * self._departures[hour] + step_s * (index - index_of_the_day)
        self._spent_s[hour] = kept * self._spent_s[hour] + step_s

    def features(self, time_s: float) -> list[float]:
        """Numbers of order one. The last two are how the index usually changes over the next half hour, and hour."""
        now, soon, later = (self._usual_departure(time_s + ahead_s) for ahead_s in (0, 1800, 3600))
        return [*((self._means - _USUAL) * _SCALES).ravel().tolist(), 10 * (soon - now), 10 * (later - now)]

    def _usual_departure(self, time_s: float) -> float:
        """The departure at this time of day. Each hour's holds at its middle."""
        hour, share = divmod(time_s / 3600 - 0.5, 1)
        first = int(hour) % 24
        second = int(hour + 1) % 24
        before = self._departures[first] / (self._spent_s[first] + _HOUR_PRIOR_S)
        after = self._departures[second] / (self._spent_s[second] + _HOUR_PRIOR_S)
        return before + share * (after - before)

    def get_state(self) -> State:
        return {"means": self._means, "weights": self._weights, "hours": np.array([self._departures, self._spent_s])}

    def set_state(self, state: State) -> None:
        self._means[:] = state["means"]
        self._weights[:] = state["weights"]
        self._departures, self._spent_s = state["hours"].reshape(2, 24).tolist()
