"""The report's charts of the floor."""

from collections.abc import Iterator

import numpy as np

from edge.nowcast.solar.sun import solar_offset_s
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import DAY_S, ReportData

_MOST_POINTS = 720


def days(data: ReportData) -> Iterator[Chart]:
    """The floor under the readings, on the most changeable day and on a middling one."""
    issued, truth = data.issued, data.truth
    now, is_fresh = truth.latest(issued.time_s)
    rows = np.flatnonzero(is_fresh & np.isfinite(issued.floor_ghi[:, 0]))
    day = (issued.time_s[rows] + solar_offset_s(data.config.site.longitude)) // DAY_S
    each_day = np.split(rows, np.flatnonzero(np.diff(day)) + 1)
    each_day.sort(key=lambda each: -abs(np.diff(truth.ghi[now[each]])).sum())
    for place in sorted({0, len(each_day) // 2}):
        shown = each_day[place][:: len(each_day[place]) // _MOST_POINTS + 1]
        time_s, ghi = issued.time_s[shown], truth.ghi[now[shown]]
        title = f"The floor, {data.local(time_s[0]):%d %b %Y}"
        chart = Chart(title, data.time_axis(time_s[0], time_s[-1]), Axis.covering(np.maximum(ghi, 0), "GHI, W/m²"))
        chart.line(time_s, ghi, "measured", "measured")
        chart.line(time_s, issued.floor_ghi[shown, 0], "forecast", "floor")
        yield chart
