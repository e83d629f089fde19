"""Means over intervals of the clock, such as 12:05 to 12:10, for markets and schedulers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edge.nowcast.arrays import Floats

_NARROWING = 0.09
"""The exponent by which the band narrows with an interval's length, since dips and peaks within it partly cancel."""


@dataclass(frozen=True)
class Intervals:
    """K intervals between the POSIX times `edges_s` (K + 1,). Each table (3, K) has the mean, then its 90% band."""

    edges_s: Floats
    ghi: Floats
    available_kw: Floats | None

    @classmethod
    def of(cls, time_s: float, lead_s: Floats, interval_s: int, ghi: Floats, available_kw: Floats | None) -> Self:
        """Those that begin after `time_s` and end by the last lead. Each table (3, N) is like the results, by lead."""
        edges_s = interval_s * np.arange(time_s // interval_s + 1, (time_s + lead_s[-1]) // interval_s + 1)
        means_kw = None if available_kw is None else _means(available_kw, lead_s, edges_s - time_s)
        return cls(edges_s, _means(ghi, lead_s, edges_s - time_s), means_kw)


def _means(curves: Floats, lead_s: Floats, edges_s: Floats) -> Floats:
    areas = np.zeros(curves.shape)
    areas[:, 1:] = np.cumsum((curves[:, 1:] + curves[:, :-1]) / 2 * (lead_s[1:] - lead_s[:-1]), axis=1)
    interval_s = edges_s[1] - edges_s[0]
    mean, low, high = np.diff([np.interp(edges_s, lead_s, area) for area in areas]) / interval_s
    share = (1 + interval_s / 60) ** -_NARROWING
    return np.array([mean, mean - share * np.maximum(mean - low, 0), mean + share * np.maximum(high - mean, 0)])
