"""What the clouds in the sky camera's map will bring to each of the plant's areas, once their height is known."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge.config.cameras import Area
from edge.config.sections import Site
from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.shadow import known_mean
from edge.nowcast.ground.terrain import corners_in_metres
from edge.nowcast.irradiance.statistics import IndexLevels
from edge.nowcast.products.areas import AREA_LEADS_S
from edge.nowcast.products.decomposition import dni_dhi
from edge.nowcast.products.forecast import AreaForecast, GroundForecast
from edge.nowcast.sky.plane import PIXEL
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import SunPath

_SIDE = 12  # Each area is sampled on a grid with this many points on a side.
_LEAST_KNOWN = 0.3
_BLUR_PX = 1.5  # For the error of the height, and for edges that change.


class SkyAreas:
    def __init__(self, areas: Sequence[Area], site: Site) -> None:
        self._places_m = {area.name: _points_inside(corners_in_metres(area, site)) for area in areas}

    def forecast(
        self, view: SkyView | None, height_m: float | None, time_s: float, sun: SunPath, levels: IndexLevels
    ) -> GroundForecast:
        """`sun` is at the `AREA_LEADS_S`. A place's offset from the unit is its cloud's from the sun."""
        if view is None or height_m is None:
            return GroundForecast(None, AREA_LEADS_S, {}, mapped=False)
        metres_px = (1, -1) / np.array(height_m * PIXEL)
        since_s = AREA_LEADS_S + (time_s - view.time_s)
        upwind_px = view.plane.locate(sun.direction) - since_s[:, None] * view.motion.velocity
        opacity = cv2.GaussianBlur(view.opacity, (0, 0), _BLUR_PX)
        areas = {}
        for name, places_m in self._places_m.items():
            pixels = (upwind_px[:, None] + places_m * metres_px).astype(np.float32)
            cloud, known = (cv2.remap(each, pixels, None, cv2.INTER_LINEAR) for each in (opacity, view.known))
            shaded, share = known_mean(np.where(known > _LEAST_KNOWN, cloud, np.nan))
            sunny_dni, shaded_dni = dni_dhi(np.array([[levels.sunny], [levels.shaded]]), sun)[0]
            values = levels.index(shaded) * sun.ghi_clear, sunny_dni + shaded * (shaded_dni - sunny_dni), shaded
            areas[name] = AreaForecast(*(np.where(share >= 0.5, each, np.nan) for each in values))
        return GroundForecast(view.motion.velocity / metres_px, AREA_LEADS_S, areas, mapped=True)


def _points_inside(corners_m: Floats) -> Floats:
    steps = (np.arange(_SIDE) + 0.5) / _SIDE
    grid = corners_m.min(axis=0) + np.ptp(corners_m, axis=0) * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    inside = [cv2.pointPolygonTest(corners_m.astype(np.float32), point, False) >= 0 for point in grid.tolist()]
    return grid[inside] if any(inside) else corners_m
