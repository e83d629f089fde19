"""The `shadow` forecaster: the shadows on the ground move on as they are (Kuhn et al. 2019).

Their velocity is uncertain and their edges change, so the light that will reach a place is that of a patch upwind,
which widens with the lead.
"""

import math

import numpy as np

from edge.nowcast.arrays import Floats, Grid, expit
from edge.nowcast.forecasters.interface import CAMERA_REACH_S, ForecastInputs, IndexForecast
from edge.nowcast.ground.view import IrradianceMap
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW

_CHANGE_MS = 0.8  # How fast an edge strays from where the wind alone would take it.
_SOFTNESS = 0.06  # How far the map's index may be from the pyranometer's.
_MISS_FADES_S = 15.0
_LIFE_S = 600.0  # After this a shadow has little left of its shape.
SAMPLES = 128
_ORDER = np.arange(SAMPLES) + 0.5
_RADII, _BEARINGS = np.sqrt(-2 * np.log(_ORDER / SAMPLES)), _ORDER * math.pi * (3 - math.sqrt(5))
_SCATTER = (_RADII * np.array([np.cos(_BEARINGS), np.sin(_BEARINGS)])).T[np.arange(SAMPLES) * 49 % SAMPLES]
"""A standard normal distribution in two dimensions, as evenly spread points in no order."""


class ShadowForecaster:
    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if not (inputs.ground and (irradiance := inputs.ground.irradiance)):
            return None
        near = inputs.lead_s <= CAMERA_REACH_S
        age_s = inputs.time_s - inputs.ground.time_s
        patches = patches_at(irradiance, np.zeros(2), inputs.lead_s[near] + age_s)
        if (recent := inputs.recent) and np.isfinite(patches[0]).all():  # The pyranometer knows the present better.
            since_s = inputs.lead_s[near, None] + (inputs.time_s - recent.time_s)
            patches += (recent.index - patches[0].mean()) * np.exp(-since_s / _MISS_FADES_S)
        index, known = known_mean(patches)
        p_occluded, _ = known_mean(occlusion(patches))
        confidence = known * irradiance.quality * np.exp(-((inputs.lead_s[near] / _LIFE_S) ** 2))
        beyond = 0, len(near) - len(index)
        return IndexForecast(np.pad(index, beyond), np.pad(p_occluded, beyond), np.pad(confidence, beyond))


def occlusion(index: Grid) -> Grid:
    """The chance that a pyranometer would find the sun covered, where the map has this index."""
    return expit((OCCLUDED_BELOW - index) / _SOFTNESS)


def patches_at(irradiance: IrradianceMap, places_m: Floats, lead_s: Floats) -> Grid:
    """What may reach a place (2,), or each of `SAMPLES` places, by lead: (leads, `SAMPLES`)."""
    stray = np.linalg.cholesky(irradiance.motion.covariance + _CHANGE_MS**2 * np.eye(2))
    ahead_s = lead_s[:, None, None]
    return irradiance.ahead(
        places_m + _SCATTER @ stray.T * ahead_s + _SCATTER * irradiance.terrain.pixel_m / 4, ahead_s
    )


def known_mean(patches: Floats) -> tuple[Floats, Floats]:
    """The mean of what is known in each patch, and the share that is."""
    known = np.isfinite(patches).sum(axis=1)
    return np.nansum(patches, axis=1, dtype=float) / np.maximum(known, 1), known / patches.shape[1]
