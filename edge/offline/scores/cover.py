"""Scores of the cloud cover 5 min ahead, against the cover that the camera saw then."""

import numpy as np

from edge.offline.scores.errors import against_persistence
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import MIN_CASES, Scores, has_no_gap

_LEAD_S = 300.0


def score_cover(issued: Issued) -> Scores | None:
    seen = np.isfinite(issued.cover_now)
    if seen.sum() < MIN_CASES:
        return None
    time_s = issued.time_s[seen]
    now = issued.cover_now[seen]
    predicted = issued.cover_in_5_min[seen]
    target_s = time_s + _LEAD_S
    # Over a step longer than the lead, the present cover would be part of its own truth.
    kept = np.isfinite(predicted) & has_no_gap(time_s, target_s, target_s, longest_step_s=_LEAD_S)
    if kept.sum() < MIN_CASES:
        return None
    return against_persistence(predicted[kept], now[kept], np.interp(target_s[kept], time_s, now), least_error=0.001)
