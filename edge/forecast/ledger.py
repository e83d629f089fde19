"""Remember what each forecast was made from, until the readings that grade it come in."""

import numpy as np

from edge.arrays import Floats, Mask

_CLOSEST_S = 2.0
"""Entries are kept no closer together than this, which bounds the ledger whatever the cadence."""


class Ledger:
    """Rows of (K, width) numbers, one row for each issue time and one line in it for each of the K `lead_s`."""

    def __init__(self, lead_s: Floats, width: int) -> None:
        self._lead_s = lead_s
        self._tolerance_s = 2.5 + 0.15 * lead_s
        self._capacity = int((lead_s + self._tolerance_s).max() / _CLOSEST_S) + 2
        # Twice the room that is needed, so that old rows are dropped in one rare move and times stay sorted.
        self._times_s = np.zeros(2 * self._capacity)
        self._rows = np.zeros((2 * self._capacity, len(lead_s), width), np.float32)
        self._count = 0

    def enter(self, time_s: float, row: Floats) -> None:
        if self._count and time_s - self._times_s[self._count - 1] < _CLOSEST_S:
            return
        if self._count == len(self._times_s):
            self._count = self._capacity
            self._times_s[: self._count] = self._times_s[self._count :]
            self._rows[: self._count] = self._rows[self._count :]
        self._times_s[self._count], self._rows[self._count] = time_s, row
        self._count += 1

    def due(self, time_s: float) -> tuple[Floats, Mask]:
        """For each lead, the line (K, width) of the forecast that aimed nearest to `time_s`, and whether one did."""
        times_s, wanted_s = self._times_s[: max(self._count, 1)], time_s - self._lead_s
        after = np.minimum(np.searchsorted(times_s, wanted_s), len(times_s) - 1)
        before = np.maximum(after - 1, 0)
        nearest = np.where(wanted_s - times_s[before] < times_s[after] - wanted_s, before, after)
        found = (np.abs(times_s[nearest] - wanted_s) <= self._tolerance_s) & (self._count > 0)
        return self._rows[nearest, np.arange(len(nearest))], found
