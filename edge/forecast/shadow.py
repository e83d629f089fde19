"""The `shadow` forecaster: the shadows on the ground move on as they are (Kuhn et al. 2019).

Their velocity is in doubt and their edges change, so the light that will reach a place is that of a patch upwind,
which widens with the lead.
"""

import math

import numpy as np
from scipy.special import expit

from edge.arrays import Floats, Grid
from edge.forecast import beam
from edge.forecast.recent import OCCLUDED_BELOW
from edge.forecast.result import AreaOutlook, Shadows
from edge.forecast.scene import CAMERA_REACH_S, Outlook, Scene
from edge.shadow.view import GroundView, Light
from edge.sky.sun import SunPath

MAP_REACH_S = 120
AREA_LEADS_S = np.arange(0.0, MAP_REACH_S + 1, 10)

_CHANGE_MS = 0.8  # How fast an edge strays from where the wind alone would take it.
_SOFTNESS = 0.06  # How far the map's index may be from the pyranometer's.
_MISS_FADES_S = 15.0
_LIFE_S = 600.0  # After this a shadow has little left of its shape.
_SAMPLES = 128
_ORDER = np.arange(_SAMPLES) + 0.5
_RADII, _BEARINGS = np.sqrt(-2 * np.log(_ORDER / _SAMPLES)), _ORDER * math.pi * (3 - math.sqrt(5))
_SCATTER = (_RADII * np.array([np.cos(_BEARINGS), np.sin(_BEARINGS)])).T[np.arange(_SAMPLES) * 49 % _SAMPLES]
"""A standard normal distribution in two dimensions, as evenly spread points in no order."""


class Shadow:
    def forecast(self, scene: Scene) -> Outlook | None:
        if not (scene.ground and (light := scene.ground.light)):
            return None
        near, age_s = scene.lead_s <= CAMERA_REACH_S, scene.time_s - scene.ground.time_s
        patches = _patches(light, np.zeros(2), scene.lead_s[near] + age_s)
        if (recent := scene.recent) and np.isfinite(patches[0]).all():  # The pyranometer knows the present better.
            since_s = scene.lead_s[near, None] + (scene.time_s - recent.time_s)
            patches += (recent.index - patches[0].mean()) * np.exp(-since_s / _MISS_FADES_S)
        (index, known), (p_occluded, _) = _mean(patches), _mean(occlusion(patches))
        confidence = known * light.quality * np.exp(-((scene.lead_s[near] / _LIFE_S) ** 2))
        beyond = 0, len(near) - len(index)
        return Outlook(np.pad(index, beyond), np.pad(p_occluded, beyond), np.pad(confidence, beyond))


def shadows(view: GroundView, time_s: float, sun: SunPath) -> Shadows:
    """How they move, and what they will bring to each area. `sun` is at the `AREA_LEADS_S`."""
    velocity, light = view.drift.velocity if view.drift.is_found else None, view.light
    lead_s = AREA_LEADS_S + (time_s - view.time_s)
    areas = {name: _area(light, corners_m, lead_s, sun) for name, corners_m in view.areas.items()} if light else {}
    return Shadows(velocity, AREA_LEADS_S, areas, mapped=bool(light))


def expected(light: Light, place_m: Floats, lead_s: Floats) -> tuple[Floats, Floats]:
    """By lead, the mean index that will reach a place, and the share of what may reach it that is in view."""
    return _mean(_patches(light, place_m, lead_s))


def occlusion(index: Grid) -> Grid:
    """The chance that a pyranometer would find the sun covered, where the map has this index."""
    return expit((OCCLUDED_BELOW - index) / _SOFTNESS)


def index_maps(light: Light, lead_s: Floats) -> Grid:
    """The whole map at each lead: (leads, size, size), NaN where unknown, as all is until the motion is found."""
    maps = np.array([light.ahead(light.terrain.places_m, each_s) for each_s in lead_s])
    maps[(lead_s > 0) & (not light.drift.is_found)] = np.nan
    return maps


def _area(light: Light, corners_m: Floats, lead_s: Floats, sun: SunPath) -> AreaOutlook:
    places_m = light.terrain.places_m[light.terrain.inside(corners_m)]
    patches = _patches(light, places_m[(_ORDER / _SAMPLES * len(places_m)).astype(int)], lead_s)
    index, known = _mean(patches)
    dni, shaded = _mean(beam.split(patches.T, sun)[0].T)[0], _mean(np.heaviside(OCCLUDED_BELOW - patches, 0))[0]
    return AreaOutlook(*(np.where(known >= 0.5, each, np.nan) for each in (index * sun.ghi_clear, dni, shaded)))


def _patches(light: Light, places_m: Floats, lead_s: Floats) -> Grid:
    """What may reach a place (2,), or each of `_SAMPLES` places, by lead: (leads, `_SAMPLES`)."""
    stray = np.linalg.cholesky(light.drift.covariance + _CHANGE_MS**2 * np.eye(2))
    ahead_s = lead_s[:, None, None]
    return light.ahead(places_m + _SCATTER @ stray.T * ahead_s + _SCATTER * light.terrain.pixel_m / 4, ahead_s)


def _mean(patches: Floats) -> tuple[Floats, Floats]:
    """Of what is known in each patch, and the share that is."""
    known = np.isfinite(patches).sum(axis=1)
    return np.nansum(patches, axis=1, dtype=float) / np.maximum(known, 1), known / patches.shape[1]
