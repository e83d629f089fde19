"""Scores of the next hour's energy, in Wh/m²."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.scores.errors import against_persistence, errors
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import MIN_CASES, Scores, Truth, has_no_gap

_HOUR_S = 3600.0
_LONGEST_STEP_S = 900.0  # A log that is sparser than the usual quarter hour says too little of an hour.


def score_energy(issued: Issued, truth: Truth) -> Scores | None:
    now, usable = truth.latest(issued.time_s)
    logged = has_no_gap(truth.time_s, issued.time_s, issued.time_s + _HOUR_S, _LONGEST_STEP_S)
    kept = usable & logged & np.isfinite(issued.energy_wh_m2)
    if kept.sum() < MIN_CASES:
        return None
    predicted, start_s = issued.energy_wh_m2[kept], issued.time_s[kept]
    measured, clear = (_next_hour_wh_m2(truth.time_s, ghi, start_s) for ghi in (truth.ghi, truth.ghi_clear))
    return errors(predicted, measured) | against_persistence(predicted, truth.index[now[kept]] * clear, measured)


def _next_hour_wh_m2(time_s: Floats, ghi: Floats, start_s: Floats) -> Floats:
    so_far = np.append(0, np.cumsum(np.diff(time_s) * (ghi[1:] + ghi[:-1]) / 2))
    return (np.interp(start_s + _HOUR_S, time_s, so_far) - np.interp(start_s, time_s, so_far)) / _HOUR_S
