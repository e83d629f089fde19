"""A series of local times as POSIX seconds, across changes of the clocks."""

from array import array
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

_EPOCH = datetime.fromtimestamp(0, UTC).replace(tzinfo=None)
_QUARTER_HOUR_S = 900  # Clocks change on a quarter of an hour, so a zone need be asked only that often.
_DAY_S = 86_400


class WallClock:
    """Takes the rows in the file's order, which is all that tells the two passes of a repeated hour apart."""

    def __init__(self, zone: tzinfo, repeated_hour: str | None) -> None:
        self._repeated_hour = repeated_hour
        self.zone, self._epoch = zone, _EPOCH.replace(tzinfo=zone)
        self._first_s: float | None = None
        self._newest_first = False
        self._repeated_rows = array("q")
        self._quarter, self._quarter_offsets_s = np.nan, (0.0, 0.0)

    def posix_s(self, row: int, wall: datetime) -> float | None:
        """None in an hour that the clocks skip. In one that they repeat, a stand-in until `settle_repeated_hours`."""
        wall_s = (wall - _EPOCH).total_seconds()
        if self._first_s is None:
            self._first_s = wall_s
        self._newest_first = wall_s < self._first_s
        before, after = self._offsets_s(wall_s)
        if before > after:
            self._repeated_rows.append(row)
            return wall_s
        return wall_s - before if before == after else None

    def settle_repeated_hours(self, time_s: NDArray[np.float64]) -> None:
        """Replace the stand-ins in `time_s` (N,), with NaN where neither the rows nor the user tell the pass."""
        if not self._repeated_rows:
            return
        rows = np.array(self._repeated_rows)[:: -1 if self._newest_first else 1]
        for night in np.split(rows, np.flatnonzero(np.abs(np.diff(time_s[rows])) > _DAY_S) + 1):
            wall_s = time_s[night]
            before, after = np.transpose([self._offsets_s(s) for s in wall_s.tolist()])
            # Rows in order step back once, by most of an hour, at the moment that the clocks did.
            steps_s = np.diff(wall_s)
            back = np.flatnonzero(steps_s < 0)
            if back.size == 1 and -steps_s[back[0]] >= (before[0] - after[0]) / 2:
                time_s[night] -= np.where(np.arange(len(night)) <= back[0], before, after)
            elif self._repeated_hour:
                time_s[night] -= before if self._repeated_hour == "first" else after
            else:
                time_s[night] = np.nan

    def _offsets_s(self, wall_s: float) -> tuple[float, float]:
        """How far ahead of UTC the clock was, before a change and after it. The two differ only around one."""
        if (quarter := wall_s // _QUARTER_HOUR_S) != self._quarter:
            start = self._epoch + timedelta(seconds=quarter * _QUARTER_HOUR_S)
            self._quarter, self._quarter_offsets_s = quarter, (_offset_s(start), _offset_s(start.replace(fold=1)))
        return self._quarter_offsets_s


def _offset_s(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()
