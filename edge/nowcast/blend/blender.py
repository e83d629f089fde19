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
from edge.nowcast.blend.floor import FloorModel, Floors
from edge.nowcast.blend.priors import Priors
from edge.nowcast.blend.width import WidthCalibration, with_clear_sky_error
from edge.nowcast.forecasters.interface import Answers, ForecastInputs
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.fixed_shadows import ExpectedShadow
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.learning.state import CompositeLearner
from edge.nowcast.solar.almanac import extraterrestrial_wm2

_BELOW_THE_TOP = 0.98  # Even the clearest air takes this much.
_ENHANCEMENT = (0, 600), (0.3, 0)
"""By lead, how far the index may pass the top of the air's. The edge of a cloud does that, but only for minutes."""


@dataclass(frozen=True)
class BlendedForecast:
    """The clear-sky index by lead: its distribution, and what follows from that. `quantiles` go by percent."""

    mixture: Mixture
    quantiles: dict[int, Floats]
    drop: Drop
    floors: Floors

    def under(self, shadow: ExpectedShadow | None, window: slice) -> Self:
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
            floors=replace(self.floors, index=shadow.cast(self.floors.index[:, None], 0)[:, window].min(axis=1)),
        )


class Blender(CompositeLearner):
    def __init__(self, config: Config, priors: Priors, penalty_scale: float = 1.0) -> None:
        """Every ridge penalty is multiplied by `penalty_scale`. Training raises it, to hold the priors still."""
        self._percents = sorted({5, 50, 95, *config.forecast.quantiles})
        self._width = WidthCalibration()
        self.floor = FloorModel(config.dispatch)
        self.distribution = DistributionModel(priors, penalty_scale)
        self.drop = DropProbability(config.alert, priors, penalty_scale)
        self._parts = {
            **self.distribution.regressions,
            "intervals": self._width,
            "floor": self.floor.record,
            "drop": self.drop,
        }

    def blend(self, inputs: ForecastInputs, answers: Answers, camera: CameraForecast) -> BlendedForecast:
        if not (recent := inputs.recent):
            uncalibrated = camera_only_mixture(inputs, answers, camera)
            blended = self._unverified(inputs, uncalibrated)
        else:
            uncalibrated = self.distribution.mixture(inputs, recent, answers, camera)
            mixture = self.calibrated(inputs, uncalibrated)
            floors = self.floor.forecast(inputs, recent, mixture, camera)
            blended = BlendedForecast(mixture, self._quantiles(inputs, mixture), NO_DROP, floors)
        # The drop has a calibration of its own, to which a width that varies would only add noise.
        return replace(blended, drop=self.drop.forecast(inputs, uncalibrated, blended.mixture.p_covered, camera))

    def calibrated(self, inputs: ForecastInputs, mixture: Mixture) -> Mixture:
        mixture = with_clear_sky_error(mixture, inputs.lead_s, inputs.sun.ghi_clear)
        return self._width.calibrated(inputs.time_s, inputs.lead_s, mixture)

    def at_night(self, inputs: ForecastInputs, usual_occlusion: float) -> BlendedForecast:
        """The hour ahead may reach past sunrise. All that is known of it is the day before, which counts for half."""
        p_occluded = np.full(len(inputs.lead_s), (usual_occlusion + 0.5) / 2)
        return self._unverified(inputs, Mixture.usual(p_occluded, inputs.levels))

    def without_the_sensor(self, inputs: ForecastInputs, answers: Answers, camera: CameraForecast) -> BlendedForecast:
        """With no camera either, sun and shade are equally likely."""
        return self._unverified(inputs, camera_only_mixture(inputs, answers, camera))

    def _unverified(self, inputs: ForecastInputs, mixture: Mixture) -> BlendedForecast:
        if not inputs.sun.ghi_clear.any():  # All the hour is dark, so there is nothing to work out.
            return BlendedForecast(
                mixture, dict.fromkeys(self._percents, mixture.mean), NO_DROP, self.floor.in_the_dark
            )
        mixture = with_clear_sky_error(mixture, inputs.lead_s, inputs.sun.ghi_clear)
        floors = self.floor.unverified(inputs.lead_s, mixture)
        return BlendedForecast(mixture, self._quantiles(inputs, mixture), NO_DROP, floors)

    def _quantiles(self, inputs: ForecastInputs, mixture: Mixture) -> dict[int, Floats]:
        """None passes the light at the top of the air, unless the mean does."""
        sun = inputs.sun
        top = extraterrestrial_wm2(inputs.time_s) * sun.direction[:, 2] / np.maximum(sun.ghi_clear, 1)
        ceiling = np.maximum(_BELOW_THE_TOP * top, mixture.mean) + np.interp(inputs.lead_s, *_ENHANCEMENT)
        quantiles = np.minimum(mixture.quantiles(np.array(self._percents) / 100), ceiling)
        return dict(zip(self._percents, quantiles, strict=True))

    def update(self, observation: Observation) -> None:
        for part in (self.distribution, self._width, self.drop, self.floor):
            part.update(observation)

    def restart(self) -> None:
        """Forget the forecasts that are still to be verified, but not what earlier ones taught."""
        for part in (self.distribution, self._width, self.drop, self.floor):
            part.restart()
