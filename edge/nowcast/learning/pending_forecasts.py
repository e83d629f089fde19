"""Keep what each forecast was made from, until the readings that it aimed at come in."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Generic, TypeVar

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.kernels.vector_kernel import Flags, Matrix, SingleMatrices, Vector, vector_kernel

Tables = TypeVar("Tables", bound=tuple[Floats, ...])
"""A named tuple of two-dimensional arrays, each with a row for each lead."""

_CLOSEST_S = 4.0
"""Forecasts are kept no closer together than this, which bounds the memory whatever the cadence."""
_TOLERANCE_S, _TOLERANCE_SHARE = 2.5, 0.15
"""A reading verifies a forecast that missed its time by half a default cycle, plus this share of the lead."""


class PendingForecasts(Generic[Tables]):
    """For each issue time, tables with a row for each of the K `lead_s`."""

    def __init__(self, lead_s: Floats, make_tables: Callable[..., Tables]) -> None:
        self._lead_s, self._make_tables = lead_s, make_tables
        self._tolerance_s = _TOLERANCE_S + _TOLERANCE_SHARE * lead_s
        self._reach_s = float((lead_s + self._tolerance_s).max())
        self._capacity = int(self._reach_s / _CLOSEST_S) + 2
        # There is spare room, so that old entries are dropped in one rare move and times stay sorted.
        self._times_s = np.zeros(self._capacity * 5 // 4 + 1)
        self._rows = np.zeros((len(self._times_s), len(lead_s), 0), np.float32)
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
        self._times_s[self._count], self._rows[self._count] = time_s, resample(np.concatenate(tables, 1))
        self._count += 1

    def due(self, time_s: float, within_s: float = 0.0) -> tuple[Tables, Mask] | None:
        """For each lead, the rows of the forecast that aimed nearest to `time_s`, and whether it came close enough.

        Close enough is the tolerance, or `within_s` if that is more. The result is `None` if no forecast did.
        """
        if not self._count or time_s - self._times_s[self._count - 1] > self._reach_s + within_s:
            return None
        within = np.maximum(self._tolerance_s, within_s) if within_s else self._tolerance_s
        rows, found, count = _nearest_rows(self._times_s[: self._count], self._rows, time_s, self._lead_s, within)
        return (self._make_tables(*[rows[:, columns] for columns in self._columns]), found) if count else None


@vector_kernel
def _nearest_rows(
    times_s: Vector, tables: SingleMatrices, time_s: float, lead_s: Vector, within_s: Vector
) -> tuple[Matrix, Flags, int]:
    """Each lead's row from the table that aimed nearest to `time_s`, whether it came close, and how many did."""
    rows, found, count = np.empty(tables.shape[1:]), np.empty(len(lead_s), np.bool_), 0
    for lead in range(len(lead_s)):
        wanted_s, low, high = time_s - lead_s[lead], 0, len(times_s) - 1
        while low < high:
            middle = (low + high) // 2
            is_later = times_s[middle] + times_s[middle + 1] <= 2 * wanted_s
            low, high = (middle + 1, high) if is_later else (low, middle)
        for column in range(tables.shape[2]):
            rows[lead, column] = tables[low, lead, column]
        found[lead] = abs(times_s[low] - wanted_s) <= within_s[lead]
        count += found[lead]
    return rows, found, count
