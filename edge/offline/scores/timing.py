"""Scores of when the changes come, for the forecast and for smart persistence."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.scores.distortion import distortion
from edge.offline.scores.ramps import find_ramps, score_ramps
from edge.offline.scores.segments import minute_segments
from edge.offline.scores.truth import MIN_CASES, Scores


def score_timing(time_s: Floats, predicted: Floats, persistence: Floats, measured: Floats, clear: Floats) -> Scores:
    """Each argument is (N,), one value for each case: its target time, and four GHIs for that time."""
    segments = list(minute_segments(time_s, np.array([predicted, persistence, measured, clear])))
    if sum(segment.shape[1] for segment in segments) < MIN_CASES:
        segments = []
    of_forecast = _timing_scores([(forecast, ghi, clear) for forecast, _, ghi, clear in segments])
    of_persistence = _timing_scores([(held, ghi, clear) for _, held, ghi, clear in segments])
    return of_forecast | {f"{name}_persistence": value for name, value in of_persistence.items() if name != "ramps"}


def _timing_scores(segments: list[tuple[Floats, Floats, Floats]]) -> Scores:
    changeable = []
    ramp_scores = []
    ramps = 0
    for predicted, measured, clear in segments:
        measured_ramps = find_ramps(measured / clear)
        ramp_scores.append(score_ramps(find_ramps(predicted / clear), measured_ramps))
        ramps += len(measured_ramps)
        if measured_ramps:  # Under a steady sky, the warping would only turn a small bias into a large delay.
            changeable.append((predicted, measured))
    ramp_score = float(np.concatenate(ramp_scores).mean()) if ramps else None
    return distortion(changeable) | {"ramps": ramps if segments else None, "ramp_score": ramp_score}
