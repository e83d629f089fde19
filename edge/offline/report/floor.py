"""The case for the floor, in a sentence and in charts."""

from collections.abc import Iterator

import numpy as np

from edge.nowcast.solar.sun import solar_offset_s
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import DAY_S, ReportData
from edge.offline.scores.truth import Scores

POLICIES = {"sunward": "Sunward", "sensor_alone": "Sensor alone", "rule": "No forecast"}
RULE = "With no forecast, the floor is a share of the last half hour's lowest reading, the best share in hindsight."

_MOST_POINTS = 720


def verdict(floor: Scores) -> str:
    """Say whether Sunward beat the others at its own risk."""
    others = {row["policy"]: row for row in floor["by_risk"] if row["risk"] == floor["risk"]}
    if floor["gain"] is None:
        return "The rule with no forecast made no error, so there was nothing to gain."
    rule = others["rule"]
    outcome = "beats" if floor["gain"] > 0 else "loses to"
    sentences = [f"At a risk of {floor['risk']:g}, Sunward {outcome} the rule with no forecast."]
    if "sensor_alone" in others and others["sensor_alone"]["gain"] >= floor["gain"]:
        sentences.append("The camera did not help.")
    if "litres" in floor:
        saved = rule["litres"] - floor["litres"]
        sentences.append(
            f"It burns {abs(saved):.1f} litres {'less' if saved > 0 else 'more'}, and leaves "
            f"{floor['unserved_kwh']:.2f} kWh unserved where the rule leaves {rule['unserved_kwh']:.2f}."
        )
    return " ".join(sentences)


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
