"""The errors by lead, beside those of smart persistence."""

from collections.abc import Iterator

import numpy as np

from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import ReportData
from edge.offline.report.markup import Html, lead_table, tag

_COLUMNS = {
    "cases": ("Cases", ",.0f"),
    "rmse": ("RMSE", ".1f"),
    "rmse_persistence": ("Persistence", ".1f"),
    "skill": ("Skill", ".3f"),
    "bias": ("Bias", ".1f"),
}


def skill(data: ReportData) -> Iterator[Html]:
    leads = data.scores["leads"]
    axis = data.lead_axis()
    rmse, rmse_persistence, skills = np.array(
        [(at["rmse"], at["rmse_persistence"], at["skill"]) for at in leads.values()], float
    ).T
    places = np.arange(len(leads), dtype=float)
    errors = Chart("Error", axis, Axis.covering([rmse, rmse_persistence], "RMSE, W/m²"))
    errors.line(places, rmse_persistence, "baseline", "smart persistence", dotted=True)
    errors.line(places, rmse, "forecast", "forecast", dotted=True)
    gains = Chart("Skill", axis, Axis.covering(skills, "above 0 beats persistence"))
    gains.bars(places, 0.6, 0 * skills, skills, "forecast")

    yield tag("p", "Smart persistence holds the latest clear-sky index. Skill is the share of its error that is saved.")
    yield tag("div", errors.figure(), gains.figure(), kind="pair")
    yield lead_table(leads, _COLUMNS)
