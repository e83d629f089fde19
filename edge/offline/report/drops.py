"""The report's section on drops: for which of them the alert was on."""

from dataclasses import dataclass

import numpy as np

from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import DAY_S, ReportData
from edge.offline.scores.drops import DropCases

_MOST_BARS = 60
_BARS_S = (60, 300, 900, 3600, DAY_S, 7 * DAY_S)


@dataclass(frozen=True)
class Drop:
    """GHI was `before`, and then moved by `change`. `warning_s` is `None` if the alert was off."""

    time_s: float
    before: float
    change: float
    warning_s: float | None


def each_drop(data: ReportData, cases: DropCases) -> list[Drop]:
    truth = data.truth
    issued = data.issued
    is_on = np.where(np.isnan(issued.held), issued.alert, issued.held) > 0
    # For each forecast, the first of the unbroken run that had the alert on.
    on_since = np.maximum.accumulate(np.where(is_on, 0, np.arange(len(is_on)) + 1))
    drops = []
    for case in cases.first(cases.dropped):
        onset = cases.onset[case]
        end = np.searchsorted(truth.time_s, truth.time_s[onset] + data.config.alert.window_s)
        before = truth.ghi[cases.now[case]]
        time_s = truth.time_s[onset]
        last = issued.time_s.searchsorted(time_s) - 1
        warning_s = time_s - issued.time_s[on_since[last]] if is_on[last] else None
        drops.append(Drop(time_s, before, truth.ghi[onset:end].min() - before, warning_s))
    return drops


def timeline(data: ReportData, drops: list[Drop]) -> Chart:
    """The numbers of drops with the alert on and off, in bars of a round length of time."""
    start_s = min(data.issued.time_s[0], drops[0].time_s)
    end_s = max(data.issued.time_s[-1], drops[-1].time_s)
    least_s = (end_s - start_s) / _MOST_BARS
    bar_s = next((bar_s for bar_s in _BARS_S if bar_s >= least_s), DAY_S * int(least_s / DAY_S + 1))
    edges_s = start_s + bar_s * np.arange((end_s - start_s) // bar_s + 2)
    every = np.histogram([drop.time_s for drop in drops], edges_s)[0]
    warned = np.histogram([drop.time_s for drop in drops if drop.warning_s is not None], edges_s)[0]
    middles_s = edges_s[:-1] + bar_s / 2
    length = f"{bar_s // 60} min" if bar_s < DAY_S else f"{bar_s // DAY_S} d"
    counts = Axis.covering(every, f"drops in each {length}", least=4)
    chart = Chart("Drops and the alert", data.time_axis(edges_s[0], edges_s[-1]), counts)
    chart.bars(middles_s, 0.8 * bar_s, 0 * warned, warned, "forecast", "alert on")
    chart.bars(middles_s, 0.8 * bar_s, warned, every, "missed", "alert off")
    return chart
