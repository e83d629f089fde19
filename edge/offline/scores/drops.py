"""Scores of the drop alert. Every forecast issued with the sun out is a case."""

from dataclasses import dataclass

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import Scores, Truth, detection_scores


@dataclass(frozen=True)
class DropCases:
    """Each array is (N,). `now` is the log's row at the issue time, and `onset` the row of the next drop, or 0."""

    time_s: Floats
    now: np.ndarray
    onset: np.ndarray
    alerted: Mask
    probability: Floats
    in_s: Floats

    @property
    def dropped(self) -> Mask:
        return self.onset > 0

    @property
    def false_alarms(self) -> int:
        return int(np.sum(self.alerted & ~self.dropped))

    def warnings_s(self, truth: Truth) -> dict[int, float]:
        """The time from the first alert to each drop that was caught, by the row of its onset."""
        return {
            self.onset[case]: truth.time_s[self.onset[case]] - self.time_s[case] for case in self.first(self.alerted)
        }

    def first(self, among: Mask) -> np.ndarray:
        """For each drop that followed any of these cases, the earliest of them."""
        chosen = np.flatnonzero(among & self.dropped)
        return chosen[np.unique(self.onset[chosen], return_index=True)[1]]


def drop_cases(issued: Issued, truth: Truth, event: Alert) -> DropCases | None:
    now, usable = truth.latest(issued.time_s)
    end = np.searchsorted(truth.time_s, issued.time_s + event.window_s, side="right")
    kept = usable & (truth.index[now] >= OCCLUDED_BELOW) & (end > now + 1) & np.isfinite(issued.alert)
    if not kept.any():
        return None
    onset = np.array([_onset(truth, *rows, event.depth) for rows in zip(now[kept], end[kept], strict=True)])
    alerted = issued.alert[kept] > 0
    return DropCases(issued.time_s[kept], now[kept], onset, alerted, issued.p_drop[kept], issued.drop_in_s[kept])


def score_drops(issued: Issued, truth: Truth, event: Alert) -> Scores | None:
    if not (cases := drop_cases(issued, truth, event)):
        return None
    dropped = cases.dropped
    warnings_s = list(cases.warnings_s(truth).values())
    errors_s = abs(truth.time_s[cases.onset] - cases.time_s - cases.in_s)[dropped & np.isfinite(cases.in_s)]
    return detection_scores(cases.alerted, dropped, beta=1) | {
        "cases": len(dropped),
        "f1_if_always_alerting": detection_scores(np.ones_like(dropped), dropped, beta=1)["f1"],
        "brier": float(np.mean((cases.probability - dropped) ** 2)),
        "drops": len(cases.first(dropped)),
        "caught": len(warnings_s),
        "warning_s": float(np.median(warnings_s)) if warnings_s else None,
        "in_s_error": float(np.median(errors_s)) if len(errors_s) else None,
    }


def _onset(truth: Truth, now: int, end: int, depth: float) -> int:
    """The first row before `end` whose GHI is lower than that at `now` by the share `depth`, or 0 if none is."""
    below = truth.ghi[now + 1 : end] <= (1 - depth) * truth.ghi[now]
    return now + 1 + int(below.argmax()) if below.any() else 0
