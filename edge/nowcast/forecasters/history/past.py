"""What the `history` network is shown of the last two hours of readings."""

import math

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, IndexLevels

_MINUTES = 120
PAST_S = 60.0 * _MINUTES
WINDOWS = np.array([3, 6, 12, 25, 50, _MINUTES])
"""In minutes back from the latest reading."""

_BACK_S = 60.0 * np.arange(_MINUTES + 1)
_MEAN_OVER_WINDOWS = (np.arange(_MINUTES)[:, None] < WINDOWS) / WINDOWS
_EVERY_OTHER_END = WINDOWS[1::2] - 1


def minute_means(times_s: Floats, integral: Floats, index: float) -> tuple[Floats, float]:
    """The mean index in each minute, latest first, and for how long it is known. Before that it is the mean.

    `integral` is that of the index, up to each of the times. With too few of them, the latest `index` serves.
    """
    if len(times_s) < 2:
        return np.full(_MINUTES, index), 0.0
    span_s = float(times_s[-1] - times_s[0])
    up_to = np.interp(times_s[-1] - _BACK_S, times_s, integral)
    if span_s < PAST_S:
        up_to -= (integral[-1] - integral[0]) / span_s * np.maximum(_BACK_S - span_s, 0)
    return (up_to[:-1] - up_to[1:]) / 60, min(span_s, PAST_S)


def described(minutes: Floats, index: float, levels: IndexLevels) -> Floats:
    """Numbers of order one, from the `minute_means`, their statistics in each of the `WINDOWS`, and the levels."""
    steps = np.zeros(_MINUTES)
    steps[:-1] = abs(minutes[1:] - minutes[:-1])
    covered = minutes < OCCLUDED_BELOW
    mean, mean_square, step, cover = np.array([minutes, minutes**2, steps, covered]) @ _MEAN_OVER_WINDOWS
    deviation = np.sqrt(abs(mean_square - mean**2))
    low = np.minimum.accumulate(minutes)[_EVERY_OTHER_END]
    high = np.maximum.accumulate(minutes)[_EVERY_OTHER_END]
    occluded = index < OCCLUDED_BELOW
    changed = covered != occluded
    unchanged_minutes = changed.argmax() if np.count_nonzero(changed) else _MINUTES
    return np.concatenate(
        [
            2.5 * (np.concatenate([[index, levels.sunny, levels.shaded], mean, low, high]) - OCCLUDED_BELOW),
            np.tanh(8 * (np.concatenate([minutes[1:5], mean[2:4]]) - index)),
            np.log(np.concatenate([step, deviation[2:], steps[:2]]) / 0.02 + 0.03) / 2,
            2 * cover[1:] - 1,
            [occluded - 0.5, math.log1p(unchanged_minutes) / 2 - 1],
        ]
    )
