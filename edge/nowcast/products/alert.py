"""The alert: under a high sun it is on unless there is reason to believe in sunshine.

It changes seldom enough to start and stop a generator by. Every output shows this one state.
"""

import math
from dataclasses import astuple, dataclass
from typing import Literal

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.blend.drop_probability import Drop
from edge.nowcast.learning.state import State
from edge.nowcast.products.alert_rule import LONG_AGO_S, START_S, SUNNY_BEFORE_S, AlertRule
from edge.nowcast.products.alert_threshold import THRESHOLDS, AlertThreshold

Reason = Literal["drop", "shade", "hold", "no forecast"]

LOW_SUN_DEG = 10.0
"""Under a lower sun, haze and the horizon pass for cloud, and there is little power to lose."""

_RECORD_MEMORY_S = 100 * 3600.0  # Of sunshine: about two weeks.
_SETTLING_S = 300.0  # The first probabilities after a start come from the priors, and say little about this sky.
_LONGEST_STEP_S = 300.0
_STORED_LIFE_S = 3600.0  # A running unit stores its alert twice as often.


@dataclass(frozen=True)
class AlertRecord:
    """How the real alert has lately done. The counts fade, so they need not be whole."""

    threshold: float
    falls: float
    warned: float | None
    sunny_time_held: float | None
    starts: float


@dataclass(frozen=True)
class Outlook:
    """What a forecast tells the alert.

    `in_shade` is judged against this site's own clear sky, and is true where there is doubt. Falls are counted by
    `occluded`, which is measured against the plain clear-sky model as in the scores. Without a sensor it is `None`.
    """

    drop: Drop
    in_shade: bool
    occluded: bool | None
    with_camera: bool


@dataclass
class _Counts:
    falls: float = 0.0
    warned: float = 0.0
    sunny_s: float = 0.0
    held_s: float = 0.0
    starts: float = 0.0


class AlertState:
    """In each cycle, call one of the methods whose names begin with `update`."""

    def __init__(self, settings: Alert) -> None:
        self._settings = settings
        self._rule = AlertRule(settings, 1 + len(THRESHOLDS))  # The first is the real alert.
        self._threshold = AlertThreshold(settings)
        self._thresholds = np.append(self._threshold.value(with_camera=False), THRESHOLDS)
        self._counts = _Counts()
        self._time_s = 0.0
        self._clock_has_stepped = self._is_restored = False
        self._watched_since_s = self._sunny_since_s = math.inf
        self.reason: Reason | None = None
        """Why the alert is on."""

    def restart(self) -> None:
        """Allow for a step of the clock. The hold and the least running time go on where they were."""
        self._clock_has_stepped = not self._is_restored
        self._watched_since_s = self._sunny_since_s = math.inf

    @property
    def active(self) -> bool:
        return bool(self._rule.active[0])

    @property
    def record(self) -> AlertRecord:
        counts = self._counts
        warned = counts.warned / counts.falls if counts.falls else None
        held = counts.held_s / counts.sunny_s if counts.sunny_s else None
        return AlertRecord(float(self._thresholds[0]), counts.falls, warned, held, counts.starts)

    def update(self, time_s: float, elevation_deg: float, outlook: Outlook) -> None:
        """Follow a forecast by day."""
        step_s = self._advance(time_s)
        is_high = elevation_deg > LOW_SUN_DEG
        if is_high and outlook.occluded and time_s - self._sunny_since_s > SUNNY_BEFORE_S:
            self._count_the_fall(time_s, with_camera=outlook.with_camera)
        self._sunny_since_s = min(self._sunny_since_s, time_s) if outlook.occluded is False else math.inf
        self._watched_since_s = min(self._watched_since_s, time_s)
        if is_high and not outlook.in_shade:
            self._count_sunshine(step_s)

        self._thresholds[0] = self._threshold.value(with_camera=outlook.with_camera)
        is_settled = time_s - self._watched_since_s >= _SETTLING_S
        p_fall = outlook.drop.p_fall if is_high and is_settled and self._settings.threshold is None else 0.0
        must_rise = outlook.drop.alert or (is_high and outlook.in_shade)
        self._rule.follow_the_sky(time_s, self._thresholds, p_fall, must_rise=must_rise, in_shade=outlook.in_shade)
        is_foreseen = outlook.drop.alert or p_fall >= self._thresholds[0]
        self._explain("shade" if outlook.in_shade else "drop" if is_foreseen else "hold")

    def update_at_night(self, time_s: float) -> None:
        self._advance(time_s)
        self._watched_since_s = self._sunny_since_s = math.inf
        self._rule.follow(time_s, rise=False, keep=False)
        self._explain("hold")

    def update_without_a_forecast(self, time_s: float, *, sun_may_be_high: bool) -> None:
        """Nothing is known of the sky, so the alert stays on, or turns on unless the operator has said otherwise."""
        self._advance(time_s)
        self._sunny_since_s = math.inf
        self._rule.follow(time_s, rise=sun_may_be_high and self._settings.on_no_forecast, keep=True)
        self._explain("no forecast")

    def _explain(self, reason: Reason) -> None:
        """Give the reason for which the alert is on, if it is, and count a start."""
        if self.active and self.reason is None:
            self._counts.starts += 1
        self.reason = reason if self.active else None

    def _advance(self, time_s: float) -> float:
        """Move on to this time, and return the seconds that the update stands for."""
        step_s = time_s - self._time_s if self._time_s else 0.0
        self._time_s = time_s
        if self._clock_has_stepped or step_s < 0:
            self._rule.shift(step_s)
        if self._is_restored:  # When it was last needed is not stored, so a recent alert is held afresh.
            self._rule.needed_s[:] = time_s if step_s < _STORED_LIFE_S else LONG_AGO_S
        self._clock_has_stepped = self._is_restored = False
        return step_s if 0 < step_s <= _LONGEST_STEP_S else 0.0

    def _count_the_fall(self, time_s: float, *, with_camera: bool) -> None:
        warned = self._rule.active & (time_s - self._rule.started_s >= START_S)
        self._threshold.count_a_fall(bool(warned[0]), warned[1:], with_camera=with_camera)
        self._counts.falls += 1
        self._counts.warned += bool(warned[0])

    def _count_sunshine(self, step_s: float) -> None:
        kept = math.exp(-step_s / _RECORD_MEMORY_S)
        self._counts = _Counts(*(kept * count for count in vars(self._counts).values()))
        self._counts.sunny_s += step_s
        if self.active:
            self._counts.held_s += step_s

    def get_state(self) -> State:
        return self._threshold.get_state() | {
            "active": np.array(self.active),
            "times_s": np.array([self._time_s, self._rule.started_s[0]]),
            "record": np.array(astuple(self._counts)),
        }

    def set_state(self, state: State) -> None:
        """Release 0.1.0 stored only whether it was `active`, and 0.2.0 stored no times."""
        self._rule.active[:] = bool(state["active"])
        self._time_s, self._rule.started_s[:] = state.get("times_s", np.array([0, LONG_AGO_S])).tolist()
        self._is_restored = True
        self.reason = "hold" if self.active else None
        if "record" in state:
            self._counts = _Counts(*state["record"].reshape(5).tolist())
            self._threshold.set_state(state)
        self._thresholds[0] = self._threshold.value(with_camera=False)
