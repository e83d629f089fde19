"""When the alert turns on and off at a given threshold. It runs for many thresholds at once, to compare them."""

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats, Mask

START_S = 30.0
"""A generator's starting time. A fall counts as warned if the alert had been on for this long."""
SUNNY_BEFORE_S = 60.0
"""A fall is the sun's becoming covered after it was out for at least this long."""

LONG_AGO_S = -1e12
_RELEASE = 0.6
"""The alert stays on while the probability is above this share of the threshold. That saves a third of the starts."""


class AlertRule:
    """Each array has one element for each threshold."""

    def __init__(self, settings: Alert, count: int) -> None:
        self._settings = settings
        self.active: Mask = np.zeros(count, bool)
        self.started_s: Floats = np.full(count, LONG_AGO_S)
        self.needed_s: Floats = np.full(count, LONG_AGO_S)

    def follow(self, time_s: float, rise: Mask | bool, keep: Mask | bool) -> None:
        """Turn on those that are to `rise`. Turn off those that nothing has kept for the hold, once they have run."""
        self.started_s[rise & ~self.active] = time_s
        needed = rise | (keep & self.active)
        self.needed_s[needed] = time_s
        held = time_s - self.needed_s < self._settings.hold_s
        must_run = time_s - self.started_s < self._settings.least_run_s
        self.active = needed | (self.active & (held | must_run))

    def follow_the_sky(
        self, time_s: float, thresholds: Floats, p_fall: float, *, must_rise: bool, in_shade: bool
    ) -> None:
        """Turn on when a fall is likely enough, or when it must, and stay on through the shade."""
        self.follow(time_s, must_rise | (p_fall >= thresholds), in_shade | (p_fall >= _RELEASE * thresholds))

    def shift(self, by_s: float) -> None:
        """Move the remembered times with a clock that has stepped, so that the step counts as no time."""
        self.started_s += by_s
        self.needed_s += by_s
