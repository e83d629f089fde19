"""The irradiance beside what was forecast for it. However long the log, only a few stretches are drawn."""

from collections.abc import Iterator

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.solar.sun import solar_offset_s
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import DAY_S, ReportData
from edge.offline.report.markup import Html, lead_name, tag
from edge.offline.scores.truth import usual_step_s

_MOST_POINTS = 720
_HOUR_S = 3600
_GAP_STEPS = 4


def days(data: ReportData) -> Iterator[Html]:
    series = _TimeSeries(data)
    day = (series.time_s + solar_offset_s(data.config.site.longitude)) // DAY_S
    ranked = series.most_variable_first(day)
    yield tag("p", f"Each forecast was made {lead_name(series.lead_s)} before the time at which it is drawn.")
    if len(ranked) == 1:
        yield series.chart("Measured and forecast", ranked[0])
    else:
        yield series.errors_by_day(day)
        yield series.chart("The most changeable day", ranked[0])
        yield series.chart("A middling day" if len(ranked) > 2 else "The other day", ranked[len(ranked) // 2])
    if np.ptp(series.time_s[ranked[0]]) > 2 * _HOUR_S:
        yield series.chart("The most changeable hour", series.most_variable_first(series.time_s // _HOUR_S)[0])


class _TimeSeries:
    """The cases at a minute's lead, or the nearest that was scored, in order of target time."""

    def __init__(self, data: ReportData) -> None:
        self.lead_s = min(data.cases, key=lambda lead_s: abs(lead_s - 60))
        cases = data.cases[self.lead_s]
        truth = data.truth
        self._data = data
        self.time_s = truth.time_s[cases.target]
        measured = truth.ghi[cases.target]
        self._series = [
            measured,
            truth.ghi_clear[cases.target],
            *(cases.predicted[field] for field in ("ghi", "ghi_p05", "ghi_p95")),
        ]
        self._squared_errors = (
            np.array([cases.predicted["ghi"], truth.persistence(cases.now, cases.target)]) - measured
        ) ** 2

    def most_variable_first(self, period: Floats) -> list[np.ndarray]:
        """The cases of each period, first those where persistence fared worst."""
        groups = np.split(np.arange(len(period)), np.flatnonzero(np.diff(period)) + 1)
        return sorted(groups, key=lambda rows: -self._squared_errors[1, rows].sum())

    def chart(self, title: str, rows: np.ndarray) -> Html:
        time_s = self.time_s[rows]
        step_s = max(float(np.ptp(time_s)) / _MOST_POINTS, 1)
        at_s, *means = _means((time_s - time_s[0]) // step_s, [time_s, *(values[rows] for values in self._series)])
        gaps = np.flatnonzero(np.diff(at_s) > _GAP_STEPS * usual_step_s(at_s)) + 1
        at_s, measured, clear, predicted, low, high = np.insert(np.array([at_s, *means]), gaps, np.nan, axis=1)
        averaged = f", in means of {step_s:.0f} s" if len(means[0]) < len(np.unique(time_s)) else ""
        chart = Chart(
            f"{title}, {self._data.local(time_s[0]):%d %b %Y}",
            self._data.time_axis(time_s[0], time_s[-1]),
            Axis.covering(np.maximum(means, 0), f"GHI, W/m²{averaged}"),
        )
        nan_if_missing = 0 * (low + high)
        chart.band(at_s, low + nan_if_missing, high + nan_if_missing, "90% band")
        chart.line(at_s, clear, "baseline", "clear-sky model")
        chart.line(at_s, measured, "measured", "measured")
        chart.line(at_s, predicted, "forecast", "forecast")
        return chart.figure()

    def errors_by_day(self, day: Floats) -> Html:
        days_per_bar = int(np.ptp(day) // (_MOST_POINTS // 4) + 1)
        at_s, *squared = _means((day - day[0]) // days_per_bar, [self.time_s, *self._squared_errors])
        rmse, rmse_persistence = np.sqrt(squared)
        title = "Error by day" if days_per_bar == 1 else f"Error in each {days_per_bar} days"
        axis = self._data.time_axis(at_s[0] - days_per_bar * DAY_S / 2, at_s[-1] + days_per_bar * DAY_S / 2)
        chart = Chart(title, axis, Axis.covering([rmse, rmse_persistence], "RMSE, W/m²"))
        chart.bars(
            at_s, 0.8 * days_per_bar * DAY_S, 0 * rmse_persistence, rmse_persistence, "behind", "smart persistence"
        )
        chart.bars(at_s, 0.4 * days_per_bar * DAY_S, 0 * rmse, rmse, "forecast", "forecast")
        return chart.figure()


def _means(group: Floats, series: list[Floats]) -> list[Floats]:
    _, member, counts = np.unique(group, return_inverse=True, return_counts=True)
    return [np.bincount(member, values) / counts for values in series]
