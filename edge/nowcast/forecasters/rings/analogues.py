"""A bounded store of this unit's own past skies, each with the irradiance that followed it."""

from collections import deque

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.learning.state import State

LEADS_S = np.array([15, 20, 30, 45, 60]) * 60.0
CAPACITY = 4000
"""About six weeks of daylight at first. After that the sky that is most like the newcomer makes room for it."""

_EVERY_S, _AVERAGED_S = 420.0, 240.0
_NEIGHBOURS, _ALIKE = 25, 0.6
_ENOUGH = 4.0  # The summed weight of neighbours at which confidence is one half.


class AnalogueStore:
    def __init__(self, width: int) -> None:
        self._descriptors: Floats = np.zeros((0, width), np.float32)
        self._outcomes: Floats = np.zeros((0, 2, len(LEADS_S)), np.float32)  # The index, and how often it was covered.
        self.restart()

    def outcome(self, time_s: float, descriptor: Floats) -> Floats:
        """The index, the chance of a covered sun and a confidence at each lead: (3, leads). This sky is noted too."""
        if not self._waiting or time_s - self._waiting[-1][0] >= _EVERY_S:
            self._waiting.append((time_s, descriptor, np.zeros((3, len(LEADS_S)))))
        if not len(self._descriptors):
            return np.tile([[OCCLUDED_BELOW], [0.5], [0.0]], len(LEADS_S))
        distance = self._distance(descriptor)
        nearest = np.argsort(distance, kind="stable")[:_NEIGHBOURS]
        weight = 1 / (1 + distance[nearest] / _ALIKE**2) ** 2
        confidence = np.full(len(LEADS_S), weight.sum() / (weight.sum() + _ENOUGH))
        return np.vstack([np.average(self._outcomes[nearest], 0, weight), confidence])

    def update(self, observation: Observation) -> None:
        for time_s, _, sums in self._waiting:
            near = abs(observation.time_s - time_s - LEADS_S) <= _AVERAGED_S
            sums[:, near] += np.array([[observation.index], [observation.index < OCCLUDED_BELOW], [1]])
        while self._waiting and observation.time_s - self._waiting[0][0] > LEADS_S[-1] + _AVERAGED_S:
            _, descriptor, sums = self._waiting.popleft()
            if sums[2].all():
                self._keep(descriptor, sums[:2] / sums[2])

    def _keep(self, descriptor: Floats, outcome: Floats) -> None:
        if len(self._outcomes) < CAPACITY:
            self._descriptors = np.vstack([self._descriptors, descriptor])
            self._outcomes = np.concatenate([self._outcomes, outcome[None]], dtype=np.float32)
        else:
            twin = self._distance(descriptor).argmin()
            self._descriptors[twin], self._outcomes[twin] = descriptor, outcome

    def _distance(self, descriptor: Floats) -> Floats:
        return ((self._descriptors - descriptor) ** 2).sum(axis=1)

    def restart(self) -> None:
        self._waiting: deque[tuple[float, Floats, Floats]] = deque(maxlen=int(2 * LEADS_S[-1] / _EVERY_S))

    def get_state(self) -> State:
        return {"likenesses": self._descriptors, "outcomes": self._outcomes}

    def set_state(self, state: State) -> None:
        descriptors = state["likenesses"].reshape(len(state["outcomes"]), self._descriptors.shape[1])
        self._descriptors = descriptors
        self._outcomes = state["outcomes"].reshape(len(descriptors), 2, len(LEADS_S))
