"""Scores of the drop alert. Every forecast issued with the sun out is a case."""

import numpy as np

from edge.config.sections import Alert
from edge.forecast.recent import OCCLUDED_BELOW
from edge.study.scores.issued import Issued
from edge.study.scores.truth import Scores, Truth, detection


def score_drops(issued: Issued, truth: Truth, event: Alert) -> Scores | None:
    now, usable = truth.latest(issued.time_s)
    end = np.searchsorted(truth.time_s, issued.time_s + event.window_s, side="right")
    cases = usable & (truth.index[now] >= OCCLUDED_BELOW) & (end > now + 1) & np.isfinite(issued.drop[:, 0])
    if not cases.any():
        return None
    onset = np.array([_onset(truth, *rows, event.depth) for rows in zip(now[cases], end[cases], strict=True)])
    dropped, alerted, probability = onset > 0, issued.drop[cases, 0] > 0, issued.drop[cases, 1]

    warned = dropped & alerted
    caught, first = np.unique(onset[warned], return_index=True)
    warning_s = truth.time_s[caught] - issued.time_s[cases][warned][first]
    return detection(alerted, dropped, beta=1) | {
        "cases": int(cases.sum()),
        "f1_if_always_alerting": detection(np.ones_like(dropped), dropped, beta=1)["f1"],
        "brier": float(np.mean((probability - dropped) ** 2)),
        "drops": len(np.unique(onset[dropped])),
        "caught": len(caught),
        "warning_s": float(np.median(warning_s)) if len(caught) else None,
    }


def _onset(truth: Truth, now: int, end: int, depth: float) -> int:
    """The first reading before `end` that lies so far below the one at `now`, or 0 if none does."""
    below = truth.ghi[now + 1 : end] <= (1 - depth) * truth.ghi[now]
    return now + 1 + int(below.argmax()) if below.any() else 0
