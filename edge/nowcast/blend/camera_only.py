"""The distribution of the clear-sky index when there is no reading to start from, and none to learn from."""

import numpy as np

from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.distribution import GROUND_WEIGHT
from edge.nowcast.forecasters.interface import Answers, Evidence, ForecastInputs
from edge.nowcast.forecasters.mixture import Mixture

_COVER_CONFIDENCE = 0.2
"""The forecasters that track clouds count by their confidence, against this much for the plain cloud cover."""
_PICTURE_WEIGHT = ((0, 60), (1, 0.6))
"""By lead, the weight of the irradiance that is read from the picture. It knows the present best."""


def camera_only_mixture(inputs: ForecastInputs, answers: Answers, camera: CameraForecast) -> Mixture:
    """The forecasters that track clouds give the odds. The picture itself says how much light there is."""
    share = camera.confidence / (camera.confidence + _COVER_CONFIDENCE * camera.trackability)
    p_occluded = camera.cover + share * (camera.p_occluded - camera.cover)
    if ground := answers.first(Evidence.GROUND_SHADOWS):
        p_occluded += GROUND_WEIGHT * ground.confidence * (ground.p_occluded - p_occluded)
    mixture = Mixture.usual(p_occluded, inputs.levels)
    if picture := answers.first(Evidence.PICTURE_BRIGHTNESS):
        weight = picture.confidence**2 * np.interp(inputs.lead_s, *_PICTURE_WEIGHT)
        mixture = mixture.with_mean(mixture.mean + weight * (picture.index - mixture.mean))
    return mixture.with_mean(mixture.mean + ground.confidence * (ground.index - mixture.mean)) if ground else mixture
