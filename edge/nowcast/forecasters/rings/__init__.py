"""The `rings` forecaster (Crisosto 2023, articles A and B).

Rings around the sun, each a minute's wind wide, are read from the inside out by a small network. Beyond the last ring,
the unit's own past says what followed similar skies.
"""

import numpy as np

from edge.nowcast.forecasters.interface import COVER_LEAD_S, ForecastInputs, IndexForecast
from edge.nowcast.forecasters.rings import analogues
from edge.nowcast.forecasters.rings.cover import CoverAhead
from edge.nowcast.forecasters.rings.ring_statistics import DESCRIPTOR_SIZE, RingSampler
from edge.nowcast.forecasters.rings.rollout import LEADS_S, roll_out
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.state import CompositeLearner
from models.dense import Dense

_EVERY_S = 14.0


class RingsForecaster(CompositeLearner):
    def __init__(self, network: Dense) -> None:
        self._network = network
        self._analogues = analogues.AnalogueStore(DESCRIPTOR_SIZE)
        self._cover = CoverAhead()
        self._parts = {"similar": self._analogues, "cover": self._cover.regression}
        self.restart()

    def restart(self) -> None:
        self._time_s = -np.inf
        self._sampler = RingSampler()
        self._analogues.restart()
        self._cover.restart()

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if (view := inputs.view) is None:
            return None
        if not 0 <= view.time_s - self._time_s < _EVERY_S:
            self._time_s = view.time_s
            statistics = self._sampler.sample_rings(inputs, view)
            rollout = roll_out(self._network, statistics.rings[None], statistics.start[None])
            near = np.stack([rollout.index[0], rollout.p_occluded[0], np.ones(len(LEADS_S))])
            beyond = self._analogues.outcome(view.time_s, statistics.descriptor)
            self._table = np.hstack([near, beyond]) * [[1], [1], [view.quality]]
            cover = float(np.interp(COVER_LEAD_S, LEADS_S, rollout.cover[0]))
            self._growth = self._cover.growth(view.time_s, view.cover, cover, statistics.coming)
        since_s = inputs.since_s(self._time_s)
        known_s = np.append(LEADS_S, analogues.LEADS_S)
        index, p_occluded, confidence = (np.interp(since_s, known_s, row) for row in self._table)
        confidence *= np.minimum(since_s / LEADS_S[0], 1)
        return IndexForecast(index, p_occluded, confidence, cover_ahead=float(np.clip(view.cover + self._growth, 0, 1)))

    def update(self, observation: Observation) -> None:
        self._analogues.update(observation)
