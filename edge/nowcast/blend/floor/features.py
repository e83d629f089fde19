"""What the floor's network is told about a window of time. After a change, run `sunward train floor`."""

import math

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.forecasters.interface import ForecastInputs, within
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, RecentStatistics

SHARES = 1 - np.concatenate([np.geomspace(0.005, 0.12, 8), np.linspace(0.16, 0.99, 21)])
"""The levels that are tried, as falling shares of the present one."""

_MINUTES_KEPT = 180
_LONGEST_SPELL_S = 7200.0
_GAP_S = 600.0
_DARKEST = 0.01


class RecentLows:
    """The lowest index of each of the last minutes, the latest first, and how long the sun has been out."""

    def __init__(self) -> None:
        self._lows = np.full(_MINUTES_KEPT, np.inf)
        self._time_s = 0.0
        self.sunny_for_s = 0.0
        self.step_s = 5.0

    def add(self, observation: Observation) -> None:
        if minutes := int(observation.time_s // 60 - self._time_s // 60):
            self._lows = np.roll(self._lows, minutes % _MINUTES_KEPT)
            self._lows[:minutes] = np.inf
        self._lows[0] = min(self._lows[0], observation.index)
        waited_s = observation.time_s - self._time_s
        is_broken = observation.index < OCCLUDED_BELOW or waited_s > _GAP_S
        self.sunny_for_s = 0.0 if is_broken else min(self.sunny_for_s + waited_s, _LONGEST_SPELL_S)
        self._time_s = observation.time_s
        self.step_s = observation.step_s

    def lowest(self, minutes: int = _MINUTES_KEPT) -> float:
        return float(self._lows[:minutes].min())


class Window:
    """The distribution over the next `window_s`. `p_below` (levels, leads) is the probability under each level."""

    def __init__(self, inputs: ForecastInputs, recent: RecentStatistics, mixture: Mixture, window_s: float) -> None:
        self._inputs = inputs
        self._recent = recent
        self._window_s = window_s
        self._leads = within(inputs.lead_s, window_s)
        self.mixture = mixture.at(self._leads)
        self.levels = max(recent.index, _DARKEST) * SHARES
        self.p_below = self.mixture.cdf(self.levels[:, None])

    def network_input(self, camera: CameraForecast, lows: RecentLows) -> Floats:
        """A row for each level."""
        by_level = self._of_the_levels(lows)
        shared = np.concatenate([self._of_the_past(lows), self._of_the_camera(camera)])
        return np.hstack([by_level, np.tile(shared, (len(SHARES), 1))], dtype=np.float32)

    def _of_the_levels(self, lows: RecentLows) -> Floats:
        def over(index: float) -> Floats:
            return np.log(self.levels / max(index, _DARKEST))

        deepest = lows.lowest()
        has_seen_shade = deepest < OCCLUDED_BELOW
        return np.column_stack(
            [
                np.log(1 - SHARES) / 2 + 1,
                np.log(SHARES) / 2,
                2 * self.levels - 1,
                _log_odds(self.p_below.max(axis=1), 0.001),
                _log_odds(self.p_below.mean(axis=1), 0.001),
                np.tanh(2 * over(lows.lowest(6))),
                np.tanh(2 * over(lows.lowest(30))),
                np.tanh(2 * over(self._inputs.levels.shaded)),
                np.tanh(2 * over(deepest)) * has_seen_shade,
                np.tanh(8 * over(deepest)) * has_seen_shade,
            ]
        )

    def _of_the_past(self, lows: RecentLows) -> Floats:
        recent = self._recent
        return np.hstack(
            [
                math.log(self._window_s / 120),
                math.log(min(max(lows.step_s, 5), 60) / 15) / 2,
                2 * self._inputs.sun.direction[0, 2] - 1,
                2 * recent.index - 1.5,
                np.tanh(4 * (np.array(recent.means) - recent.index)),
                _log_odds(np.array([*recent.occluded_means[1:], self.mixture.p_occluded.max()]), 0.01),
                np.log(np.array([*recent.variability, recent.transition_rate / 3]) / 0.03 + 0.05) / 2.5,
                math.log1p(lows.sunny_for_s / 60) / 2 - 1,
                lows.lowest() < OCCLUDED_BELOW,
            ]
        )

    def _of_the_camera(self, camera: CameraForecast) -> Floats:
        p_occluded = camera.p_occluded[self._leads]
        twice_as_far = camera.p_occluded[within(self._inputs.lead_s, 2 * self._window_s)]
        seen = np.array([p_occluded.max(), p_occluded.mean(), twice_as_far.mean(), camera.cover])
        return camera.confidence[self._leads].mean() * np.append(1, _log_odds(seen, 0.005))


def _log_odds(probability: Floats, margin: float) -> Floats:
    """They are scaled to about 1, and the `margin` keeps them finite."""
    return np.log((probability + margin) / (1 + margin - probability)) / 4
