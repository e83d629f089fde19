"""The report's section on the alert as a generator's switch: falls warned against fuel spent."""

from collections.abc import Iterator

import numpy as np

from edge.nowcast.products.alert_rule import START_S
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import ReportData
from edge.offline.report.markup import Html, number, table, tag
from edge.offline.scores.standby import distinct_choices


def standby(data: ReportData) -> Iterator[Html]:
    if not ((scores := data.scores["standby"]) and scores["falls"] and scores["sunny_time_held"] is not None):
        yield tag("p", "The sun never became covered after a minute of sunshine, or the forecasts have no alert.")
        return
    yield tag(
        "p",
        f"The sun became covered {scores['falls']:,} times after at least a minute of sunshine. The alert had been on "
        f"for {START_S:g} s before {scores['warned']:.0%} of these falls. It was on for "
        f"{scores['sunny_time_held']:.0%} of the sunny time, which is the fuel spent, and it started "
        f"{scores['starts']:,} times. A timer that runs for a fixed time after any shade, and spends the same fuel, "
        f"would have warned of {scores['timer_warned']:.0%}.",
    )
    curve = scores["trade_off"]
    held, warned, timer = ([each[key] for each in curve] for key in ("sunny_time_held", "warned", "timer_warned"))
    chart = Chart(
        "Warning against fuel",
        Axis.covering(np.array(held), "sunny time held", ".0%"),
        Axis.covering([1], "falls warned", ".0%"),
    )
    chart.line(held, timer, "baseline", "a timer")
    chart.line(held, warned, "forecast", "the alert, at each threshold", dotted=True)
    chart.dots([scores["sunny_time_held"]], [scores["warned"]], "missed", "the alert as it ran")
    yield chart.figure()
    yield tag("p", "Choose alert.miss_rate by the fuel and the starts that you will spend for it.")
    rows = (
        [number(1 - each["warned"]), number(each["sunny_time_held"], ".0%"), f"{each['starts']:,}"]
        for each in distinct_choices(curve)
    )
    yield table(["Miss rate", "Sunny time held", "Starts"], rows)
