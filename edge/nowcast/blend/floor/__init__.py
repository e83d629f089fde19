"""The floor: the level that the sun stays above throughout a window of time, at a stated risk.

Quantiles of single leads do not give it, since a window offers many chances of a dip. So a small network turns the
distribution into the probability that the window's minimum falls below each of many levels.
"""

from dataclasses import dataclass

import numpy as np

from edge.config.sections import Dispatch
from edge.nowcast.arrays import Floats, bounded, expit, logit
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.floor.features import SHARES, RecentLows, Window
from edge.nowcast.blend.floor.record import FloorRecord
from edge.nowcast.forecasters.interface import ForecastInputs, within
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import RecentStatistics
from models.dense import shipped

LOG_ODDS_PER_OUTPUT = 4.0
COMPARED_RISKS = (0.005, 0.01, 0.05, 0.2)
"""A floor is given for each of these too, so that a site can see what another risk would have cost."""

_LEAST_TAIL_WEIGHT = 0.2
_UNVERIFIED_CHANCES = 4.0
"""With no sensor to check the floor, a window is taken to offer this many chances of a dip."""


@dataclass(frozen=True)
class Floors:
    """The floor's clear-sky `index` at each of the `risks`, of which the first is the configured one."""

    risks: Floats
    index: Floats


class FloorModel:
    def __init__(self, settings: Dispatch) -> None:
        self._window_s = settings.window_s
        self._risks = np.array([settings.risk, *COMPARED_RISKS])
        self.lows = RecentLows()
        self.record = FloorRecord(settings.window_s, self._risks)
        self.in_the_dark = Floors(self._risks, 0 * self._risks)

    def forecast(
        self, inputs: ForecastInputs, recent: RecentStatistics, mixture: Mixture, camera: CameraForecast
    ) -> Floors:
        window = Window(inputs, recent, mixture, self._window_s)
        log_odds = LOG_ODDS_PER_OUTPUT * shipped("floor")(window.network_input(camera, self.lows))[:, 0]
        log_odds = np.maximum(log_odds + self.record.caution(inputs.has_a_camera)[:, None], _least_log_odds(window))
        # A lower level cannot be the likelier to be crossed. Where two disagree, the more cautious one holds.
        rising = np.maximum.accumulate(log_odds[:, ::-1], axis=1)
        shares = [
            np.interp(logit(risk), row, SHARES[::-1], left=0) for risk, row in zip(self._risks, rising, strict=True)
        ]
        index = recent.index * np.array(shares)
        self.record.open(inputs.time_s, index, with_camera=inputs.has_a_camera)
        return Floors(self._risks, index)

    def unverified(self, lead_s: Floats, mixture: Mixture) -> Floors:
        """The floors when there is no reading to start from."""
        risks, places = np.unique(self._risks, return_inverse=True)
        quantiles = mixture.at(within(lead_s, self._window_s)).quantiles(risks / _UNVERIFIED_CHANCES)
        return Floors(self._risks, quantiles.min(axis=1)[places])

    def update(self, observation: Observation) -> None:
        self.lows.add(observation)
        self.record.update(observation)

    def restart(self) -> None:
        self.lows = RecentLows()
        self.record.restart()


def _least_log_odds(window: Window) -> Floats:
    """The minimum falls below a level at least as often as any single lead does.

    So the first cloud that the camera sees lowers the floor, however long the sky has been clear. The distribution's
    tail below the usual shade is longer than that of real shade, and counts for less.
    """
    in_the_shade = expit((window.levels - window.mixture.shaded[-1]) / window.mixture.shaded_scale[-1])
    return logit(bounded(window.p_below.max(axis=1) * np.maximum(in_the_shade, _LEAST_TAIL_WEIGHT), 1e-6, 1 - 1e-6))
