"""The report's chart of how often what was given a probability came true."""

from dataclasses import replace

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.offline.report.chart import SHARES, Chart
from edge.offline.report.data import ReportData

MIN_CASES = 10
_BINS = 10


def probabilities(data: ReportData) -> Chart | None:
    """The reliability diagram, if any of its points has enough cases."""
    chart = Chart(
        "The probabilities", replace(SHARES, title="chance given"), replace(SHARES, title="how often it came")
    )
    chart.line([0, 1], [0, 1], "baseline")
    for kind, name, is_far in ("forecast", "sun covered, to 5 min", False), ("measured", "sun covered, later", True):
        if pooled := [cases for lead_s, cases in data.cases.items() if (lead_s > 300) == is_far]:
            probability = np.concatenate([cases.predicted["p_occluded"] for cases in pooled])
            covered = data.truth.index[np.concatenate([cases.target for cases in pooled])] < OCCLUDED_BELOW
            chart.line(*_reliability_curve(probability, covered), kind, name, dotted=True)
    if drops := data.drops:
        chart.line(*_reliability_curve(drops.probability, drops.dropped), "missed", "a drop", dotted=True)
    return chart if any(series.path for series in chart.series if series.name) else None


def _reliability_curve(probability: Floats, happened: Mask) -> tuple[Floats, Floats]:
    """For each tenth of the scale with enough cases, the mean forecast probability and the observed frequency."""
    given = (probability >= 0) & (probability <= 1)
    tenth = np.minimum(probability[given] * _BINS, _BINS - 1).astype(int)
    counts = np.bincount(tenth)
    enough = counts >= MIN_CASES
    predicted, observed = (np.bincount(tenth, each[given])[enough] / counts[enough] for each in (probability, happened))
    return predicted, observed
