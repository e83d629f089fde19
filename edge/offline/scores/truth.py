"""The measurements that forecasts are verified against, and the arithmetic that the scores share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.solar.sun import Sun
from edge.offline.averages import usual_step_s
from edge.offline.logs import Log

MIN_ELEVATION_DEG = 10.0
MIN_CASES = 30
_GAP_STEPS, _SHORTEST_GAP_S = 2.5, 60.0  # One missed sample is no gap, nor is a restart.

Scores = dict[str, Any]
"""By name. A score that the data cannot give is `None`."""


class Truth:
    """A log with its clear-sky GHI and index. For a piece of a log, pass the `step_s` of the whole."""

    def __init__(self, log: Log, sun: Sun, step_s: float | None = None) -> None:
        path = sun.at(log.time_s)
        self.time_s = log.time_s
        self.ghi = log.ghi
        self.ghi_clear = path.ghi_clear
        self.index = self.ghi / np.maximum(self.ghi_clear, 1)
        self.by_day = path.elevation_deg > MIN_ELEVATION_DEG
        self.step_s = usual_step_s(log.time_s) if step_s is None else step_s

    def latest(self, time_s: Floats) -> tuple[np.ndarray, Mask]:
        """The last reading at or before each time, and whether it is fresh and by day."""
        row = np.searchsorted(self.time_s, time_s, side="right") - 1
        return row, (row >= 0) & (time_s - self.time_s[row] <= 1.5 * self.step_s) & self.by_day[row]

    def nearest(self, time_s: Floats) -> tuple[np.ndarray, Mask]:
        """The reading closest to each time, and whether it is close and by day."""
        row = np.searchsorted((self.time_s[1:] + self.time_s[:-1]) / 2, time_s)
        return row, (np.abs(self.time_s[row] - time_s) <= 0.6 * self.step_s) & self.by_day[row]

    def pair(self, time_s: Floats, lead_s: float) -> tuple[np.ndarray, np.ndarray, Mask]:
        """The readings at each issue time and at its lead, and whether the two make a case."""
        now, usable = self.latest(time_s)
        target, found = self.nearest(time_s + lead_s)
        return now, target, usable & found & (target > now)

    def persistence(self, now: np.ndarray, target: np.ndarray) -> Floats:
        """Smart persistence: the clear-sky index at the rows `now`, times the clear-sky GHI at the rows `target`."""
        return self.index[now] * self.ghi_clear[target]


def has_no_gap(time_s: Floats, start_s: Floats, end_s: Floats, longest_step_s: float) -> Mask:
    """Whether two or more rising times reach from each start to its end with no gap."""
    steps_s = np.diff(time_s)
    is_gap = steps_s > np.clip(_GAP_STEPS * np.median(steps_s), _SHORTEST_GAP_S, longest_step_s)
    stretch = np.concatenate([[0], np.cumsum(is_gap)])
    first = np.searchsorted(time_s, start_s, side="right") - 1
    last = np.searchsorted(time_s, end_s)
    return (first >= 0) & (last < len(time_s)) & (stretch[first] == stretch.take(last, mode="clip"))


def detection_scores(predicted: Mask, happened: Mask, beta: int) -> Scores:
    """Precision, recall, and the F score in which recall counts `beta` times as much."""
    hits = (predicted & happened).sum()
    return {
        "precision": ratio(hits, predicted.sum()),
        "recall": ratio(hits, happened.sum()),
        f"f{beta}": ratio((1 + beta**2) * hits, beta**2 * happened.sum() + predicted.sum()),
    }


def mean_over(leads: Mapping[int, Scores], name: str, wanted_s: Iterable[int]) -> float | None:
    values = [leads.get(lead_s, {}).get(name) for lead_s in wanted_s]
    return None if None in values else float(np.mean(np.array(values)))


def ratio(part: Any, whole: Any) -> float | None:
    return float(part / whole) if whole else None
