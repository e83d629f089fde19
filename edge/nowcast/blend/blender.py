"""Turn the forecasters' answers into one forecast of the clear-sky index, with whatever devices are working."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.camera_only import camera_only_mixture
from edge.nowcast.blend.distribution import DistributionModel
from edge.nowcast.blend.drop_probability import NO_DROP, Drop, DropProbability
from edge.nowcast.blend.priors import Priors
from edge.nowcast.blend.quantiles import QuantileCalibration
from edge.nowcast.forecasters.interface import Answers, ForecastInputs
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.fixed_shadows import ExpectedShadow
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, IndexLevels
from edge.nowcast.learning.state import Learner, State, merged_state, restore_parts


@dataclass(frozen=True)
class BlendedForecast:
    """The clear-sky index by lead: its distribution, and its `quantiles` by percent."""

    mixture: Mixture
    quantiles: dict[int, Floats]
    drop: Drop

    def under(self, shadow: ExpectedShadow | None) -> Self:
        """As a sensor in that fixed shadow will read it. The drop is left alone: it warns of clouds."""
        if shadow is None:
            return self
        sunny, shaded = shadow.cast(self.mixture.sunny), shadow.cast(self.mixture.shaded)
        p_occluded = np.where(sunny < OCCLUDED_BELOW, 1, self.mixture.p_occluded)
        shaded += (p_occluded - self.mixture.p_occluded) * (sunny - shaded)  # So that the mean is not moved.
        return replace(
            self,
            mixture=Mixture(p_occluded, sunny, self.mixture.sunny_scale, shaded, self.mixture.shaded_scale),
            quantiles={percent: shadow.cast(index, percent) for percent, index in self.quantiles.items()},
        )


class Blender:
    def __init__(self, config: Config, priors: Priors, penalty_scale: float = 1.0) -> None:
        """Every ridge penalty is multiplied by `penalty_scale`. Training raises it, to hold the priors still."""
        self._quantiles = QuantileCalibration(sorted({5, 50, 95, *config.forecast.quantiles}))
        self.distribution = DistributionModel(priors, penalty_scale)
        self.drop = DropProbability(config.alert, priors, penalty_scale)
        self._parts: dict[str, Learner] = {
            **self.distribution.regressions,
            "intervals": self._quantiles,
            "drop": self.drop,
        }
        self._night: tuple[object, BlendedForecast] | None = None

    def blend(self, inputs: ForecastInputs, answers: Answers, camera: CameraForecast) -> BlendedForecast:
        if inputs.recent:
            mixture = self.distribution.mixture(inputs, inputs.recent, answers, camera)
            quantiles = self._quantiles.calibrated(inputs.time_s, inputs.lead_s, mixture)
        else:
            mixture = camera_only_mixture(inputs, answers, camera)
            quantiles = self._quantiles.uncalibrated(mixture)
        return BlendedForecast(mixture, quantiles, self.drop.forecast(inputs, mixture, camera))

    def at_night(self, lead_s: Floats, levels: IndexLevels, usual_occlusion: float) -> BlendedForecast:
        """The hour ahead may reach past sunrise, and all that is known of it is the day before."""
        known = len(lead_s), levels, usual_occlusion
        if not self._night or self._night[0] != known:
            mixture = Mixture.usual(np.full(len(lead_s), usual_occlusion), levels)
            self._night = known, BlendedForecast(mixture, self._quantiles.uncalibrated(mixture), NO_DROP)
        return self._night[1]

    def without_the_sensor(self, inputs: ForecastInputs, answers: Answers, camera: CameraForecast) -> BlendedForecast:
        """With no camera either, sun and shade are equally likely."""
        mixture = camera_only_mixture(inputs, answers, camera)
        return BlendedForecast(mixture, self._quantiles.uncalibrated(mixture), NO_DROP)

    def update(self, observation: Observation) -> None:
        for part in (self.distribution, self._quantiles, self.drop):
            part.update(observation)

    def restart(self) -> None:
        """Forget the forecasts that are still to be verified, but not what earlier ones taught."""
        for part in (self.distribution, self._quantiles, self.drop):
            part.restart()

    def get_state(self) -> State:
        return merged_state(self._parts)

    def set_state(self, state: State) -> None:
        restore_parts(state, self._parts)
