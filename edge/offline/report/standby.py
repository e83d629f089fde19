"""The report's chart of the alert as a generator's switch: falls warned against fuel spent."""

from edge.offline.report.chart import Axis, Chart
from edge.offline.scores.truth import Scores


def trade_off(standby: Scores) -> Chart:
    curve = standby["trade_off"]
    held, warned, timer = ([each[key] for each in curve] for key in ("sunny_time_held", "warned", "timer_warned"))
    chart = Chart(
        "Warning against fuel", Axis.covering(held, "sunny time held", ".0%"), Axis.covering(1, "falls warned", ".0%")
    )
    chart.line(held, timer, "baseline", "a timer")
    chart.line(held, warned, "forecast", "the alert, at each threshold", dotted=True)
    chart.dots(standby["sunny_time_held"], standby["warned"], "missed", "the alert as it ran")
    return chart
