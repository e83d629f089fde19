"""Remember what each forecast was made from, until the readings that grade it come in."""

from collections.abc import Callable, Mapping
from itertools import accumulate

import numpy as np

from edge.arrays import Floats, Mask
from edge.kernels.tables import nearest

_CLOSEST_S = 4.0
"""Entries are kept no closer together than this, which bounds the ledger whatever the cadence."""


class Ledger:
    """An entry for each issue time. It holds named tables, each with a line for each of the K `lead_s`."""

    def __init__(self, lead_s: Floats) -> None:
        self._lead_s, self._lines = lead_s, np.arange(len(lead_s))
        self._tolerance_s = 2.5 + 0.15 * lead_s
        self._reach_s = float((lead_s + self._tolerance_s).max())
        self._capacity = int(self._reach_s / _CLOSEST_S) + 2
        # There is spare room, so that old entries are dropped in one rare move and times stay sorted.
        self._times_s = np.zeros(self._capacity * 5 // 4 + 1)
        self._rows = np.zeros((len(self._times_s), len(lead_s), 0), np.float32)
        self._columns: dict[str, slice] = {}
        self._count = 0

    def enter(self, time_s: float, tables: Mapping[str, Floats], to_lines: Callable[[Floats], Floats]) -> None:
        """`to_lines` takes the tables' rows to this ledger's leads. Every entry has the same names and widths."""
        if self._count and time_s - self._times_s[self._count - 1] < _CLOSEST_S:
            return
        if not self._columns:
            edges = [0, *accumulate(table.shape[1] for table in tables.values())]
            self._columns = {name: slice(*edges[i : i + 2]) for i, name in enumerate(tables)}
            self._rows = np.zeros((*self._rows.shape[:2], edges[-1]), np.float32)
        if self._count == len(self._times_s):
            self._count = self._capacity
            self._times_s[: self._count] = self._times_s[-self._count :]
            self._rows[: self._count] = self._rows[-self._count :]
        self._times_s[self._count], self._rows[self._count] = time_s, to_lines(np.concatenate([*tables.values()], 1))
        self._count += 1

    def due(self, time_s: float, within_s: float = 0.0) -> tuple[dict[str, Floats], Mask]:
        """For each lead, the lines of the forecast that aimed nearest to `time_s`, and whether one came close.

        Close is a share of the lead, or `within_s` if that is more.
        """
        if not self._count or time_s - self._times_s[self._count - 1] > self._reach_s + within_s:
            return {}, np.zeros(len(self._lead_s), bool)
        within = np.maximum(self._tolerance_s, within_s) if within_s else self._tolerance_s
        entries, found = nearest(self._times_s[: self._count], time_s - self._lead_s, within)
        lines = self._rows[entries, self._lines].astype(float)
        return {name: lines[:, columns] for name, columns in self._columns.items()}, found
