"""What the `history` network is shown of the last two hours of readings."""

import math

import numpy as np

from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.kernels.tables import place_among, value_at
from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel

_MINUTES = 120
PAST_S = 60.0 * _MINUTES
WINDOWS = np.array([3, 6, 12, 25, 50, _MINUTES])
"""In minutes back from the latest reading."""


@vector_kernel
def minute_means(record: Matrix, index: float) -> tuple[Vector, float]:
    """The mean index in each minute, latest first, and for how long it is known. Before that it is the mean.

    `record` (2, N) holds times, and the integral of the index up to each. With too few, the latest `index` serves.
    """
    times_s, integral, means = record[0], record[1], np.full(_MINUTES, index)
    if len(times_s) < 2:
        return means, 0.0
    known_s, place = min(times_s[-1] - times_s[0], PAST_S), len(times_s) - 1.0
    usual, later = (integral[-1] - integral[0]) / (times_s[-1] - times_s[0]), integral[-1]
    for minute in range(_MINUTES):
        back_s = 60.0 * (minute + 1)
        place = place_among(times_s, times_s[-1] - back_s, place)
        earlier = value_at(integral, place) - usual * max(back_s - known_s, 0.0)
        means[minute], later = (later - earlier) / 60, earlier
    return means, known_s


@vector_kernel
def described(minutes: Vector, windows: Matrix, index: float, sunny: float, shaded: float) -> Vector:
    """Numbers of order one, from the `minute_means`, their statistics in each of the `WINDOWS`, and the levels."""
    mean, deviation, step, cover, low, high = windows[0], windows[1], windows[2], windows[3], windows[4], windows[5]
    features = [2.5 * (each - OCCLUDED_BELOW) for each in (index, sunny, shaded)]
    for indices in mean[::1], low[1::2], high[1::2]:
        for each in indices:
            features.append(2.5 * (each - OCCLUDED_BELOW))
    for each in minutes[1], minutes[2], minutes[3], minutes[4], mean[2], mean[3]:
        features.append(math.tanh(8 * (each - index)))
    for sizes in step[::1], deviation[2::1]:
        for each in sizes:
            features.append(math.log(each / 0.02 + 0.03) / 2)
    for each in minutes[1] - minutes[0], minutes[2] - minutes[1]:
        features.append(math.log(abs(each) / 0.02 + 0.03) / 2)
    for share in cover[1:]:
        features.append(2 * share - 1)
    occluded, unchanged = index < OCCLUDED_BELOW, 0
    while unchanged < _MINUTES and (minutes[unchanged] < OCCLUDED_BELOW) == occluded:
        unchanged += 1
    features.append(occluded - 0.5)
    features.append(math.log1p(unchanged) / 2 - 1)
    return np.array(features)
