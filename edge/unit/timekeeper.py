"""Whether the unit knows the time, and what it does with readings while it does not."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from edge.nowcast.irradiance.quality_checks import QualityChecks
from edge.nowcast.problems import Part, Problem
from edge.nowcast.solar.sun import Sun, posix_s
from edge.unit.store.journal import Journal, Undated
from hal.clock import Clock
from hal.sensors import Reading

log = logging.getLogger(__name__)

CLOCK_STEP_S = 2.0
"""A jump of the time of day by more than this is a step. Smaller errors are slewed away."""
UNSYNCHRONISED = Problem(
    Part("clock", "clock"), "unsynchronised", "not synchronised; wait for NTP, or set unit.trust_clock = true"
)

_DATED_IN_A_CYCLE = 2000


class Timekeeper:
    def __init__(self, clock: Clock, sun: Sun, journal: Journal) -> None:
        self._clock = clock
        self._journal = journal
        self._epoch_s = self._epoch()
        self._checks_of_the_past: QualityChecks | None = QualityChecks(sun)  # Until no reading waits for its time.

    def has_stepped(self) -> bool:
        """Whether the clock has jumped since the last call. The recent past then no longer leads up to the present."""
        before_s = self._epoch_s
        self._epoch_s = self._epoch()
        if abs(step_s := self._epoch_s - before_s) <= CLOCK_STEP_S:
            return False
        log.warning("the clock stepped by %+.0f s", step_s)
        self._journal.add_event(self._clock.now(), "service", f"the clock stepped by {step_s:+.0f} s")
        return True

    def keep_undated(self, readings: Sequence[Reading]) -> None:
        for reading in readings:
            self._journal.add_undated(Undated(self._clock.steady_origin(), self._clock.steady_s(), reading))

    def date_waiting_readings(self) -> None:
        """Give the readings that were kept their times. One from before the last boot is marked as `undated`."""
        if not (checks := self._checks_of_the_past):
            return
        now, now_s = self._clock.now(), self._clock.steady_s()
        waiting = self._journal.take_undated(_DATED_IN_A_CYCLE)
        for boot, steady_s, reading in waiting:
            if boot == self._clock.steady_origin():
                dated = replace(reading, time=now - timedelta(seconds=now_s - steady_s))
                self._journal.add_reading(dated, checks.check(posix_s(dated.time), dated.ghi))
            else:
                self._journal.add_reading(reading, "undated")
        if len(waiting) < _DATED_IN_A_CYCLE and not self._journal.write_error:
            self._checks_of_the_past = None

    def _epoch(self) -> float:
        return self._clock.now().timestamp() - self._clock.steady_s()
