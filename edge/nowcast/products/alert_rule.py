"""When the alert turns on and off at a given threshold. It runs for many thresholds at once, to compare them."""

import numpy as np

from edge.config.sections import Alert
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.kernels.vector_kernel import Flags, Vector, vector_kernel

START_S = 30.0
"""A generator's starting time. A fall counts as warned if the alert had been on for this long."""
SUNNY_BEFORE_S = 60.0
"""A fall is the sun's becoming covered after it was out for at least this long."""

_LONG_AGO_S = -1e12
_RELEASE = 0.6
"""The alert stays on while the probability is above this share of the threshold. That saves a third of the starts."""


class AlertRule:
    """Each array has one element for each threshold."""

    def __init__(self, settings: Alert, count: int) -> None:
        self._spans_s = settings.hold_or_default_s, settings.least_run_or_default_s
        self.active: Mask = np.zeros(count, bool)
        self.started_s: Floats = np.full(count, _LONG_AGO_S)
        self._needed_s: Floats = np.full(count, _LONG_AGO_S)

    def update(self, time_s: float, rise: bool, keep: bool) -> None:
        """It turns on if it is to `rise`, and off once there has been no reason to `keep` it for the hold."""
        self.follow(time_s, np.ones(len(self.active)), 0.0, covered=keep, must_rise=rise)

    def follow(self, time_s: float, thresholds: Floats, p_fall: float, *, covered: bool, must_rise: bool) -> None:
        """It rises when a fall is likely enough, or when it must, and is kept through the shade."""
        self.active = _followed(
            self.active, self.started_s, self._needed_s, thresholds, time_s, p_fall, covered, must_rise, *self._spans_s
        )

    def renew(self, time_s: float) -> None:
        """Count the hold and the running time from now, since the earlier times may be by another clock."""
        self._needed_s[:], self.started_s[:] = time_s, np.minimum(self.started_s, time_s)


@vector_kernel
def _followed(
    was_active: Flags,
    started_s: Vector,
    needed_s: Vector,
    thresholds: Vector,
    time_s: float,
    p_fall: float,
    covered: bool,
    must_rise: bool,
    hold_s: float,
    least_run_s: float,
) -> Flags:
    """Whether each is active now. It updates when each `started_s`, and when it was last `needed_s`."""
    active = np.zeros(len(was_active), np.bool_)
    for n in range(len(active)):
        rise = must_rise or p_fall >= thresholds[n]
        if rise and not was_active[n]:
            started_s[n] = time_s
        if rise or (was_active[n] and (covered or p_fall >= _RELEASE * thresholds[n])):
            needed_s[n], active[n] = time_s, True
        elif was_active[n]:
            active[n] = time_s - needed_s[n] < hold_s or time_s - started_s[n] < least_run_s
    return active
