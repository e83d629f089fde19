"""The report's section on drops: which were preceded by an alert, and which were missed."""

from collections.abc import Iterator

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import DAY_S, ReportData
from edge.offline.report.markup import Html, number, table, tag
from edge.offline.scores.drops import DropCases

_MOST_BARS, _MOST_ROWS = 60, 10
_BARS_S = (60, 300, 900, 3600, DAY_S, 7 * DAY_S)


def drops(data: ReportData) -> Iterator[Html]:
    event = data.config.alert
    scores = data.scores["drop"]
    meaning = f"A drop is a fall of {event.depth:.0%} or more within {event.window_s:g} s, from a sun that is out."
    if not (cases := data.drops):
        yield tag("p", f"{meaning} No forecast that could warn of one was issued with the sun out.")
        return
    raised = cases.alerted.sum()
    false_alarms = (cases.alerted & ~cases.dropped).sum()
    yield tag(
        "p",
        f"{meaning} An alert came before {scores['caught']:,} of {scores['drops']:,}",
        f", by a median of {scores['warning_s']:.0f} s" if scores["caught"] else "",
        f". Of {raised:,} forecasts that raised an alert, {false_alarms:,} were followed by no drop. "
        if raised
        else ". ",
        f"F1 is {number(scores['f1'])}, against {number(scores['f1_if_always_alerting'])} for always alerting.",
    )
    if not scores["drops"]:
        return
    yield from _each_drop(data, cases)


def _each_drop(data: ReportData, cases: DropCases) -> Iterator[Html]:
    """A timeline of all the drops, and a table of the deepest."""
    event = data.config.alert
    truth = data.truth
    first, warned = cases.first(cases.dropped), cases.first(cases.alerted)
    onset = cases.onset[first]
    caught = np.isin(cases.onset[first], cases.onset[warned])
    time_s = truth.time_s[onset]
    before = truth.ghi[cases.now[first]]
    ends = np.searchsorted(truth.time_s, time_s + event.window_s)
    after = np.array([truth.ghi[start:end].min() for start, end in zip(onset, ends, strict=True)])
    warning_s = np.zeros(len(onset))
    warning_s[caught] = time_s[caught] - cases.time_s[warned]
    yield _timeline(data, time_s, caught)
    rows = (
        [
            f"{data.local(time_s[drop]):%Y-%m-%d %H:%M:%S}",
            f"{before[drop]:.0f} → {after[drop]:.0f}",
            f"{warning_s[drop]:.0f} s ahead" if caught[drop] else tag("b", "missed", kind="missed"),
        ]
        for drop in np.sort(np.argsort(after - before)[:_MOST_ROWS])
    )
    yield table([f"The {_MOST_ROWS} deepest" if len(onset) > _MOST_ROWS else "Drop", "W/m²", "Alert"], rows)


def _timeline(data: ReportData, time_s: Floats, caught: Mask) -> Html:
    start_s = min(data.issued.time_s[0], time_s[0])
    end_s = max(data.issued.time_s[-1], time_s[-1])
    least_s = (end_s - start_s) / _MOST_BARS
    bar_s = next((bar_s for bar_s in _BARS_S if bar_s >= least_s), DAY_S * int(least_s / DAY_S + 1))
    edges_s = start_s + bar_s * np.arange((end_s - start_s) // bar_s + 2)
    every, warned = (np.histogram(times_s, edges_s)[0].astype(float) for times_s in (time_s, time_s[caught]))
    length = f"{bar_s // 60} min" if bar_s < DAY_S else f"{bar_s // DAY_S} d"
    counts = Axis.covering(every, f"drops in each {length}", least=4)
    chart = Chart("Caught and missed", data.time_axis(edges_s[0], edges_s[-1]), counts)
    chart.bars(edges_s[:-1] + bar_s / 2, 0.8 * bar_s, 0 * warned, warned, "forecast", "caught")
    chart.bars(edges_s[:-1] + bar_s / 2, 0.8 * bar_s, warned, every, "missed", "missed")
    return chart.figure()
