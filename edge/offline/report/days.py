"""The irradiance beside what was forecast for it. However long the log, only a few stretches are drawn."""

from collections.abc import Iterator

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.solar.sun import solar_offset_s
from edge.offline.averages import means_by, usual_step_s
from edge.offline.report.chart import Axis, Chart
from edge.offline.report.data import DAY_S, ReportData

_MOST_POINTS = 720
_HOUR_S = 3600
_GAP_STEPS = 4


class TimeSeries:
    """The cases at a minute's lead, or the nearest that was scored, in order of target time."""

    def __init__(self, data: ReportData) -> None:
        self.lead_s = min(data.cases, key=lambda lead_s: abs(lead_s - 60))
        cases = data.cases[self.lead_s]
        truth = data.truth
        measured = truth.ghi[cases.target]
        predicted = (cases.predicted[field] for field in ("ghi", "ghi_p05", "ghi_p95"))
        self._data = data
        self._time_s = truth.time_s[cases.target]
        self._ghi = np.array([measured, truth.ghi_clear[cases.target], *predicted])
        self._squared_error = (cases.predicted["ghi"] - measured) ** 2
        self._squared_error_persistence = (truth.persistence(cases.now, cases.target) - measured) ** 2

    def charts(self) -> Iterator[Chart]:
        day = (self._time_s + solar_offset_s(self._data.config.site.longitude)) // DAY_S
        days = self._most_variable_first(day)
        if len(days) == 1:
            yield self._stretch("Measured and forecast", days[0])
        else:
            yield self._errors_by_day(day)
            yield self._stretch("The most changeable day", days[0])
            yield self._stretch("A middling day" if len(days) > 2 else "The other day", days[len(days) // 2])
        if np.ptp(self._time_s[days[0]]) > 2 * _HOUR_S:
            yield self._stretch("The most changeable hour", self._most_variable_first(self._time_s // _HOUR_S)[0])

    def _most_variable_first(self, period: Floats) -> list[np.ndarray]:
        """The cases of each period, first those where persistence fared worst."""
        groups = np.split(np.arange(len(period)), np.flatnonzero(np.diff(period)) + 1)
        return sorted(groups, key=lambda rows: -self._squared_error_persistence[rows].sum())

    def _stretch(self, title: str, rows: np.ndarray) -> Chart:
        time_s = self._time_s[rows]
        step_s = max(np.ptp(time_s) / _MOST_POINTS, 1)
        means = means_by((time_s - time_s[0]) // step_s, time_s, *self._ghi[:, rows])
        at_s, *ghi = means
        averaged = f", in means of {step_s:.0f} s" if len(at_s) < len(np.unique(time_s)) else ""
        chart = Chart(
            f"{title}, {self._data.local(time_s[0]):%d %b %Y}",
            self._data.time_axis(time_s[0], time_s[-1]),
            Axis.covering(np.maximum(ghi, 0), f"GHI, W/m²{averaged}"),
        )
        gaps = np.flatnonzero(np.diff(at_s) > _GAP_STEPS * usual_step_s(at_s)) + 1
        at_s, measured, clear, predicted, low, high = np.insert(means, gaps, np.nan, axis=1)
        chart.band(np.where(np.isnan(low + high), np.nan, at_s), low, high, "90% band")
        chart.line(at_s, clear, "baseline", "clear-sky model")
        chart.line(at_s, measured, "measured", "measured")
        chart.line(at_s, predicted, "forecast", "forecast")
        return chart

    def _errors_by_day(self, day: Floats) -> Chart:
        days_per_bar = int(np.ptp(day) // (_MOST_POINTS // 4) + 1)
        bar_s = days_per_bar * DAY_S
        bar = (day - day[0]) // days_per_bar
        at_s, *squared = means_by(bar, self._time_s, self._squared_error, self._squared_error_persistence)
        rmse, rmse_persistence = np.sqrt(squared)
        chart = Chart(
            "Error by day" if days_per_bar == 1 else f"Error in each {days_per_bar} days",
            self._data.time_axis(at_s[0] - bar_s / 2, at_s[-1] + bar_s / 2),
            Axis.covering([rmse, rmse_persistence], "RMSE, W/m²"),
        )
        chart.bars(at_s, 0.8 * bar_s, 0 * rmse, rmse_persistence, "behind", "smart persistence")
        chart.bars(at_s, 0.4 * bar_s, 0 * rmse, rmse, "forecast", "forecast")
        return chart
