"""Turn cases into series of 1-min means, split into segments at each gap."""

import math
from collections.abc import Iterator

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.averages import means_by

_LONGEST_STEP_MIN = 5
"""Frames 4 min apart can fall in minutes that are 5 apart. A longer step is a gap."""
_SHORTEST_MIN, _LONGEST_MIN = 10, 1440
"""The warping is pinned at both ends, which would dominate a shorter segment. Only midnight sun gives a longer one."""


def minute_segments(time_s: Floats, values: Floats) -> Iterator[Floats]:
    """From `time_s` (N,) and `values` (K, N), yield each segment as (K, minutes). Empty minutes are interpolated."""
    minutes = np.unique(time_s // 60)
    means = means_by(time_s // 60, *values)
    after_gaps = np.flatnonzero(np.diff(minutes) > _LONGEST_STEP_MIN) + 1
    for known, part in zip(np.split(minutes, after_gaps), np.split(means, after_gaps, axis=1), strict=True):
        every = np.arange(known[0], known[-1] + 1)
        if len(every) >= _SHORTEST_MIN:
            filled = np.array([np.interp(every, known, series) for series in part])
            yield from np.array_split(filled, math.ceil(len(every) / _LONGEST_MIN), axis=1)
