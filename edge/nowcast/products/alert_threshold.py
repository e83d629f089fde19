"""Choose the alert's threshold, so that no more than the operator's share of falls comes unwarned.

Beside the real alert, the same rule runs at a range of thresholds, and each fall shows which of them would have warned
of it. The unit uses the highest that misses no more than that share.
"""

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.learning.state import State

THRESHOLDS: Floats = np.geomspace(0.03, 0.9, 18)
"""Of the probability of a fall. Below the lowest, it is that of a cloudless sky."""

_PRIOR_MISS_RATES = np.minimum(np.outer([1.5, 0.55], THRESHOLDS), 1)
"""Without a camera and with one, the miss rate is about these multiples of the threshold on real recordings."""
_PRIOR_FALLS, _MEMORY_FALLS = 15.0, 150.0  # Enough to measure a rate of a tenth, and few enough to follow the seasons.
_MADE_UP_IN_FALLS = 40.0
"""The counts lag behind the weather. So an alert that has missed too many falls or too few makes up for that."""


class AlertThreshold:
    """Its counts have a row for the times without a camera, and one for those with."""

    def __init__(self, settings: Alert) -> None:
        self._settings = settings
        self._falls = np.zeros(2)
        self._misses = np.zeros_like(_PRIOR_MISS_RATES)
        self._excess_misses = 0.0

    def value(self, *, with_camera: bool) -> float:
        if self._settings.threshold is not None:
            return self._settings.threshold
        row = int(with_camera)
        rates = (self._misses[row] + _PRIOR_FALLS * _PRIOR_MISS_RATES[row]) / (self._falls[row] + _PRIOR_FALLS)
        wanted = self._settings.miss_rate
        aim = min(max(wanted - self._excess_misses / _MADE_UP_IN_FALLS, wanted / 2), 2 * wanted)
        return float(np.interp(aim, np.maximum.accumulate(rates), THRESHOLDS))

    def count_a_fall(self, warned: bool, would_have_warned: Mask, *, with_camera: bool) -> None:
        if self._settings.threshold is not None:
            return
        kept = 1 - 1 / _MEMORY_FALLS
        row = int(with_camera)
        self._falls[row] = kept * self._falls[row] + 1
        self._misses[row] = kept * self._misses[row] + ~would_have_warned
        self._excess_misses = kept * self._excess_misses + (not warned) - self._settings.miss_rate

    def get_state(self) -> State:
        return {
            "event": np.array([self._settings.depth, self._settings.window_s]),
            "falls": self._falls,
            "misses": self._misses,
            "excess_misses": np.array([self._excess_misses, self._settings.miss_rate]),
        }

    def set_state(self, state: State) -> None:
        """What was learned of another depth or window does not hold, since the probabilities differ."""
        if np.array_equal(state["event"], self.get_state()["event"]):
            self._falls[:] = state["falls"]
            self._misses[:] = state["misses"]
            excess, miss_rate = state["excess_misses"].tolist()
            self._excess_misses = excess if miss_rate == self._settings.miss_rate else 0.0
