"""Score the means over intervals of the clock against holding the clear-sky index."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.averages import usual_step_s
from edge.offline.scores.errors import against_persistence
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import MIN_CASES, Scores, Truth

_LEAST_SHARE = 0.9


def means_between(time_s: Floats, values: Floats, start_s: Floats, end_s: Floats) -> Floats:
    """The mean of the readings from each start up to its end, or NaN where they cover too little of that time."""
    first, last = time_s.searchsorted(start_s), time_s.searchsorted(end_s)
    sums = np.append(0, np.cumsum(values))
    is_covered = (last > first) & ((last - first) * usual_step_s(time_s) >= _LEAST_SHARE * (end_s - start_s))
    return np.where(is_covered, (sums[last] - sums[first]) / np.maximum(last - first, 1), np.nan)


def score_intervals(issued: Issued, truth: Truth) -> Scores | None:
    start_s, end_s, mean, low, high = issued.interval.T[:5]
    if (day := truth.by_day).sum() < MIN_CASES:
        return None
    measured, clear = (
        means_between(truth.time_s[day], each[day], start_s, end_s) for each in (truth.ghi, truth.ghi_clear)
    )
    now, is_fresh = truth.latest(issued.time_s)
    cases = is_fresh & np.isfinite(measured)
    if cases.sum() < MIN_CASES:
        return None
    scores = against_persistence(mean[cases], (truth.index[now] * clear)[cases], measured[cases])
    return scores | {"coverage90": float(((low <= measured) & (measured <= high))[cases].mean())}
