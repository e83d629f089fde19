"""Tell when something other than the sky sets a plant's output: the inverter's rating, a limit or an outage.

A limit that nobody announces shows as power that is well below what the light gives, and does not follow the light.
A loss, such as a dead string, does follow it.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edge.nowcast.irradiance.statistics import RunningMean

Restriction = Literal["outage", "clipped", "advised", "announced", "inferred", "suspected"]
"""`advised` is the unit's own `limit_kw`. A `suspected` limit is not published yet, but nothing is learned under it."""

FLAT_S = 330.0
"""Power that stands still for this long is being held. Some meters repeat one value for five minutes."""

_FLAT, _FLAT_ALONE = 0.01, 0.003  # Of the power: with a pyranometer to show that the light changed, and without one.
_LIGHT_CHANGED, _STILL_HELD = 0.04, 0.025
_AT_A_LIMIT, _NOTHING_BELOW = 0.015, 0.005
_LEAST_EXPECTED = 0.1  # Of the rating. In less light, an inverter may be asleep.
_LEAST_GAP, _GAP_PER_EXCESS, _FIRST_EXCESS = 0.08, 6.0, 0.03
"""A limit only takes power away, so chance is measured by the mean share by which the power exceeds the usual."""
_LEAST_PULL, _MOST_PULL = 0.9, 1.3  # A limit that sets in slowly must not become the usual.
_SETTLING_S = 300.0
_LEFT_BY_SHADE, _SHADED, _LOW_SUN_DEG = 0.35, 0.87, 20.0
"""Shade may leave as little as this share of the power. It is allowed for where it has been seen, and at a low sun."""
_SAME_LIGHT_S = 20.0  # The sensor may stand beside the plant.
_EPISODE_S, _LEAST_EPISODE = 1200.0, 10
_FOLLOWS, _LEAST_VARIATION = 0.3, 0.008  # The ratio of a loss varies by less than this share of what the light does.


@dataclass(frozen=True)
class Expectation:
    """What the plant should give: by the pyranometer if it is `measured`, and otherwise under a clear sky.

    `cover` is the share of the sky in which a camera sees cloud, and `crossing_s` the time for a shadow to pass over.
    """

    time_s: float
    kw: float
    unshaded: float
    """The share of its power that the plant has been seen to keep with the sun at this place."""
    measured: bool
    cover: float | None
    rating_kw: float
    elevation_deg: float
    crossing_s: float
    with_battery: bool


class RestrictionDetector:
    def __init__(self) -> None:
        self.usual_ratio = RunningMean(3600, 1.0, weight=0.003)
        """Of the power to the expectation, while nothing holds it down."""
        self._excess = RunningMean(900, _FIRST_EXCESS, weight=0.3)
        self._expected: deque[Expectation] = deque()
        self._episode: deque[tuple[float, float, float]] = deque()
        self._flat_since_s = math.inf
        self._flat_kw = self._held_kw = math.nan
        self._flat_readings = 0
        self._least_expected = self._most_expected = 0.0
        self._inferred_s = self._limited_s = -math.inf
        self.loss_found_s = -math.inf
        """When the readings that had seemed limited last turned out to be a loss."""

    def is_settled(self, time_s: float) -> bool:
        """Whether no limit has acted of late. Between limited readings, the free ones are those that fell lowest."""
        return time_s - self._limited_s > _SETTLING_S

    def judge(
        self, kw: float, expected: Expectation, known: Restriction | None, resolution_kw: float
    ) -> Restriction | None:
        """What sets the output at this reading, of which a limit may be `known`. Give it each reading by day."""
        restriction = self._judged(kw, expected, known, resolution_kw)
        is_too_dim_to_tell = expected.with_battery and expected.kw < 2 * _LEAST_EXPECTED * expected.rating_kw
        if restriction not in (None, "clipped") or is_too_dim_to_tell:
            self._limited_s = expected.time_s
        return restriction

    def _judged(
        self, kw: float, expected: Expectation, known: Restriction | None, resolution_kw: float
    ) -> Restriction | None:
        is_flat = self._is_flat(kw, expected)
        has_light = expected.kw > _LEAST_EXPECTED * expected.rating_kw
        if has_light and kw < _NOTHING_BELOW * expected.kw and not (known or expected.with_battery):
            return "outage"
        if is_at(kw, expected.rating_kw):
            return "clipped"
        if known:
            return known
        if expected.measured:
            return self._by_the_pyranometer(kw, expected, is_flat=is_flat)
        if expected.cover is not None and expected.cover < 0.03 and kw < 0.65 * expected.kw:
            return "inferred"
        could_be_cloud = (expected.cover or 0) > 0.8 or resolution_kw > _FLAT_ALONE * kw
        return "inferred" if is_flat and kw < 0.8 * expected.kw and not could_be_cloud else None

    def _by_the_pyranometer(self, kw: float, expected: Expectation, *, is_flat: bool) -> Restriction | None:
        time_s = expected.time_s
        step_s = min(time_s - self._expected[-1].time_s, 900) if self._expected else 5.0
        same_light_s = _SAME_LIGHT_S + expected.crossing_s
        self._expected.append(expected)
        while len(self._expected) > 2 and self._expected[1].time_s <= time_s - same_light_s:
            self._expected.popleft()
        now_kw = self.usual_ratio.value * expected.kw
        lately_kw = [self.usual_ratio.value * each.kw for each in self._expected if each.time_s > time_s - 1800]

        noise_kw = _AT_A_LIMIT * expected.rating_kw
        gap = _LEAST_GAP + _GAP_PER_EXCESS * self._excess.value
        if expected.with_battery:  # It is likelier to be at work than not.
            gap = min(gap, 1.5 * _LEAST_GAP)
        least_kw = (1 - gap) * min(lately_kw)
        if time_s - self._inferred_s < _EPISODE_S:  # A limit that was just seen is likely to be there still.
            least_kw = (1 - gap) * now_kw
        elif not expected.with_battery:
            may_be_shaded = expected.unshaded < _SHADED or expected.elevation_deg < _LOW_SUN_DEG
            least_kw *= _LEFT_BY_SHADE if may_be_shaded else 1
        is_low = kw < least_kw - noise_kw
        is_discharging = expected.with_battery and kw > (1 + gap) * max(lately_kw) + noise_kw
        light_changed = self._least_expected < (1 - _LIGHT_CHANGED) * self._most_expected
        # Around noon the light hardly changes, and so gives no new evidence.
        is_still_held = abs(kw - self._held_kw) < _STILL_HELD * kw and time_s - self._inferred_s < FLAT_S
        is_held = ((is_flat and light_changed) or is_still_held) and kw < (1 - _LIGHT_CHANGED) * now_kw

        if not (is_low or is_held or is_discharging):
            self._episode.clear()
            if self.is_settled(time_s) and expected.kw > _LEAST_EXPECTED * expected.rating_kw:
                self._learn(kw / expected.kw, step_s * (expected.kw / expected.rating_kw) ** 2)
            return None
        if expected.kw > 0 and not expected.with_battery and self._follows_the_light(kw, expected):
            return None
        has_lasted = not self._episode or time_s - self._episode[0][0] + step_s >= same_light_s
        if not (has_lasted or is_held or time_s - self._inferred_s < FLAT_S):
            return "suspected"
        self._inferred_s = time_s
        self._held_kw = kw
        return "inferred"

    def _learn(self, ratio: float, step_s: float) -> None:
        """`step_s` counts for less in weak light, where the model is poor."""
        usual = self.usual_ratio.value
        self._excess.add(min(max(ratio / usual - 1, 0), 0.2), step_s)
        self.usual_ratio.add(usual * min(max(ratio / usual, _LEAST_PULL), _MOST_PULL), step_s)
        if ratio > _MOST_PULL * usual and usual < 1 / _MOST_PULL:  # The loss has ended.
            self.usual_ratio.value = min(ratio, 1)

    def _follows_the_light(self, kw: float, expected: Expectation) -> bool:
        """Add a reading that is too low. If those so far keep one ratio to a changing light, that becomes the usual."""
        light_kw = expected.kw / expected.unshaded
        self._episode.append((expected.time_s, math.log(max(kw / light_kw, _NOTHING_BELOW)), math.log(light_kw)))
        while len(self._episode) > _LEAST_EPISODE and self._episode[0][0] < expected.time_s - _EPISODE_S:
            self._episode.popleft()
        time_s, ratios, lights = np.array(self._episode).T
        is_enough = len(time_s) >= _LEAST_EPISODE and np.ptp(time_s) >= FLAT_S and lights.std() > _LEAST_VARIATION
        if not (is_enough and ratios.std() < _FOLLOWS * lights.std()):
            return False
        self.usual_ratio.value = math.exp(ratios.mean()) / expected.unshaded
        self._inferred_s = self._limited_s = -math.inf
        self.loss_found_s = expected.time_s
        self._episode.clear()
        return True

    def _is_flat(self, kw: float, expected: Expectation) -> bool:
        light_kw = expected.kw / expected.unshaded
        if not abs(kw - self._flat_kw) <= (_FLAT if expected.measured else _FLAT_ALONE) * kw:
            self._flat_since_s = expected.time_s
            self._flat_kw = kw
            self._flat_readings = 0
            self._least_expected = self._most_expected = light_kw
        self._flat_readings += 1
        self._least_expected = min(self._least_expected, light_kw)
        self._most_expected = max(self._most_expected, light_kw)
        return expected.time_s - self._flat_since_s >= FLAT_S and self._flat_readings >= 4


def is_at(kw: float, limit_kw: float) -> bool:
    return abs(kw - limit_kw) < _AT_A_LIMIT * limit_kw
