"""Keep what each forecast was made from, until the readings that it aimed at come in."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Generic, TypeVar

import numpy as np

from edge.nowcast.arrays import Floats, Mask

Tables = TypeVar("Tables", bound=tuple[Floats, ...])
"""A named tuple of two-dimensional arrays, each with a row for each lead."""

_CLOSEST_S = 4.0
"""Forecasts are kept no closer together than this, which bounds the memory whatever the cadence."""
_TOLERANCE_S, _TOLERANCE_SHARE = 2.5, 0.15
"""A reading verifies a forecast that missed its time by half a default cycle, plus this share of the lead."""


class PendingForecasts(Generic[Tables]):
    """For each issue time, tables with a row for each of the K `lead_s`."""

    def __init__(self, lead_s: Floats, make_tables: Callable[..., Tables]) -> None:
        self._lead_s = lead_s
        self._make_tables = make_tables
        self._tolerance_s = _TOLERANCE_S + _TOLERANCE_SHARE * lead_s
        self._reach_s = float((lead_s + self._tolerance_s).max())
        self._capacity = int(self._reach_s / _CLOSEST_S) + 2
        # There is spare room, so that old entries are dropped in one rare move and times stay sorted.
        self._times_s = np.zeros(self._capacity * 5 // 4 + 1)
        self._rows = np.zeros((len(self._times_s), len(lead_s), 0), np.float32)
        self._numbers = np.arange(len(self._times_s), dtype=float)
        self._lead_numbers = np.arange(len(lead_s))
        self._columns: list[slice] = []
        self._count = 0

    def add(self, time_s: float, tables: Tables, resample: Callable[[Floats], Floats] = np.asarray) -> None:
        """`resample` takes the tables' rows to these leads. Each table has the same width at every call."""
        if self._count and time_s - self._times_s[self._count - 1] < _CLOSEST_S:
            return
        if not self._columns:
            edges = [0, *accumulate(table.shape[1] for table in tables)]
            self._columns = [slice(*pair) for pair in pairwise(edges)]
            self._rows = np.zeros((*self._rows.shape[:2], edges[-1]), np.float32)
        if self._count == len(self._times_s):
            self._count = self._capacity
            self._times_s[: self._count] = self._times_s[-self._count :]
            self._rows[: self._count] = self._rows[-self._count :]
        self._times_s[self._count] = time_s
        self._rows[self._count] = resample(np.concatenate(tables, 1))
        self._count += 1

    def due(self, time_s: float, within_s: float = 0.0) -> tuple[Tables, Mask] | None:
        """For each lead, the rows of the forecast that aimed nearest to `time_s`, and whether it came close enough.

        Close enough is the tolerance, or `within_s` if that is more. The result is `None` if no forecast did.
        """
        if not self._count or time_s - self._times_s[self._count - 1] > self._reach_s + within_s:
            return None
        times_s = self._times_s[: self._count]
        wanted_s = time_s - self._lead_s
        nearest = (np.interp(wanted_s, times_s, self._numbers[: self._count]) + 0.5).astype(int)
        found = abs(times_s[nearest] - wanted_s) <= np.maximum(self._tolerance_s, within_s)
        if not np.count_nonzero(found):
            return None
        rows = self._rows[nearest, self._lead_numbers].astype(float)
        return self._make_tables(*[rows[:, columns] for columns in self._columns]), found
