"""Where the sun is, and what a cloudless sky would bring."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache, partial

import numpy as np

from edge.config.sections import Site
from edge.nowcast.arrays import Floats, bounded
from edge.nowcast.kernels.tables import around
from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel
from edge.nowcast.solar.almanac import Almanac

DAY_ELEVATION_DEG = 3.0
"""With the sun lower than this it is night: the clear-sky index is a ratio of two errors."""

_DAY_S = 86_400
_STEP_S = 60
"""The sun moves a quarter of a degree in this time, nearly in a straight line: interpolation loses under 0.001°."""
LOWEST_HEIGHT = 0.02
"""The sine of an elevation. Nearer the horizon, nothing is divided by it."""
_DAYS_KEPT = 40
"""Calibration asks again and again about each day on which it saw the sun. A day takes 58 KB."""


def posix_s(time: datetime) -> float:
    if time.utcoffset() is None:
        raise ValueError(f"{time} has no time zone")
    return time.timestamp()


def solar_offset_s(longitude: float) -> float:
    """Added to UTC, it makes days that turn over at the site's midnight, so that none is cut in two."""
    return longitude / 360 * _DAY_S


def direction(zenith_deg: Floats | float, azimuth_deg: Floats | float) -> Floats:
    """The unit vector (..., 3): east, north, up. Azimuth runs clockwise from north."""
    zenith, azimuth = np.broadcast_arrays(np.radians(zenith_deg), np.radians(azimuth_deg))
    return np.stack([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)], axis=-1)


@dataclass(frozen=True)
class SunPath:
    """The sun at N moments: its apparent `direction` (N, 3) as east, north, up, and `ghi_clear` (N,) in W/m²."""

    direction: Floats
    ghi_clear: Floats
    beam_share: Floats | float = 0.85
    """Of a clear sky's GHI."""

    @property
    def dni_clear(self) -> Floats:
        return self.beam_share * self.ghi_clear / np.maximum(self.direction[:, 2], LOWEST_HEIGHT)

    @cached_property
    def elevation_deg(self) -> Floats:
        return np.degrees(np.arcsin(bounded(self.direction[:, 2], -1, 1)))

    @property
    def first_elevation_deg(self) -> float:
        return math.degrees(math.asin(min(max(self.direction.item(0, 2), -1), 1)))

    @property
    def azimuth_deg(self) -> Floats:
        return np.degrees(np.arctan2(self.direction[:, 0], self.direction[:, 1])) % 360


class Sun:
    """The almanac of one site, tabulated a day at a time, since it is slow to ask."""

    def __init__(self, site: Site) -> None:
        self._table = _daily_tables(site)
        self._at_one_time = lru_cache(maxsize=2)(self._looked_up)  # Each part of a cycle asks about the same moment.

    def at(self, time_s: Floats | float) -> SunPath:
        """The sun at these POSIX times."""
        return self._at_one_time(time_s) if isinstance(time_s, float) else self._looked_up(time_s)

    def _looked_up(self, time_s: Floats | float) -> SunPath:
        times_s = np.array(time_s, float, ndmin=1)
        values, done = np.empty((len(times_s), 5)), 0
        while done < len(times_s):
            day = int(times_s.item(done) // _DAY_S)
            done = _read_the_day(self._table(day), float(day * _DAY_S), times_s, done, values)
        return SunPath(values[:, :3], values[:, 3], values[:, 4])


@lru_cache(maxsize=1)
def _daily_tables(site: Site) -> Callable[[int], Floats]:
    """All that ask about one site share them."""
    return lru_cache(maxsize=_DAYS_KEPT)(partial(_tabulated, Almanac(site)))


def _tabulated(almanac: Almanac, day: int) -> Floats:
    time_s = day * _DAY_S + np.arange(0.0, _DAY_S + 1, _STEP_S)
    zenith_deg, azimuth_deg = almanac.position(time_s)
    ghi, beam = almanac.clear_sky(time_s, zenith_deg)
    return np.column_stack([direction(zenith_deg, azimuth_deg), ghi, beam / np.maximum(ghi, 1)])


@vector_kernel
def _read_the_day(table: Matrix, midnight_s: float, times_s: Vector, first: int, values: Matrix) -> int:
    """Fill in the rows of `values` from the `first` on, and return the next whose time is on another day."""
    for n in range(first, len(times_s)):
        if n > first and not midnight_s <= times_s[n] < midnight_s + _DAY_S:
            return n
        below, above, share = around((times_s[n] - midnight_s) / _STEP_S, len(table))
        for j in range(table.shape[1]):
            values[n, j] = table[below, j] + share * (table[above, j] - table[below, j])
    return len(times_s)
