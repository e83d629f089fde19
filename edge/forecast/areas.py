"""What the shadows on the ground will bring to each of the plant's areas, and to the whole map."""

import numpy as np

from edge.arrays import Floats, Grid
from edge.forecast import beam
from edge.forecast.recent import OCCLUDED_BELOW
from edge.forecast.result import AreaOutlook, Shadows
from edge.forecast.shadow import SAMPLES, known_mean, patches_at
from edge.shadow.view import GroundView, Light
from edge.sky.sun import SunPath

AREA_LEADS_S = np.arange(0.0, 121, 10)


def shadows(view: GroundView, time_s: float, sun: SunPath) -> Shadows:
    """How they move, and what they will bring to each area. `sun` is at the `AREA_LEADS_S`."""
    velocity, light = view.drift.velocity if view.drift.is_found else None, view.light
    lead_s = AREA_LEADS_S + (time_s - view.time_s)
    areas = {name: _area(light, corners_m, lead_s, sun) for name, corners_m in view.areas.items()} if light else {}
    return Shadows(velocity, AREA_LEADS_S, areas, mapped=bool(light))


def index_maps(light: Light, lead_s: Floats) -> Grid:
    """The whole map at each lead: (leads, size, size), NaN where unknown, as all is until the motion is found."""
    maps = np.array([light.ahead(light.terrain.places_m, each_s) for each_s in lead_s])
    maps[(lead_s > 0) & (not light.drift.is_found)] = np.nan
    return maps


def _area(light: Light, corners_m: Floats, lead_s: Floats, sun: SunPath) -> AreaOutlook:
    places_m = light.terrain.places_m[light.terrain.inside(corners_m)]
    patches = patches_at(light, places_m[((np.arange(SAMPLES) + 0.5) / SAMPLES * len(places_m)).astype(int)], lead_s)
    index, known = known_mean(patches)
    dni, shaded = (
        known_mean(beam.split(patches.T, sun)[0].T)[0],
        known_mean(np.heaviside(OCCLUDED_BELOW - patches, 0))[0],
    )
    return AreaOutlook(*(np.where(known >= 0.5, each, np.nan) for each in (index * sun.ghi_clear, dni, shaded)))
