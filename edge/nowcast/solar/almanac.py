"""The sun's position and Ineichen's clear sky, as pvlib gives them.

Importing pvlib brings in pandas and half of scipy: 80 MB, and seconds on a Pi. So only its solar position module and
its maps are used, and the few formulas between them are here. A test holds the result to pvlib's own.
"""

from functools import cache
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any

import numpy as np

from edge.config import world_maps
from edge.config.sections import Site
from edge.nowcast.arrays import Floats

_AIR_C, _DELTA_T_S, _SUNRISE_REFRACTION_DEG = 12.0, 67.0, 0.5667


class Almanac:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._turbidities = world_maps.linke_turbidities(site.latitude, site.longitude)
        if (altitude_m := site.altitude_m) is None:
            altitude_m = world_maps.altitude_m(site.latitude, site.longitude)
        self._altitude_m = altitude_m
        self._pressure_hpa = ((44331.514 - altitude_m) / 11880.516) ** (1 / 0.1902632)

    def position(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The apparent zenith angle and the azimuth in degrees, by NREL's algorithm."""
        place = self._site.latitude, self._site.longitude, self._altitude_m
        found = _spa().solar_position(time_s, *place, self._pressure_hpa, _AIR_C, _DELTA_T_S, _SUNRISE_REFRACTION_DEG)
        return found[0], found[4]

    def clear_sky(self, time_s: Floats, zenith_deg: Floats) -> tuple[Floats, Floats]:
        """GHI, and the part of it that is the beam's (Ineichen and Perez 2002)."""
        zenith_deg = np.minimum(zenith_deg, 90)
        altitude_m = self._altitude_m
        linke_turbidity = self._linke_turbidity(time_s)
        cos_zenith = np.where(zenith_deg < 90, np.cos(np.radians(zenith_deg)), 0)
        air_mass = self._pressure_hpa / 1013.25 / (cos_zenith + 0.50572 * (96.07995 - zenith_deg) ** -1.6364)
        air = np.exp(-altitude_m / 8000)
        vapour = np.exp(-altitude_m / 1250)
        extraterrestrial_ghi = cos_zenith * extraterrestrial_wm2(time_s)
        depth = (0.0387 + 3.92e-5 * altitude_m) * (air + vapour * (linke_turbidity - 1))
        ghi = extraterrestrial_ghi * (0.868 + 5.09e-5 * altitude_m) * np.exp(-depth * air_mass)
        beam = extraterrestrial_ghi * (0.664 + 0.163 / air) * np.exp(-0.09 * (linke_turbidity - 1) * air_mass)
        most_share = 1 - (0.1 - 0.2 * np.exp(-linke_turbidity)) / (0.1 + 0.882 / air)
        return ghi, np.minimum(beam, most_share * ghi)

    def _linke_turbidity(self, time_s: Floats) -> Floats:
        """The Linke turbidity at these times. The map has one for the middle of each month."""
        days = _days(time_s)
        since_1970 = days.astype("M8[M]").astype(int)
        months = np.arange(since_1970.min() - 1, since_1970.max() + 3)
        firsts = months.astype("M8[M]").astype("M8[D]").astype(float)
        middles = (firsts[:-1] + firsts[1:]) / 2
        of_months = self._turbidities[months[:-1] % 12]
        return np.interp(days.astype(float) + 1, middles, of_months)


def extraterrestrial_wm2(time_s: Floats | float) -> Floats:
    """The irradiance above the atmosphere, facing the sun (Spencer 1971)."""
    days = _days(time_s)
    turn = 2 * np.pi * (days - days.astype("M8[Y]")).astype(float) / 365
    yearly = 0.034221 * np.cos(turn) + 0.00128 * np.sin(turn)
    twice = 719e-6 * np.cos(2 * turn) + 77e-6 * np.sin(2 * turn)
    return 1366.1 * (1.00011 + yearly + twice)


def rough_sun_height(time_s: Floats, latitude: float, longitude: float) -> Floats:
    """The sine of the sun's elevation, to a few hundredths of a degree and without refraction, but quickly.

    These are the low-precision formulas of the Astronomical Almanac (Michalsky 1988).
    """
    days = time_s / 86_400 - 10_957.5  # From noon on 1 January 2000.
    anomaly = np.radians(357.528 + 0.9856003 * days)
    obliquity = np.radians(23.439)
    ecliptic = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly))
    sidereal = np.radians(280.46061837 + 360.98564736629 * days + longitude)
    north = np.radians(latitude)
    equatorial = np.cos(ecliptic) * np.cos(sidereal) + np.cos(obliquity) * np.sin(ecliptic) * np.sin(sidereal)
    return np.cos(north) * equatorial + np.sin(north) * np.sin(obliquity) * np.sin(ecliptic)


def _days(time_s: Floats | float) -> Any:
    return np.floor_divide(time_s, 86_400).astype(np.int64).astype("M8[D]")


@cache
def _spa() -> Any:
    """`pvlib.spa`, which needs only numpy, without the package around it."""
    loader = SourceFileLoader("spa", str(world_maps.pvlib_folder() / "spa.py"))
    module = ModuleType("spa")
    loader.exec_module(module)
    return module
