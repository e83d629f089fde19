"""Where the sun is, and what a cloudless sky would bring."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np

from edge.config.sections import Site
from edge.nowcast.arrays import Floats, bounded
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
    """The offset from UTC that makes days turn over at the site's midnight, so that none is cut in two."""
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
        days = np.floor(times_s / _DAY_S)
        into_the_day_s = times_s - _DAY_S * days
        if len(days) and not np.count_nonzero(days != days[0]):
            values = self._read(days[0], into_the_day_s)
        else:
            values = np.empty((len(days), 5))
            edges = np.flatnonzero(np.diff(days, prepend=np.nan, append=np.nan))
            for first, last in pairwise(edges.tolist()):
                values[first:last] = self._read(days[first], into_the_day_s[first:last])
        return SunPath(values[:, :3], values[:, 3], values[:, 4])

    def _read(self, day: float, into_the_day_s: Floats) -> Floats:
        """Interpolate in one day's table."""
        table = self._table(int(day))
        places = into_the_day_s / _STEP_S
        rows = places.astype(int)
        before = table.take(rows, axis=0)
        return before + (places - rows)[:, None] * (table.take(rows + 1, axis=0) - before)


@lru_cache(maxsize=1)
def _daily_tables(site: Site) -> Callable[[int], Floats]:
    """A function that gives a day's table. All that ask about one site share it."""
    return lru_cache(maxsize=_DAYS_KEPT)(partial(_tabulated, Almanac(site)))


def _tabulated(almanac: Almanac, day: int) -> Floats:
    time_s = day * _DAY_S + np.arange(0.0, _DAY_S + 1, _STEP_S)
    zenith_deg, azimuth_deg = almanac.position(time_s)
    ghi, beam = almanac.clear_sky(time_s, zenith_deg)
    return np.column_stack([direction(zenith_deg, azimuth_deg), ghi, beam / np.maximum(ghi, 1)])
