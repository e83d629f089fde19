"""What the sections of a report draw on."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from edge.config import Config
from edge.offline.report.chart import Axis
from edge.offline.scores.drops import DropCases, drop_cases
from edge.offline.scores.issued import Issued
from edge.offline.scores.leads import Cases, cases_by_lead
from edge.offline.scores.truth import Scores, Truth

DAY_S = 86_400
_MOST_TICKS = 6
_TICKS_S = (*(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)), DAY_S)


@dataclass(frozen=True)
class ReportData:
    issued: Issued
    truth: Truth
    config: Config
    scores: Scores

    @cached_property
    def cases(self) -> dict[int, Cases]:
        """At each lead that was scored."""
        return cases_by_lead(self.issued, self.truth)

    @cached_property
    def drops(self) -> DropCases | None:
        return drop_cases(self.issued, self.truth, self.config.alert)

    def local(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, self.config.site.zone)

    def time_axis(self, start_s: float, end_s: float) -> Axis:
        """One that spans more than a day has dates."""
        end_s = max(end_s, start_s + _TICKS_S[0])
        least_s = (end_s - start_s) / _MOST_TICKS
        if end_s - start_s > DAY_S:
            least_s = max(least_s, DAY_S)
        step_s = next((step_s for step_s in _TICKS_S if step_s >= least_s), DAY_S * np.ceil(least_s / DAY_S))
        midnight_s = self.local(start_s).replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
        ticks = {}
        for tick_s in np.arange(midnight_s, end_s + 1, step_s).tolist():
            if step_s >= DAY_S:  # Named at noon, since a clock change moves midnight.
                ticks[tick_s] = f"{self.local(tick_s + DAY_S / 2):{'%d %b' if step_s < 62 * DAY_S else '%Y-%m'}}"
            else:
                ticks[tick_s] = f"{self.local(tick_s):%H:%M}"
        return Axis(start_s, end_s, {tick_s: label for tick_s, label in ticks.items() if tick_s >= start_s})
