"""The temporal distortion and the ramp score by lead, beside those of smart persistence."""

from collections.abc import Iterator

import numpy as np

from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import ReportData
from edge.offline.report.markup import Html, lead_table, tag
from edge.offline.scores.ramps import RAMP_PER_MIN

_COLUMNS = {
    "tdi": ("TDI", ".1%"),
    "tdi_late": ("Late", ".1%"),
    "tdi_persistence": ("Held", ".1%"),
    "ramps": ("Ramps", ",.0f"),
    "ramp_score": ("Score", ".2f"),
    "ramp_score_persistence": ("Held", ".2f"),
}


def timing(data: ReportData) -> Iterator[Html]:
    leads = data.scores["leads"]
    meaning = f"In a ramp, the clear-sky index changes by {RAMP_PER_MIN:g} or more a minute."
    if not any(at["ramps"] for at in leads.values()):
        steady = any(at["ramps"] == 0 for at in leads.values())
        reason = "None was measured" if steady else "The forecasts are too few or too far apart to show one"
        yield tag("p", f"{meaning} {reason}, so there is no timing to score.")
        return
    yield tag(
        "p",
        "The temporal distortion index (TDI) is how much time warping it takes to fit the forecast to the readings; "
        f"its late part is where the forecast lags. {meaning} The score is 1 if every ramp was foreseen exactly, "
        "0 if none was, and negative for ramps the wrong way. “Held” is smart persistence.",
    )
    distortion = _chart(data, "tdi", "Temporal distortion", "TDI, lower is better", ".0%")
    ramps = _chart(data, "ramp_score", "Ramp score", "higher is better", "g")
    yield tag("div", distortion, ramps, kind="pair")
    yield lead_table(leads, _COLUMNS)


def _chart(data: ReportData, name: str, title: str, unit: str, form: str) -> Html:
    leads = data.scores["leads"].values()
    forecast, persistence = np.array([(at[name], at[f"{name}_persistence"]) for at in leads], float).T
    chart = Chart(title, data.lead_axis(), Axis.covering([forecast, persistence], unit, form))
    chart.line(np.arange(len(persistence)), persistence, "baseline", "smart persistence", dotted=True)
    chart.line(np.arange(len(forecast)), forecast, "forecast", "forecast", dotted=True)
    return chart.figure()
