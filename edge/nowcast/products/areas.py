"""What the shadows on the ground will bring to each of the plant's areas, and to the whole map."""

import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.shadow import SAMPLES, known_mean, patches_at
from edge.nowcast.ground.view import GroundView, IrradianceMap
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.products.decomposition import dni_dhi
from edge.nowcast.products.forecast import AreaForecast, GroundForecast
from edge.nowcast.solar.sun import SunPath

AREA_LEADS_S = np.arange(0.0, 121, 10)


def forecast_areas(view: GroundView, time_s: float, sun: SunPath) -> GroundForecast:
    """How the shadows move, and what they will bring to each area. `sun` is at the `AREA_LEADS_S`."""
    velocity = view.motion.velocity if view.motion.is_found else None
    irradiance = view.irradiance
    lead_s = AREA_LEADS_S + (time_s - view.time_s)
    areas = (
        {name: _area(irradiance, corners_m, lead_s, sun) for name, corners_m in view.areas.items()}
        if irradiance
        else {}
    )
    return GroundForecast(velocity, AREA_LEADS_S, areas, mapped=bool(irradiance))


def index_maps(irradiance: IrradianceMap, lead_s: Floats) -> Grid:
    """The whole map at each lead: (leads, size, size), NaN where unknown, as all is until the motion is found."""
    maps = np.array([irradiance.ahead(irradiance.terrain.places_m, each_s) for each_s in lead_s])
    if not irradiance.motion.is_found:
        maps[lead_s > 0] = np.nan
    return maps


def _area(irradiance: IrradianceMap, corners_m: Floats, lead_s: Floats, sun: SunPath) -> AreaForecast:
    places_m = irradiance.terrain.places_m[irradiance.terrain.inside(corners_m)]
    patches = patches_at(
        irradiance, places_m[((np.arange(SAMPLES) + 0.5) / SAMPLES * len(places_m)).astype(int)], lead_s
    )
    index, known = known_mean(patches)
    dni = known_mean(dni_dhi(patches.T, sun)[0].T)[0]
    shaded = known_mean(np.heaviside(OCCLUDED_BELOW - patches, 0))[0]
    return AreaForecast(*(np.where(known >= 0.5, each, np.nan) for each in (index * sun.ghi_clear, dni, shaded)))
