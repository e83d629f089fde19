"""Grade issued forecasts against a log. docs/accuracy.md defines each score."""

from typing import Any

import numpy as np

from edge.arrays import Floats, Mask
from edge.forecast.recent import OCCLUDED_BELOW
from edge.sky.sun import Sun
from edge.study.issued import LEADS_S, Issued
from edge.study.replay import check_overlap
from hal.errors import InputError
from hal.pyranometer.logfile import Log

MIN_ELEVATION_DEG = 10.0
MIN_CASES = 30
SHORT_LEADS_S = (60, 120, 180, 300)
LONG_LEADS_S = (300, 600, 900, 1800, 3600)

Scores = dict[str, Any]


class Truth:
    """A log, with what is needed to judge by it."""

    def __init__(self, log: Log, sun: Sun) -> None:
        path = sun.at(log.time_s)
        self.time_s, self.ghi, self.ghi_clear = log.time_s, log.ghi, path.ghi_clear
        self.index = self.ghi / np.maximum(self.ghi_clear, 1)
        self.by_day = path.elevation_deg > MIN_ELEVATION_DEG
        self._step_s = float(np.median(np.diff(self.time_s))) if len(log) > 1 else 0.0

    def latest(self, time_s: Floats) -> tuple[np.ndarray, Mask]:
        """The last reading at or before each time, and whether it is fresh and by day."""
        row = np.searchsorted(self.time_s, time_s, side="right") - 1
        return row, (row >= 0) & (time_s - self.time_s[row] <= 1.5 * self._step_s) & self.by_day[row]

    def nearest(self, time_s: Floats) -> tuple[np.ndarray, Mask]:
        """The reading closest to each time, and whether it is close and by day."""
        row = np.searchsorted((self.time_s[1:] + self.time_s[:-1]) / 2, time_s)
        return row, (np.abs(self.time_s[row] - time_s) <= 0.6 * self._step_s) & self.by_day[row]


def score(issued: Issued, log: Log, sun: Sun) -> Scores:
    check_overlap("forecasts", issued.time_s[0], issued.time_s[-1], log)
    truth = Truth(log, sun)
    now, usable = truth.latest(issued.time_s)
    leads = {}
    for column, lead_s in enumerate(LEADS_S):
        then, found = truth.nearest(issued.time_s + lead_s)
        kept = usable & found & (then > now) & np.isfinite(issued.fields["ghi"][:, column])
        if kept.sum() >= MIN_CASES:
            said = {name: values[kept, column] for name, values in issued.fields.items()}
            leads[lead_s] = _at_one_lead(said, truth, now[kept], then[kept])
    if not leads:
        raise InputError(
            f"no lead has {MIN_CASES} forecasts that the log can grade with the sun above {MIN_ELEVATION_DEG:g}°; "
            "use a longer recording, and check the site and its time zone"
        )
    return {
        "scored": int(usable.sum()),
        "short_skill": _mean_over(leads, "skill", SHORT_LEADS_S),
        "long_skill": _mean_over(leads, "skill", LONG_LEADS_S),
        "leads": leads,
    }


def _at_one_lead(said: dict[str, Floats], truth: Truth, now: np.ndarray, then: np.ndarray) -> Scores:
    error = said["ghi"] - truth.ghi[then]
    rmse, rmse_persistence = _rms(error), _rms(truth.index[now] * truth.ghi_clear[then] - truth.ghi[then])
    scores: Scores = {
        "cases": len(error),
        "rmse": rmse,
        "mae": float(np.abs(error).mean()),
        "bias": float(error.mean()),
        "rmse_persistence": rmse_persistence,
        "skill": _ratio(rmse_persistence - rmse, rmse_persistence),
    }
    if np.isfinite(said["p_occluded"]).all():
        occlusion = detection(said["p_occluded"] >= 0.5, truth.index[then] < OCCLUDED_BELOW, beta=2)
        scores |= {f"occlusion_{name}": value for name, value in occlusion.items()}
    return scores


def detection(said: Mask, happened: Mask, beta: int) -> Scores:
    """Precision, recall, and the F score in which recall counts `beta` times as much."""
    hits = (said & happened).sum()
    return {
        "precision": _ratio(hits, said.sum()),
        "recall": _ratio(hits, happened.sum()),
        f"f{beta}": _ratio((1 + beta**2) * hits, beta**2 * happened.sum() + said.sum()),
    }


def _mean_over(leads: dict[int, Scores], name: str, wanted_s: tuple[int, ...]) -> float | None:
    values = [leads.get(lead_s, {}).get(name) for lead_s in wanted_s]
    return None if None in values else float(np.mean(np.array(values)))


def _rms(error: Floats) -> float:
    return float(np.sqrt(np.mean(error**2)))


def _ratio(part: Any, whole: Any) -> float | None:
    return float(part / whole) if whole else None
