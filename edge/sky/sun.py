"""Where the sun is, and what a cloudless sky would bring."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np
import pandas as pd
import pvlib

from edge.arrays import Floats
from edge.config.sections import Site

_DAY_S = 86_400
_STEP_S = 60
"""The sun moves a quarter of a degree in this time, nearly in a straight line: interpolation loses under 0.001°."""


def posix_s(time: datetime) -> float:
    if time.utcoffset() is None:
        raise ValueError(f"{time} has no time zone")
    return time.timestamp()


def direction(zenith_deg: Floats | float, azimuth_deg: Floats | float) -> Floats:
    """The unit vector (..., 3): east, north, up. Azimuth runs clockwise from north."""
    zenith, azimuth = np.broadcast_arrays(np.radians(zenith_deg), np.radians(azimuth_deg))
    return np.stack([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)], axis=-1)


@dataclass(frozen=True)
class SunPath:
    """The sun at N moments: its apparent `direction` (N, 3) as east, north, up, and `ghi_clear` (N,) in W/m²."""

    direction: Floats
    ghi_clear: Floats

    @property
    def elevation_deg(self) -> Floats:
        return np.degrees(np.arcsin(np.clip(self.direction[:, 2], -1, 1)))

    @property
    def azimuth_deg(self) -> Floats:
        return np.degrees(np.arctan2(self.direction[:, 0], self.direction[:, 1])) % 360


class Sun:
    """pvlib's solar position and Ineichen's clear sky for one site, tabulated a day at a time: pvlib is slow to ask."""

    def __init__(self, site: Site) -> None:
        # Without an altitude, pvlib looks one up in its own map.
        self._place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.altitude_m)
        self._table = lru_cache(maxsize=3)(self._tabulate)

    def at(self, time_s: Floats | float) -> SunPath:
        """The sun at these POSIX times."""
        day, second = np.divmod(np.atleast_1d(time_s), _DAY_S)
        row, rest_s = np.divmod(second, _STEP_S)
        values = np.empty((len(day), 4))
        for each in np.unique(day):
            table, chosen = self._table(int(each)), day == each
            before, after = table[row[chosen].astype(int)], table[row[chosen].astype(int) + 1]
            values[chosen] = before + (after - before) * rest_s[chosen, None] / _STEP_S
        return SunPath(values[:, :3], values[:, 3])

    def _tabulate(self, day: int) -> Floats:
        times = pd.to_datetime(day * _DAY_S + np.arange(0, _DAY_S + 1, _STEP_S), unit="s", utc=True)
        position = self._place.get_solarposition(times)
        clear = self._place.get_clearsky(times, solar_position=position)
        toward = direction(position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy())
        return np.column_stack([toward, clear["ghi"].to_numpy()])
