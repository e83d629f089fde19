"""The state of the `alert` topic, which changes seldom enough to start and stop a generator by.

The operator says what share of falls may come unwarned. Beside the real alert, the same rule runs at a range of
thresholds, and each fall shows which of them would have warned of it. The unit uses the highest that misses no more.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.drop_probability import Drop
from edge.nowcast.learning.state import State
from edge.nowcast.products.alert_rule import START_S, SUNNY_BEFORE_S, AlertRule
from edge.nowcast.products.forecast import Mode

Reason = Literal["drop", "shade", "hold", "no forecast"]

THRESHOLDS: Floats = np.geomspace(0.03, 0.9, 18)
"""Of the probability of a fall. Below the lowest, it is that of a cloudless sky."""
LOW_SUN_DEG = 10.0
"""Under a lower sun, haze and the horizon pass for cloud, and there is little power to lose."""

_PRIOR_MISS_RATES = np.minimum(np.outer([1.5, 0.55], THRESHOLDS), 1)
"""Without a camera and with one, the miss rate is about these multiples of the threshold on real recordings."""
_PRIOR_FALLS, _MEMORY_FALLS = 15.0, 150.0  # Enough to measure a rate of a tenth, and few enough to follow the seasons.
_MADE_UP_IN_FALLS = 40.0
"""The counts lag behind the weather. So an alert that has missed too many falls or too few makes up for that."""
_RECORD_MEMORY_S = 100 * 3600.0  # Of sunshine: about two weeks.
_SETTLING_S = 300.0  # The first probabilities after a start come from the priors, and say little about this sky.
_LONGEST_STEP_S = 300.0
_STARTUP_GRACE_S = 10.0  # The devices may need a cycle or two to open.


@dataclass(frozen=True)
class AlertRecord:
    """How the real alert has lately done. The counts fade, so they need not be whole."""

    threshold: float
    falls: float
    warned: float | None
    sunny_time_held: float | None
    starts: float


class AlertState:
    def __init__(self, settings: Alert) -> None:
        self._settings = settings
        self._rule = AlertRule(settings, 1 + len(THRESHOLDS))  # The first is the real alert.
        self._falls, self._misses = np.zeros(2), np.zeros_like(_PRIOR_MISS_RATES)  # Without a camera, and with one.
        self._record = np.zeros(5)  # Falls, falls warned, sunny seconds, sunny seconds held, and starts.
        self._with_camera, self._excess_misses = 0, 0.0
        self._thresholds = np.append(self._chosen_threshold(), THRESHOLDS)
        self._first_s = math.nan
        self.reason: Reason | None = None
        """Why the alert is on."""
        self.restart()

    def restart(self) -> None:
        """Forget the times of the recent past. An alert that is on stays on, and its hold begins again."""
        self._time_s, self._watched_since_s, self._sunny_since_s = math.nan, math.inf, math.inf
        self._was_uncovered = False

    @property
    def active(self) -> bool:
        return bool(self._rule.active[0])

    @property
    def record(self) -> AlertRecord:
        falls, warned, sunny_s, held_s, starts = self._record.tolist()
        shares = (part / whole if whole else None for part, whole in ((warned, falls), (held_s, sunny_s)))
        return AlertRecord(float(self._thresholds[0]), falls, next(shares), next(shares), starts)

    def update(
        self,
        time_s: float,
        drop: Drop,
        elevation_deg: float,
        mode: Mode,
        *,
        covered: bool,
        occluded: bool | None = None,
    ) -> None:
        """By day. `covered` is whether cloud covers the sun, judged against this sensor's usual clear sky.

        `occluded` is the same against the plain clear-sky model, as in the scores. Falls are counted by that.
        """
        was_active, step_s, high = self.active, self._advance(time_s), elevation_deg > LOW_SUN_DEG
        occluded = covered if occluded is None else occluded
        if high and occluded and mode != "camera" and time_s - self._sunny_since_s > SUNNY_BEFORE_S:
            self._count_the_fall(time_s)
        self._sunny_since_s = math.inf if occluded else min(self._sunny_since_s, time_s)
        fell, self._was_uncovered = high and covered and self._was_uncovered, not covered
        if self._with_camera != (mode != "sensor"):
            self._with_camera = int(mode != "sensor")
            self._thresholds[0] = self._chosen_threshold()

        settled = high and time_s - self._watched_since_s >= _SETTLING_S
        p_fall = drop.p_fall * (settled and self._settings.threshold is None)
        self._rule.follow(time_s, self._thresholds, p_fall, covered=covered, must_rise=fell or drop.alert)
        foreseen = drop.alert or p_fall >= self._thresholds[0]
        self.reason = ("shade" if covered else "drop" if foreseen else "hold") if self.active else None

        if high and not covered:
            self._record *= math.exp(-step_s / _RECORD_MEMORY_S)
            self._record[2] += step_s
            self._record[3] += step_s * was_active
        if self.active and not was_active:
            self._record[4] += 1

    def update_at_night(self, time_s: float) -> None:
        self._advance(time_s)
        self._watched_since_s = self._sunny_since_s = math.inf
        self._was_uncovered = False
        if self._rule.active.any():
            self._rule.update(time_s, False, False)
        self.reason = "hold" if self.active else None

    def update_without_a_forecast(self, time_s: float, *, by_day: bool) -> None:
        """Nothing is known, so the alert stays as it is, unless the operator wants it on."""
        self._first_s = time_s if math.isnan(self._first_s) else self._first_s
        self._time_s = math.nan
        if self._settings.on_no_forecast and by_day and abs(time_s - self._first_s) >= _STARTUP_GRACE_S:
            self._record[4] += not self.active
            self._rule.update(time_s, True, True)
        self.reason = "no forecast" if self.active else None

    def _advance(self, time_s: float) -> float:
        """Returns the seconds that this update stands for."""
        step_s, self._time_s, self._first_s = time_s - self._time_s, time_s, -math.inf
        if math.isnan(step_s):
            self._rule.renew(time_s)
        self._watched_since_s = min(self._watched_since_s, time_s)
        return step_s if step_s <= _LONGEST_STEP_S else 0.0

    def _count_the_fall(self, time_s: float) -> None:
        warned = self._rule.active & (time_s - self._rule.started_s >= START_S)
        kept, row = 1 - 1 / _MEMORY_FALLS, self._with_camera
        if self._settings.threshold is None:
            self._falls[row], self._misses[row] = kept * self._falls[row] + 1, kept * self._misses[row] + ~warned[1:]
            self._excess_misses = kept * self._excess_misses + (not warned[0]) - self._settings.miss_rate
        self._record[:2] += 1, warned[0]
        self._thresholds[0] = self._chosen_threshold()

    def _chosen_threshold(self) -> float:
        if self._settings.threshold is not None:
            return self._settings.threshold
        row = self._with_camera
        rates = (self._misses[row] + _PRIOR_FALLS * _PRIOR_MISS_RATES[row]) / (self._falls[row] + _PRIOR_FALLS)
        wanted = self._settings.miss_rate
        aim = np.clip(wanted - self._excess_misses / _MADE_UP_IN_FALLS, wanted / 2, 2 * wanted)
        return float(np.interp(aim, np.maximum.accumulate(rates), THRESHOLDS))

    def get_state(self) -> State:
        return {
            "active": np.array(self.active),
            "event": np.array([self._settings.depth, self._settings.window_s]),
            "falls": self._falls,
            "misses": self._misses,
            "excess_misses": np.array([self._excess_misses, self._settings.miss_rate]),
            "record": self._record,
        }

    def set_state(self, state: State) -> None:
        """A restart under cloud must not stop the generator. The first release stored only whether it was `active`."""
        self._rule.active[:] = bool(state["active"])
        self.reason = "hold" if self.active else None
        if "record" in state:
            self._record[:] = state["record"]
            if np.array_equal(state["event"], self.get_state()["event"]):  # Otherwise the probabilities differ.
                self._falls[:], self._misses[:] = state["falls"], state["misses"]
                excess, miss_rate = state["excess_misses"].tolist()
                self._excess_misses = excess * (miss_rate == self._settings.miss_rate)
        self._thresholds[0] = self._chosen_threshold()
        self.restart()
