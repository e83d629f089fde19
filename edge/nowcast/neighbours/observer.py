"""Keep each neighbour's recent readings, check them, and measure how the shadows move between the sensors."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from edge.config.sections import Site
from edge.config.sensors import Neighbour
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.ground.terrain import metres
from edge.nowcast.irradiance.fixed_shadows import FixedShadows
from edge.nowcast.irradiance.quality_checks import ADVICE, FailedCheck, QualityChecks
from edge.nowcast.irradiance.statistics import SUN_OUT_ABOVE, clear_sky_index
from edge.nowcast.learning.state import CompositeLearner
from edge.nowcast.neighbours import consistency
from edge.nowcast.neighbours.consistency import Finding
from edge.nowcast.neighbours.shadow_field import LONGEST_LAG_S, STEP_S, LaggedCorrelations, ShadowField, size_m
from edge.nowcast.neighbours.view import NeighbourReading, NeighbourView, Series
from edge.nowcast.problems import Problem, neighbour_part
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun, SunPath, posix_s

WINDOW_S = 1200.0
"""The shadows' motion is measured over this long."""

_REVIEW_EVERY_S, _LEAST_WINDOW_S, _FIELD_LIFE_S = 30.0, 120.0, 3600.0
_CLOSEST_S, _LONGEST_GAP_S = 2.0, 150.0  # Readings closer together are thinned. Longer gaps are not bridged.
_FOUND_AGREEMENT, _PLAIN_AGREEMENT = 0.2, 0.4
_LEAST_BREADTH = 0.15  # Sensors on one line show only the shadows' speed along it.
_GAINS, _GAIN_REVIEWS = (0.5, 2.0), 240
_GAIN_DOUBT = 0.08  # Clouds alone make two true sensors differ by this much in one window.
_REVIEWS_TO_CHANGE = 2


class _Sensor:
    def __init__(self, name: str, place_m: Floats) -> None:
        self.name = name
        self.place_m = place_m
        self.restart()

    def restart(self) -> None:
        self._readings: deque[tuple[float, float]] = deque(maxlen=round(WINDOW_S / _CLOSEST_S))
        self.gain = 1.0
        self._log_gain = 0.0
        self._gains = 0
        self._doubts = 0
        self.is_silent = False
        self.inconsistency: Finding | None = None

    @property
    def latest_s(self) -> float:
        return self._readings[-1][0] if self._readings else -math.inf

    def add(self, time_s: float, index: float) -> None:
        if len(self._readings) > 1 and time_s - self._readings[-2][0] < 2 * _CLOSEST_S:
            self._readings.pop()
        self._readings.append((time_s, index))

    def series(self, since_s: float) -> Series:
        time_s, index = np.array([each for each in self._readings if each[0] >= since_s]).reshape(-1, 2).T
        return Series(self.name, self.place_m, time_s, self.gain * index)

    def evenly(self, time_s: Floats) -> Floats:
        """The index at these times, without the gain, and NaN in gaps."""
        if len(self._readings) < 2:
            return np.full(len(time_s), np.nan)
        read_s, index = np.array(self._readings).T
        gap_s = np.diff(read_s)[np.clip(np.searchsorted(read_s, time_s) - 1, 0, len(read_s) - 2)]
        known = (gap_s <= _LONGEST_GAP_S) & (time_s >= read_s[0]) & (time_s <= read_s[-1] + gap_s)
        return np.where(known, np.interp(time_s, read_s, index), np.nan)

    def add_gain(self, gain: float) -> None:
        """Average in one window's gain. Only what exceeds the doubt is applied, which shrinks as windows add up."""
        self._gains = min(self._gains + 1, _GAIN_REVIEWS)
        self._log_gain += (math.log(gain) - self._log_gain) / self._gains
        doubt = _GAIN_DOUBT / math.sqrt(1 + self._gains * _REVIEW_EVERY_S / WINDOW_S)
        self.gain = math.exp(math.copysign(max(abs(self._log_gain) - doubt, 0), self._log_gain))

    def judge(self, inconsistency: Finding | None) -> None:
        """Take in a review's finding. One is not enough to leave a sensor out, or to take it back."""
        self._doubts = self._doubts + 1 if bool(inconsistency) != bool(self.inconsistency) else 0
        if self._doubts >= _REVIEWS_TO_CHANGE:
            self.inconsistency = inconsistency
            self._doubts = 0


class NeighbourObserver(CompositeLearner):
    def __init__(self, neighbours: Sequence[Neighbour], site: Site, sun: Sun) -> None:
        self._sun = sun
        self._own = _Sensor("", np.zeros(2))
        places_m = metres(site, [(each.latitude, each.longitude) for each in neighbours])
        self._sensors = {
            each.name: _Sensor(each.name, place_m) for each, place_m in zip(neighbours, places_m, strict=True)
        }
        self._all = [self._own, *self._sensors.values()]
        self._parts = self._shadows = {name: FixedShadows(site.longitude) for name in self._sensors}
        self.restart()

    def restart(self) -> None:
        self._own.restart()
        for name, sensor in self._sensors.items():
            sensor.restart()
            self._shadows[name].restart()
        self._checks = {name: QualityChecks(self._sun) for name in self._sensors}
        self._failed_checks: dict[str, FailedCheck | None] = {}
        self._field: ShadowField | None = None
        self._is_measured = False
        self._mean_index = 1.0
        self._reviewed_s = self._found_s = -math.inf

    def problems(self) -> list[Problem]:
        """Why each neighbour that is left out is so."""
        problems = []
        for name, sensor in self._sensors.items():
            if check := self._failed_checks.get(name):  # A neighbour's own clock cannot spoil this unit's forecast.
                problems.append(
                    Problem(neighbour_part(name), "inconsistent" if check == "shifted" else check, ADVICE[check])
                )
            elif sensor.inconsistency:
                problems.append(Problem(neighbour_part(name), "inconsistent", sensor.inconsistency.text))
        return problems

    def add_own(self, time_s: float, index: float) -> None:
        self._own.add(time_s, index)

    def add(self, reading: NeighbourReading, sun: SunPath) -> None:
        """Take in a reading that was taken by day. One in the shadow of a pole says nothing about the clouds."""
        name = reading.name
        time_s = posix_s(reading.time)
        sensor = self._sensors[name]
        sensor.is_silent = math.isnan(reading.ghi)
        if sensor.is_silent or time_s <= sensor.latest_s or sun.first_elevation_deg < DAY_ELEVATION_DEG:
            return
        failed = self._failed_checks[name] = self._checks[name].check(time_s, reading.ghi)
        if not failed:
            index = clear_sky_index(reading.ghi, float(sun.ghi_clear[0]))
            self._shadows[name].removed(time_s, sensor.gain * index)
            if not self._shadows[name].falls_at(time_s):
                sensor.add(time_s, index)

    def view(self, time_s: float) -> NeighbourView:
        if time_s - self._reviewed_s >= _REVIEW_EVERY_S:
            self._reviewed_s = time_s
            self._review(time_s)
        since_s = time_s - LONGEST_LAG_S - 30
        neighbours = tuple(
            each.series(math.inf if self._failed_checks.get(name) or each.inconsistency or each.is_silent else since_s)
            for name, each in self._sensors.items()
        )
        field = self._field if time_s - self._found_s < _FIELD_LIFE_S else None
        is_measured = self._is_measured and time_s - self._found_s < WINDOW_S
        return NeighbourView(self._own.series(since_s), neighbours, self._mean_index, field, is_measured)

    def _review(self, time_s: float) -> None:
        sensors = self._all
        series = np.array([each.evenly(time_s - np.arange(WINDOW_S, -1, -STEP_S)) for each in sensors])
        usable = np.isfinite(series).sum(axis=1) * STEP_S >= _LEAST_WINDOW_S
        if not usable[0]:
            return
        faults = [
            self._calibrate(each, row, series[0]) if has_readings else None
            for each, row, has_readings in zip(sensors, series, usable, strict=True)
        ]
        series *= np.array([[each.gain] for each in sensors])
        usable &= np.array([not (fault or each.inconsistency) for fault, each in zip(faults, sensors, strict=True)])
        self._mean_index = float(np.nanmean(series[usable]))
        if consistency.is_changeable(series[0]):
            faults = self._measure_the_field(time_s, series, usable, faults)
        for sensor, fault in zip(sensors[1:], faults[1:], strict=True):
            sensor.judge(fault)

    def _calibrate(self, sensor: _Sensor, series: Floats, own: Floats) -> Finding | None:
        """Learn the sensor's gain from the bright moments, which all see sooner or later, and return any fault."""
        both = np.isfinite(series) & np.isfinite(own)
        if sensor is self._own or both.sum() * STEP_S < _LEAST_WINDOW_S:
            return None
        theirs, ours = (float(np.quantile(each[both], 0.9)) for each in (series, own))
        if ours > SUN_OUT_ABOVE and both.mean() > 0.5:
            gain = ours / max(theirs, 1e-3)
            if not _GAINS[0] < gain < _GAINS[1]:
                return consistency.WRONG_SCALE if both.all() else None
            sensor.add_gain(gain)
        return consistency.fault_by_itself(series, own)

    def _measure_the_field(
        self, time_s: float, series: Floats, usable: Mask, faults: list[Finding | None]
    ) -> list[Finding | None]:
        places_m = np.array([each.place_m for each in self._all])
        lagged = LaggedCorrelations(series, places_m)
        usable = usable | [bool(each.inconsistency and each.inconsistency.blames_this_unit) for each in self._all]
        velocity = lagged.best_velocity(usable)
        if (agreement := float(lagged.agreement(velocity, usable))) < _FOUND_AGREEMENT:
            return faults
        self._field = ShadowField(velocity, size_m(series[usable], float(np.hypot(*velocity))))
        self._found_s = time_s
        extent_m = np.linalg.svd(places_m[usable] - places_m[usable].mean(axis=0), compute_uv=False)
        self._is_measured = agreement > _PLAIN_AGREEMENT and extent_m[-1] > _LEAST_BREADTH * extent_m[0]
        if not self._is_measured:
            return faults
        if usable.sum() > 3 and consistency.fault_by_the_lags(0, lagged, velocity, usable):
            return [None, *[consistency.THIS_UNIT_IS_OFF] * len(self._sensors)]
        has_readings = np.isfinite(series).mean(axis=1) > 0.3
        return [
            fault or (consistency.fault_by_the_lags(number, lagged, velocity, usable) if has_readings[number] else None)
            for number, fault in enumerate(faults)
        ]
