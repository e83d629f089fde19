"""The loop of a running unit: read, look, forecast, publish, store."""

import threading
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from edge.config import Config
from edge.config.plausibility import warnings_of
from edge.nowcast.pipeline import AnyReading, Pipeline
from edge.nowcast.problems import CYCLE, Part, Problem
from edge.nowcast.products.alert import LOW_SUN_DEG
from edge.nowcast.result import CycleResult
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun, posix_s
from edge.outputs.messages import Health, expiry
from edge.outputs.mqtt.sink import MessageSink
from edge.unit.announcer import Announcer
from edge.unit.devices import Devices
from edge.unit.health import HealthLog, unforeseen
from edge.unit.instruments import Instruments
from edge.unit.local_servers import LocalServers
from edge.unit.mqtt_backlog import BacklogSender
from edge.unit.scorecard import Scorecard
from edge.unit.status_reporter import StatusReporter
from edge.unit.storage import Storage
from edge.unit.store.forecast_record import ForecastRecorder
from edge.unit.timekeeper import UNSYNCHRONISED, Timekeeper
from hal import systemd
from hal.camera import Frames
from hal.clock import Clock
from hal.sensors import Reading
from hal.sensors.limits import MAX_GHI, MIN_GHI

if TYPE_CHECKING:
    from edge.outputs.web.login import Login

_WAIT_SHARE, _LONGEST_WAIT_S = 0.4, 2.0  # How much of a cycle a device that was working is waited for.
_IDLE_S = 1.0
_NIGHT_WM2 = 5.0
"""A unit that does not know the time takes a reading below this for night. Hardly any storm is as dark."""
_NO_SITE = Problem(
    Part("site", "config"),
    "unconfigured",
    "it has not been entered yet; open the set-up page, /setup, and enter it there",
)
_TOO_SLOW = Problem(CYCLE, "stalled", "the forecast expired before it was finished; check the board's load and cooling")


class Service:
    def __init__(
        self,
        config: Config,
        clock: Clock,
        devices: Devices,
        pipeline: Pipeline,
        sink: MessageSink,
        state_dir: Path | None = None,
        login: "Login | None" = None,
    ) -> None:
        """Nothing is written to disk unless there is a `state_dir`."""
        self._config = config
        self._clock = clock
        self._pipeline = pipeline
        self._sink = sink
        self._sun = Sun(config.site)
        self._warnings = tuple(warnings_of(config))
        self._storage = Storage(config, clock, pipeline.learners, state_dir, devices.metered)
        self._journal = self._storage.journal
        self._timekeeper = Timekeeper(clock, self._sun, self._journal)
        self._instruments = Instruments(devices, clock)
        self._announcer = Announcer(config, clock, sink)
        self._backlog = BacklogSender(config.unit.name, self._journal, sink, config.mqtt.interval_s)
        self.local_servers = LocalServers(config, clock, state_dir, login)
        self._recorder = ForecastRecorder(self._journal) if state_dir else None
        self._scorecard = Scorecard(self._sun, config.site.longitude, self._journal.add_scores)
        self._health_log = HealthLog(clock, self._journal.add_event)
        self._reporter = StatusReporter(config.unit.name, clock, sink)
        self._started_s = clock.steady_s()
        self._cycles = self._skipped_cycles = 0
        self._has_crashed = False
        self.problems: dict[Problem, datetime] = {}
        """Those of the latest cycle, each with the time at which it began."""
        self._journal.add_event(clock.now(), "service", "started")

    def run(
        self,
        stop: threading.Event,
        *,
        cycles: int | None = None,
        speed: float = 1.0,
        replaced: Callable[[], bool] = lambda: False,
    ) -> None:
        """Cycle until stopped, or until another service is to replace this one in the same process.

        `speed` is how much faster than a real one the clock runs.
        """
        period_s = self._config.unit.cycle_s / speed
        due_s = time.monotonic()
        systemd.notify("READY=1")
        try:
            while not (replaced() or stop.is_set() or self._cycles == cycles):
                if (early_s := due_s - time.monotonic()) > 0:
                    stop.wait(min(early_s, _IDLE_S))
                    self._backlog.send_next_batch()
                else:
                    self.cycle()
                    missed = int((time.monotonic() - due_s) // period_s)  # These are skipped, not made up for.
                    due_s += (missed + 1) * period_s
                    self._skipped_cycles += missed
                systemd.notify("WATCHDOG=1")
        finally:
            systemd.notify("WATCHDOG=1" if replaced() else "STOPPING=1")
            self.close()

    def cycle(self) -> None:
        began_s = time.monotonic()
        if self._timekeeper.has_stepped():
            for part in self._pipeline, self._scorecard, self._announcer:
                part.restart()
        unknowns = self._what_hides_the_sun()
        sun_deg = None if unknowns else self._sun.at(posix_s(self._clock.now())).first_elevation_deg
        by_day = sun_deg is not None and sun_deg >= DAY_ELEVATION_DEG

        readings, others, frames = self._read(sun_deg, by_day=by_day)
        if sun_deg is None:
            result = self._step_without_the_sun(unknowns)
        else:
            result = self._step(frames, [*readings, *others], sun_deg)
        reading = self._keep(readings, result, dated=not unknowns)
        measured_ghi = self.local_servers.add_reading(reading)
        message = self._announcer.publish(result, measured_ghi)
        self._backlog.send_next_batch()
        self.local_servers.show(result, message, frames, self._instruments, self._scorecard.today_skill)

        # The disk comes last, since an SD card can stall.
        if self._recorder and message:
            self._recorder.add(posix_s(result.time), measured_ghi, message)
        self._storage.commit(result)
        if by_day and self._storage.archive:
            self._storage.archive.keep(self._clock.now(), frames, reading)
        if by_day and self._storage.is_due(result):
            self._save()
        self._cycles += 1
        self._report(result, time.monotonic() - began_s, by_day=by_day)

    def close(self) -> None:
        self.local_servers.listeners.close()
        self._instruments.close()
        self._save()
        self._backlog.confirm_delivered()
        self._journal.add_event(self._clock.now(), "service", "stopped")
        self._journal.close()

    def _what_hides_the_sun(self) -> list[Problem]:
        """The problems that leave the sun's position unknown."""
        problems = [] if self._config.has_site else [_NO_SITE]
        return problems if self._clock.trusted() else [*problems, UNSYNCHRONISED]

    def _read(self, sun_deg: float | None, *, by_day: bool) -> tuple[list[Reading], list[AnyReading], Frames]:
        """Ask the devices. Returns the pyranometer's readings, the meter's and the neighbours', and the frames."""
        instruments = self._instruments
        is_looking = by_day or self.local_servers.latest_cycle.frames_are_wanted
        timeout_s = min(_WAIT_SHARE * self._config.unit.cycle_s, _LONGEST_WAIT_S)
        instruments.ask(cameras_too=is_looking, sun_deg=sun_deg)
        readings = instruments.readings(timeout_s)
        power = instruments.power(timeout_s)
        frames = instruments.frames(timeout_s) if is_looking else {}
        nearby = instruments.neighbours(timeout_s / 4) if by_day else []
        return readings, [*power, *nearby], frames

    def _step_without_the_sun(self, problems: Sequence[Problem]) -> CycleResult:
        latest = self._instruments.raw_reading
        is_dark = latest is not None and latest.ghi < _NIGHT_WM2
        return self._pipeline.step_blind(self._clock.now(), problems, sun_may_be_high=not is_dark)

    def _step(self, frames: Frames, readings: Sequence[AnyReading], sun_deg: float) -> CycleResult:
        """Run the pipeline. A mistake in it must not stop the readings, nor recur at once on the same history."""
        try:
            result = self._pipeline.step(self._clock.now(), frames, *readings)
            if result.forecast and not result.forecast.is_finite:
                raise FloatingPointError("the forecast is not finite")
        except Exception as error:
            if self._has_crashed:  # Forgetting the recent past did not help.
                self._storage.revert()
            self._has_crashed = True
            self._pipeline.restart()
            problem = Problem(CYCLE, "crashed", unforeseen(error))
        else:
            self._has_crashed = False
            if not result.forecast or self._clock.now() < expiry(result.forecast, self._config.unit.cycle_s):
                return result
            problem = _TOO_SLOW
        return self._pipeline.step_blind(self._clock.now(), [problem], sun_may_be_high=sun_deg > LOW_SUN_DEG)

    def _keep(self, readings: Sequence[Reading], result: CycleResult, *, dated: bool) -> Reading | None:
        """Put the readings into the journal and score the forecast. Returns the latest reading that is sound."""
        readings = [each for each in readings if MIN_GHI <= each.ghi <= MAX_GHI]
        sound = [each for each in readings if each not in result.failed_checks]
        self._instruments.note_findings(has_a_sound_reading=bool(sound), sun_out=result.sun_out)
        if not dated:
            self._timekeeper.keep_undated(readings)
            return None
        self._timekeeper.date_waiting_readings()
        for reading in readings:
            self._journal.add_reading(reading, result.failed_checks.get(reading))
        for reading in sound:
            self._scorecard.update(reading)
        if result.forecast:
            self._scorecard.add(result.forecast)
        return sound[-1] if sound else None

    def _save(self) -> None:
        self._scorecard.flush()
        if not self._has_crashed:  # What was stored before things went wrong is the better to keep.
            self._storage.save()

    def _report(self, result: CycleResult, took_s: float, *, by_day: bool) -> None:
        self.problems = self._health_log.update(
            [
                *self._instruments.problems(by_day=by_day),
                *result.problems,
                *self._sink.problems(),
                *self._storage.problems(),
                *self.local_servers.listeners.problems(),
            ]
        )
        health = Health(
            time=self._clock.now(),
            result=result,
            problems=self.problems,
            ages_s=self._instruments.ages_s(),
            uptime_s=self._clock.steady_s() - self._started_s,
            cycles=self._cycles,
            skipped_cycles=self._skipped_cycles,
            took_s=took_s,
            disk_free_mb=self._storage.free_mb(),
            skill=self._scorecard.recent_skill,
            warnings=self._warnings,
        )
        self.local_servers.report(self._reporter.report(health, self._health_log.changes))
