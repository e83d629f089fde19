"""Score a running unit's own forecasts beside smart persistence, as `sunward score` would."""

import math
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.learning.knots import Resampler
from edge.nowcast.learning.pending_forecasts import PendingForecasts
from edge.nowcast.products.forecast import Forecast
from edge.nowcast.products.skill import skill
from edge.nowcast.solar.sun import Sun, posix_s, solar_offset_s
from edge.unit.store.journal import Tally
from hal.sensors import Reading

LEADS_S = np.array([60, 120, 180, 300, 600, 900, 1800, 3600.0])
_SHORT = LEADS_S <= 300
_MIN_ELEVATION_DEG, _MIN_CASES = 10.0, 30
_RECENT_S = 3 * 3600.0  # Of daylight.
_FRESH_S = 30.0


class _Record(NamedTuple):
    ghi: Floats
    """Its columns are the forecast's mean, smart persistence, and the two ends of the 90% band."""


class Scorecard:
    """`record` is given what a day's tallies have gained: at each `flush`, and when the next day begins."""

    def __init__(self, sun: Sun, longitude: float, record: Callable[[date, list[Tally]], None]) -> None:
        self._sun = sun
        self._longitude = longitude
        self._record = record
        self._day = date.min
        self._unrecorded: Floats = np.zeros((len(LEADS_S), 4))  # As in a tally.
        self._recent = self._unrecorded.copy()
        self._today = self._unrecorded.copy()
        self.restart()

    def restart(self) -> None:
        self._pending = PendingForecasts(LEADS_S, _Record)
        self._latest: Reading | None = None

    def add(self, forecast: Forecast) -> None:
        time_s = posix_s(forecast.issued)
        if self._latest and 0 <= time_s - posix_s(self._latest.time) <= _FRESH_S:
            persisted = self._latest.ghi / max(forecast.ghi_clear[0], 1) * forecast.ghi_clear
            ghi = np.column_stack([forecast.ghi, persisted, forecast.quantiles[5], forecast.quantiles[95]])
            self._pending.add(time_s, _Record(ghi), Resampler(forecast.lead_s, LEADS_S))

    def update(self, reading: Reading) -> None:
        time_s = posix_s(reading.time)
        last = self._latest
        day = datetime.fromtimestamp(time_s + solar_offset_s(self._longitude), UTC).date()
        if day != self._day:
            self.flush()
            self._day = day
            self._today = np.zeros_like(self._today)
        self._latest = reading if self._sun.at(time_s).first_elevation_deg > _MIN_ELEVATION_DEG else None
        if self._latest and (due := self._pending.due(time_s)):
            record, found = due
            mean, persisted, low, high = record.ghi.T - reading.ghi
            gained = found[:, None] * np.column_stack([found, mean**2, persisted**2, (low <= 0) & (high >= 0)])
            step_s = abs(time_s - posix_s(last.time)) if last else 0
            self._unrecorded += gained
            self._today += gained
            self._recent = self._recent * math.exp(-step_s / _RECENT_S) + gained

    def flush(self) -> None:
        rows = zip(LEADS_S.astype(int).tolist(), self._unrecorded.tolist(), strict=True)
        if tallies := [Tally(lead_s, *row) for lead_s, row in rows if row[0]]:
            self._record(self._day, tallies)
        self._unrecorded[:] = 0

    @property
    def recent_skill(self) -> float | None:
        """Short skill over the last few hours of daylight."""
        return _short_skill(self._recent)

    @property
    def today_skill(self) -> float | None:
        """Short skill since dawn, or since the start if that was later."""
        return _short_skill(self._today)


def _short_skill(tallies: Floats) -> float | None:
    cases, squared, persisted, _ = tallies[_SHORT].T
    if cases.min() < _MIN_CASES:
        return None
    skills = list(map(skill, np.sqrt(squared / cases), np.sqrt(persisted / cases)))
    return None if None in skills else float(np.mean(np.array(skills)))
