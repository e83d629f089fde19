"""The `history` forecaster: the hour ahead from the pyranometer alone.

A network, trained on years from other sites, is shown the last two hours and this site's own climate. It gives the
whole distribution of the index at each lead.
"""

import math
from functools import lru_cache

import numpy as np

from edge.nowcast.arrays import Floats, bounded, expit, finite
from edge.nowcast.forecasters.history.climate import Climate
from edge.nowcast.forecasters.history.past import PAST_S, described, minute_means
from edge.nowcast.forecasters.interface import ForecastInputs, IndexForecast
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import MAX_INDEX, IndexLevels, RecentStatistics
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.learning.state import State
from models.dense import Dense

LEADS_S = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60]) * 60.0
OUTPUTS = 5
"""For each lead: the logit of a covered sun; then the mean and the log scale of the index in sun, and in shade."""

_CLOSEST_S = 4.0
_ROOM = int(PAST_S / _CLOSEST_S) + 2
_LOG_SCALES = (-7.0, -1.0)


class HistoryForecaster:
    def __init__(self, network: Dense) -> None:
        self._network = network
        self._climate = Climate()
        self._record = np.zeros((2, 2 * _ROOM))  # Times, and the integral of the index up to each.
        self.restart()

    def restart(self) -> None:
        self._count = 0
        self._lately = 0.0

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if not (recent := inputs.recent):
            return None
        outputs = self._network(self.network_input(inputs, recent)).reshape(-1, OUTPUTS) + start(recent, inputs.levels)
        to_leads, confidence = _by_lead(inputs.since_s(recent.time_s).tobytes())
        mixture = mixture_of(to_leads(finite(outputs, "the forecast from the history")))
        return IndexForecast(mixture.mean, mixture.p_occluded, confidence, mixture)

    def network_input(self, inputs: ForecastInputs, recent: RecentStatistics) -> Floats:
        """The network's input, each of order one."""
        times_s, integral = self._record[:, : self._count]
        minutes, known_s = minute_means(times_s, integral, recent.index)
        past = described(minutes, recent.index, inputs.levels)
        up_now = inputs.sun.direction.item(0, 2)
        up_later = inputs.sun.direction.item(-1, 2)
        sun = 3 * up_now - 1.5, 6 * (up_later - up_now), math.exp(-6 * up_now), math.exp(-6 * max(up_later, 0))
        parts = past, (1 - known_s / PAST_S, *sun), self._climate.features(recent.time_s)
        return np.concatenate(parts, dtype=np.float32)

    def update(self, observation: Observation) -> None:
        last_s, integral = self._record[:, self._count - 1].tolist()
        if not self._count or observation.time_s - last_s > PAST_S:
            last_s, integral = self._record[:, 0] = observation.time_s - max(observation.step_s, _CLOSEST_S), 0
            self._count = 1
            self._lately = observation.index
        # The change is from a mean over about a minute, so that it depends little on the cadence.
        self._climate.add(observation, abs(observation.index - self._lately))
        self._lately += min(observation.step_s / 60, 1) * (observation.index - self._lately)
        if observation.time_s - last_s >= _CLOSEST_S:
            if self._count == 2 * _ROOM:
                self._record[:, :_ROOM] = self._record[:, _ROOM:]
                self._count = _ROOM
            self._record[:, self._count] = (
                observation.time_s,
                integral + observation.index * (observation.time_s - last_s),
            )
            self._count += 1

    def get_state(self) -> State:
        return self._climate.get_state()

    def set_state(self, state: State) -> None:
        self._climate.set_state(state)


@lru_cache(maxsize=1)
def _by_lead(since_s: bytes) -> tuple[Resampler, Floats]:
    """The way from the network's leads to these, and its confidence at each. It has seen no data under a minute."""
    wanted_s = np.frombuffer(since_s)
    return Resampler(LEADS_S, wanted_s), np.minimum(wanted_s / LEADS_S[0], 1) ** 2


def start(recent: RecentStatistics, levels: IndexLevels) -> Floats:
    """What the network's outputs are added to: the sun as it is, at the level that it has."""
    sunny, shaded = (levels.sunny, recent.index) if recent.occluded else (recent.index, levels.shaded)
    return np.array([2.0 * recent.occluded - 1, sunny, -3, shaded, -3])


def mixture_of(outputs: Floats) -> Mixture:
    """The mixture that `outputs` (..., OUTPUTS) describe."""
    log_odds, sunny, sunny_log_scale, shaded, shaded_log_scale = (outputs[..., n] for n in range(OUTPUTS))
    return Mixture(
        expit(log_odds),
        bounded(sunny, 0.0, MAX_INDEX),
        np.exp(bounded(sunny_log_scale, *_LOG_SCALES)),
        bounded(shaded, 0.0, MAX_INDEX),
        np.exp(bounded(shaded_log_scale, *_LOG_SCALES)),
    )
