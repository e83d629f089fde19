"""The report's charts of a score at each lead."""

from dataclasses import replace

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.report.chart import SHARES, Axis, Chart
from edge.offline.report.data import ReportData


def beside_persistence(data: ReportData, key: str, title: str, unit: str, form: str = "g") -> Chart:
    forecast, persistence = _scores(data, key), _scores(data, f"{key}_persistence")
    chart, places = _empty_chart(data, title, Axis.covering([forecast, persistence], unit, form))
    chart.line(places, persistence, "baseline", "smart persistence", dotted=True)
    chart.line(places, forecast, "forecast", "forecast", dotted=True)
    return chart


def skill(data: ReportData) -> Chart:
    skills = _scores(data, "skill")
    chart, places = _empty_chart(data, "Skill", Axis.covering(skills, "above 0 beats persistence"))
    chart.bars(places, 0.6, 0 * skills, skills, "forecast")
    return chart


def band(data: ReportData) -> Chart | None:
    """The shares of readings inside, above and below the 90% band, if the forecasts have one."""
    inside = _scores(data, "coverage90")
    if np.isnan(inside).all():
        return None
    below = [np.mean(data.truth.ghi[at.target] < at.predicted["ghi_p05"]) for at in data.cases.values()]
    chart, places = _empty_chart(data, "The 90% band", replace(SHARES, title="share of readings"))
    for level in 0.05, 0.9:
        chart.line([chart.x.low, chart.x.high], [level, level], "baseline")
    chart.line(places, inside, "forecast", "inside", dotted=True)
    chart.line(places, 1 - inside - below, "measured", "above", dotted=True)
    chart.line(places, np.where(np.isnan(inside), np.nan, below), "missed", "below", dotted=True)
    return chart


def _scores(data: ReportData, key: str) -> Floats:
    """One score at each lead, or NaN where there is none."""
    return np.array([at.get(key) for at in data.scores["leads"].values()], float)


def _empty_chart(data: ReportData, title: str, y: Axis) -> tuple[Chart, Floats]:
    """A chart with the scored leads evenly spaced along it, and their places."""
    labels = [f"{lead_s / 60:g}" if lead_s >= 60 else f"{lead_s}s" for lead_s in data.cases]
    x = Axis(-0.5, len(labels) - 0.5, dict(enumerate(labels)), "lead, min")
    return Chart(title, x, y), np.array(list(x.ticks))
