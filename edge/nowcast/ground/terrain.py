"""The ground as a north-up map in metres, with the pyranometer in its middle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from edge.config.cameras import Area
from edge.config.sections import Site
from edge.nowcast.arrays import Floats, Grid, Mask
from hal.errors import InputError

_EQUATOR_M, _ECCENTRICITY2 = 6_378_137.0, 0.00669438  # Of WGS 84.


@dataclass(frozen=True)
class Terrain:
    """A square of `size` pixels that reaches `reach_m` in each direction."""

    reach_m: float
    size: int

    @property
    def pixel_m(self) -> float:
        return 2 * self.reach_m / self.size

    @cached_property
    def places_m(self) -> Grid:
        """The position of each pixel: (size, size, 2), east then north."""
        steps = ((np.arange(self.size) + 0.5) * self.pixel_m - self.reach_m).astype(np.float32)
        return np.dstack(np.meshgrid(steps, -steps))

    def locate(self, places_m: Floats) -> Floats:
        """From (..., 2) east and north to x and y."""
        return places_m * np.array([1, -1]) / self.pixel_m + (self.size - 1) / 2

    def inside(self, corners_m: Floats) -> Mask:
        """The pixels of a polygon: at least one, if it lies on the map."""
        corners = np.rint(self.locate(corners_m).clip(0, self.size - 1) * 16).astype(np.int32)
        return cv2.fillPoly(np.zeros((self.size, self.size), np.uint8), [corners], 1, shift=4).view(bool)


def metres(site: Site, places_deg: Sequence[Sequence[float]]) -> Floats:
    """From latitudes and longitudes (N, 2) to east and north of the site, on a sphere that fits the Earth there."""
    sin_latitude = math.sin(math.radians(site.latitude))
    curvature_term = 1 - _ECCENTRICITY2 * sin_latitude**2
    latitude, longitude = np.array(places_deg).T
    turn = np.radians((longitude - site.longitude + 180) % 360 - 180)
    across_m = _EQUATOR_M / math.sqrt(curvature_term) * np.cos(np.radians(latitude))
    along_m = _EQUATOR_M * (1 - _ECCENTRICITY2) / curvature_term**1.5
    bend_m = across_m * (1 - np.cos(turn)) * sin_latitude
    return np.column_stack([across_m * np.sin(turn), along_m * np.radians(latitude - site.latitude) + bend_m])


def outline(area: Area, site: Site, terrain: Terrain) -> Floats:
    """An area's corners in metres."""
    corners_m = corners_in_metres(area, site)
    if (far_m := abs(corners_m).max()) > terrain.reach_m:
        raise InputError(
            f"the area {area.name!r} lies {far_m:,.0f} m from [site], which is off the map; "
            "check its corners, or raise ground.reach_m"
        )
    return corners_m


def corners_in_metres(area: Area, site: Site) -> Floats:
    """An area's corners (N, 2), east and north of the site, however they were configured."""
    return metres(site, area.corners_deg) if area.corners_deg else np.array(area.corners_m)
