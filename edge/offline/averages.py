"""A long series in brief: its usual step, an even sample of its rows, and its means over periods."""

import numpy as np

from edge.nowcast.arrays import Floats


def usual_step_s(time_s: Floats) -> float:
    """The median step between rising times, or 0 if there is only one."""
    return float(np.median(np.diff(time_s), overwrite_input=True)) if len(time_s) > 1 else 0.0


def evenly_spread(length: int, most: int) -> list[int]:
    """At most so many different positions, from the first to the last."""
    return np.unique(np.linspace(0, length - 1, most).astype(int)).tolist()


def means_by(period: Floats, *series: Floats) -> Floats:
    """The mean of each of K series in each period that has rows, (K, periods). `period` (N,) never falls."""
    place = np.cumsum(np.diff(period, prepend=period[:1]) > 0)
    return np.array([np.bincount(place, values) for values in series]) / np.bincount(place)
