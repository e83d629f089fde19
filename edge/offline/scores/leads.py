"""Scores of the irradiance, its quantiles and the probability of a covered sun, lead by lead."""

from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.offline.scores.errors import against_persistence, errors, hourly_quality
from edge.offline.scores.issued import LEADS_S, QUANTILES, Issued
from edge.offline.scores.timing import score_timing
from edge.offline.scores.truth import MIN_CASES, MIN_ELEVATION_DEG, Scores, Truth, detection_scores, mean_over
from hal.errors import InputError

SHORT_LEADS_S = (60, 120, 180, 300)
LONG_LEADS_S = (300, 600, 900, 1800, 3600)


@dataclass(frozen=True)
class Cases:
    """The cases at one lead: each field's `predicted` values, and the log's rows at the issue and target times."""

    predicted: dict[str, Floats]
    now: np.ndarray
    target: np.ndarray


def cases_by_lead(issued: Issued, truth: Truth, field: str = "ghi") -> dict[int, Cases]:
    """The cases that have this field, at each lead that has enough of them."""
    found = {}
    for column, lead_s in enumerate(LEADS_S):
        now, target, paired = truth.pair(issued.time_s, lead_s)
        kept = paired & np.isfinite(issued.fields[field][:, column])
        if kept.sum() >= MIN_CASES:
            predicted = {name: values[kept, column] for name, values in issued.fields.items()}
            found[lead_s] = Cases(predicted, now[kept], target[kept])
    return found


def score_leads(issued: Issued, truth: Truth) -> Scores:
    leads = {lead_s: _lead_scores(cases, truth) for lead_s, cases in cases_by_lead(issued, truth).items()}
    if not leads:
        raise InputError(
            f"no lead has {MIN_CASES} forecasts that the log can verify with the sun above {MIN_ELEVATION_DEG:g}°; "
            "use a longer recording, and check the site and its time zone"
        )
    return {
        "scored": int(truth.latest(issued.time_s)[1].sum()),
        "short_skill": mean_over(leads, "skill", SHORT_LEADS_S),
        "long_skill": mean_over(leads, "skill", LONG_LEADS_S),
        "short_coverage90": mean_over(leads, "coverage90", SHORT_LEADS_S),
        "leads": leads,
    }


def short_skill(issued: Issued, truth: Truth) -> float | None:
    leads = {
        lead_s: against_persistence(at.predicted["ghi"], truth.persistence(at.now, at.target), truth.ghi[at.target])
        for lead_s, at in cases_by_lead(issued, truth).items()
    }
    return mean_over(leads, "skill", SHORT_LEADS_S)


def score_present(issued: Issued, truth: Truth) -> Scores | None:
    """Score the camera's estimate of the present GHI. With a sensor, lead 0 would only repeat the reading."""
    target, found = truth.nearest(issued.time_s)
    kept = found & np.isfinite(issued.camera_ghi)
    return _mean_scores(issued.camera_ghi[kept], truth, target[kept]) if kept.sum() >= MIN_CASES else None


def _lead_scores(cases: Cases, truth: Truth) -> Scores:
    predicted, target = cases.predicted, cases.target
    ghi = truth.ghi[target]
    persistence = truth.persistence(cases.now, target)
    scores = _mean_scores(predicted["ghi"], truth, target) | against_persistence(predicted["ghi"], persistence, ghi)
    if np.isfinite(predicted["p_occluded"]).all():
        scores |= _occlusion_scores(predicted["p_occluded"], truth.index[target] < OCCLUDED_BELOW)
    if all(np.isfinite(predicted[field]).all() for field in QUANTILES):
        scores |= _quantile_scores(predicted, ghi)
    return scores | score_timing(truth.time_s[target], predicted["ghi"], persistence, ghi, truth.ghi_clear[target])


def _mean_scores(ghi: Floats, truth: Truth, target: np.ndarray) -> Scores:
    return errors(ghi, truth.ghi[target]) | hourly_quality(ghi, truth.ghi[target], truth.time_s[target])


def _occlusion_scores(probability: Floats, occluded: np.ndarray) -> Scores:
    found = detection_scores(probability >= 0.5, occluded, beta=2)
    brier = float(np.mean((probability - occluded) ** 2))
    return {f"occlusion_{name}": value for name, value in found.items()} | {"brier": brier}


def _quantile_scores(predicted: dict[str, Floats], ghi: Floats) -> Scores:
    low, high = predicted["ghi_p05"], predicted["ghi_p95"]
    losses = [(ghi - predicted[field]) * (level - (ghi < predicted[field])) for field, level in QUANTILES.items()]
    return {
        "pinball": float(np.mean(losses)),
        "coverage90": float(np.mean((low <= ghi) & (ghi <= high))),
        "width90": float(np.mean(high - low)),
    }
