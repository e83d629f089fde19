"""What a generator that is run by the alert would have done, beside a timer that needs no forecast."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.products.alert_rule import START_S, SUNNY_BEFORE_S, AlertRule
from edge.nowcast.products.alert_threshold import THRESHOLDS
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import Scores, Truth, ratio

_GAP_S = 300.0
_AFTER_A_GAP_S = 120.0  # A fall sooner than this after a gap in the log could not have been foreseen.


@dataclass(frozen=True)
class StandbyCases:
    """For each fall, whether it was `warned`. For each reading with the sun out, whether the alert was `held`.

    Both come with the time since the last shade, which is all that the timer goes by.
    """

    warned: Mask
    fall_since_shade_s: Floats
    held: Mask
    sunny_since_shade_s: Floats
    sunny_s: Floats
    starts: int

    @classmethod
    def of(cls, truth: Truth, issued_s: Floats, active: Mask) -> Self:
        """The alert was `active` or not from each of the times `issued_s`. Only that span of the log is scored."""
        time_s = truth.time_s
        within = truth.by_day & (time_s >= issued_s[0]) & (time_s <= issued_s[-1] + _GAP_S)
        out = truth.index >= OCCLUDED_BELOW
        since_shade_s = _since_s(time_s, truth.by_day & ~out)
        watched = _since_s(time_s, np.diff(time_s, prepend=-np.inf) > _GAP_S) > _AFTER_A_GAP_S
        falls = 1 + np.flatnonzero((within & ~out & watched)[1:] & (since_shade_s[:-1] >= SUNNY_BEFORE_S))

        on = np.append(False, active)[np.searchsorted(issued_s, time_s, side="right")]
        times_off = np.append(0, np.cumsum(~on))
        needed_from = np.maximum(np.searchsorted(time_s, time_s[falls] - START_S, side="right") - 1, 0)
        sunny = within & out
        step_s = np.minimum(np.gradient(time_s), _GAP_S)
        starts = int(np.count_nonzero(on[1:] & ~on[:-1]))
        warned = times_off[falls] == times_off[needed_from]
        return cls(warned, since_shade_s[falls - 1], on[sunny], since_shade_s[sunny], step_s[sunny], starts)

    @classmethod
    def pooled(cls, several: list[Self]) -> Self:
        arrays = {
            name: np.concatenate([getattr(each, name) for each in several])
            for name in vars(several[0]).keys() - {"starts"}
        }
        return replace(several[0], **arrays, starts=sum(each.starts for each in several))

    @property
    def scores(self) -> Scores:
        held = ratio(self.sunny_s[self.held].sum(), self.sunny_s.sum())
        return {
            "falls": len(self.warned),
            "warned": ratio(self.warned.sum(), len(self.warned)),
            "sunny_time_held": held,
            "starts": self.starts,
            "timer_warned": None if held is None else self._warned_by_a_timer(held),
        }

    def _warned_by_a_timer(self, held: float) -> float | None:
        """The timer runs for a fixed time after any shade, which is set to hold the same share of the sunny time."""
        order = np.argsort(self.sunny_since_shade_s)
        place = np.searchsorted(np.cumsum(self.sunny_s[order]), held * self.sunny_s.sum())
        timer_s = self.sunny_since_shade_s[order][min(place, len(order) - 1)]
        waited_s = self.fall_since_shade_s
        return ratio(np.count_nonzero(np.isfinite(waited_s) & (waited_s <= timer_s)), len(waited_s))


def standby_cases(issued: Issued, truth: Truth) -> StandbyCases | None:
    """The cases of the alert as it ran, if the forecasts say in `drop.held` when it was on."""
    if len(truth.time_s) < 2 or np.isnan(issued.held).all():
        return None
    return StandbyCases.of(truth, issued.time_s, issued.held > 0)


def score_standby(issued: Issued, truth: Truth, settings: Alert) -> Scores | None:
    """Score the alert as it ran, and its rule at many thresholds in `trade_off`."""
    if not (cases := standby_cases(issued, truth)):
        return None
    rule = AlertRule(settings, len(THRESHOLDS))
    states = []
    now, by_day = truth.latest(issued.time_s)
    covered = by_day & (truth.index[now] < OCCLUDED_BELOW)
    must_rise = (issued.alert > 0) | covered
    p_fall = by_day * np.nan_to_num(issued.p_fall)
    for row, time_s in enumerate(issued.time_s):
        rule.follow_the_sky(time_s, THRESHOLDS, p_fall[row], must_rise=must_rise[row], in_shade=covered[row])
        states.append(rule.active)
    trade_off = [
        {"threshold": round(threshold, 3)} | StandbyCases.of(truth, issued.time_s, active).scores
        for threshold, active in zip(THRESHOLDS.tolist(), np.transpose(states), strict=True)
    ]
    return cases.scores | {"trade_off": trade_off}


def distinct_choices(trade_off: list[Scores]) -> list[Scores]:
    """Of the thresholds that warn of equally many falls, the highest, which spends the least fuel."""
    return list({each["warned"]: each for each in trade_off if each["warned"]}.values())


def miss_rate(choice: Scores) -> float:
    """The `alert.miss_rate` that asks for this choice. It cannot be 0."""
    return max(1 - choice["warned"], 0.01)


def _since_s(time_s: Floats, events: Mask) -> Floats:
    return time_s - np.maximum.accumulate(np.where(events, time_s, -np.inf))
