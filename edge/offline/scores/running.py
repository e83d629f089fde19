"""The skill that `score` would give, summed up while the forecasts are written, so that none has to be kept."""

from collections import Counter

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.products.skill import skill
from edge.nowcast.solar.sun import Sun
from edge.offline.averages import usual_step_s
from edge.offline.logs import Log
from edge.offline.scores.issued import LEADS_S
from edge.offline.scores.truth import MIN_CASES, Scores, Truth

_BATCH, _BATCH_S = 1024, 86_400.0
"""Forecasts are scored in batches for speed. A batch holds at most this many, and spans at most this long."""


class RunningSkill:
    """Sums the squared errors at each lead. Forecasts come in the order of time, and all have the same leads."""

    def __init__(self, log: Log, sun: Sun) -> None:
        self._log = log
        self._sun = sun
        self._step_s = usual_step_s(log.time_s)
        self._times_s: list[float] = []
        self._predicted: list[Floats] = []
        self._lead_s: Floats = np.empty(0)
        self._sums: dict[int, Counter[str]] = {lead_s: Counter() for lead_s in LEADS_S}

    def add(self, time_s: float, lead_s: Floats, ghi: Floats) -> None:
        if self._times_s and (len(self._times_s) == _BATCH or time_s - self._times_s[0] > _BATCH_S):
            self._score_batch()
        self._times_s.append(time_s)
        self._predicted.append(ghi.astype(float))
        self._lead_s = lead_s

    def by_lead(self) -> dict[int, Scores]:
        """The `skill` at each lead that has enough cases."""
        if self._times_s:
            self._score_batch()
        return {
            lead_s: {"skill": skill(*((sums[name] / sums["cases"]) ** 0.5 for name in ("forecast", "persistence")))}
            for lead_s, sums in self._sums.items()
            if sums["cases"] >= MIN_CASES
        }

    def _score_batch(self) -> None:
        time_s = np.array(self._times_s)
        predicted = Resampler(self._lead_s, np.array(LEADS_S, float))(np.array(self._predicted).T).T
        self._times_s = []
        self._predicted = []
        first, last = np.searchsorted(self._log.time_s, [time_s[0], time_s[-1] + LEADS_S[-1]])
        rows = slice(max(first - 1, 0), last + 1)
        truth = Truth(Log(self._log.time_s[rows], self._log.ghi[rows], Counter()), self._sun, self._step_s)
        for column, lead_s in enumerate(LEADS_S):
            now, target, kept = truth.pair(time_s, lead_s)
            measured = truth.ghi[target]
            self._sums[lead_s].update(
                cases=kept.sum(),
                forecast=np.sum((predicted[:, column] - measured)[kept] ** 2),
                persistence=np.sum((truth.persistence(now, target) - measured)[kept] ** 2),
            )
