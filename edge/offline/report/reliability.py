"""The report's section on calibration: the coverage of the band, and the reliability of the probabilities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import ReportData
from edge.offline.report.markup import Html, tag

_BINS, _MIN_CASES = 10, 10
_SHARES = Axis.covering(1, form=".0%")


def reliability(data: ReportData) -> Iterator[Html]:
    yield tag(
        "p",
        "Points should lie on the dashed lines. A band that holds too few readings is too narrow; "
        f"a point under the diagonal is a chance that was overstated. Each needs {_MIN_CASES} cases.",
    )
    yield tag("div", _band(data), _probabilities(data), kind="pair")


def _band(data: ReportData) -> Html:
    inside = np.array([at.get("coverage90") for at in data.scores["leads"].values()], float)
    if np.isnan(inside).all():
        return tag("p", "These forecasts have no band.")
    axis = data.lead_axis()
    places = np.arange(len(inside))
    below = np.array([np.mean(data.truth.ghi[at.target] < at.predicted["ghi_p05"]) for at in data.cases.values()])
    chart = Chart("The 90% band", axis, replace(_SHARES, title="share of readings"))
    for level in 0.05, 0.9:
        chart.line([axis.low, axis.high], [level, level], "baseline")
    chart.line(places, inside, "forecast", "inside", dotted=True)
    chart.line(places, 1 - inside - below, "measured", "above", dotted=True)
    chart.line(places, below + 0 * inside, "missed", "below", dotted=True)
    return chart.figure()


def _probabilities(data: ReportData) -> Html:
    curves = {}
    for style, far in {("forecast", "sun covered, to 5 min"): False, ("measured", "sun covered, later"): True}.items():
        if pooled := [cases for lead_s, cases in data.cases.items() if (lead_s > 300) == far]:
            covered = data.truth.index[np.concatenate([cases.target for cases in pooled])] < OCCLUDED_BELOW
            curves[style] = _reliability_curve(
                np.concatenate([cases.predicted["p_occluded"] for cases in pooled]), covered
            )
    if drops := data.drops:
        curves["missed", "a drop"] = _reliability_curve(drops.probability, drops.dropped)
    if not any(len(predicted) for predicted, _ in curves.values()):
        return tag("p", "These forecasts have too few probabilities to check.")
    chart = Chart(
        "The probabilities", replace(_SHARES, title="chance given"), replace(_SHARES, title="how often it came")
    )
    chart.line([0, 1], [0, 1], "baseline")
    for (kind, name), curve in curves.items():
        chart.line(*curve, kind, name, dotted=True)
    return chart.figure()


def _reliability_curve(probability: Floats, happened: Mask) -> tuple[Floats, Floats]:
    """For each tenth of the scale with enough cases, the mean forecast probability and the observed frequency."""
    given = (probability >= 0) & (probability <= 1)
    tenth = np.minimum(probability[given] * _BINS, _BINS - 1).astype(int)
    counts, predicted, observed = (
        np.bincount(tenth, values[given]) for values in (np.ones(len(probability)), probability, happened)
    )
    enough = counts >= _MIN_CASES
    return predicted[enough] / counts[enough], observed[enough] / counts[enough]
