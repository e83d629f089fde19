"""The loop of a running unit: read, look, forecast, publish, store."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from edge.config import Config
from edge.config.plausibility import warnings_of
from edge.nowcast.pipeline import DAY_ELEVATION_DEG, Pipeline
from edge.nowcast.products.forecast import Forecast
from edge.nowcast.sky.quality.causes import ADVICE, PARTS
from edge.nowcast.sky.quality.tracker import ImageQuality
from edge.outputs.messages import Health, Message, alert_message, expiry, forecast_message
from edge.outputs.mqtt.sink import MessageSink
from edge.outputs.mqtt.throttle import Throttle
from edge.unit.devices import Devices
from edge.unit.faults import Faults, unforeseen
from edge.unit.instruments import Instruments
from edge.unit.local_servers import LocalServers
from edge.unit.mqtt_backlog import BacklogSender
from edge.unit.neighbour_readings import NeighbourReadings
from edge.unit.scorecard import Scorecard
from edge.unit.status_reporter import StatusReporter
from edge.unit.storage import Storage
from edge.unit.store.forecast_record import ForecastRecorder
from hal import systemd
from hal.camera import SKY_CAMERA, Frames
from hal.clock import Clock
from hal.sensors import PowerReading, Reading

log = logging.getLogger(__name__)

CLOCK_STEP_S = 2.0
"""A jump of the time of day by more than this is a step. Smaller errors are slewed away."""

_WAIT_SHARE, _LONGEST_WAIT_S = 0.4, 2.0  # How much of a cycle a device that was working is waited for.
_IDLE_S = 1.0
UNTRUSTED = "not synchronised; wait for NTP, or set unit.trust_clock = true"
_NO_SITE = "it has not been entered yet; open the set-up page, /setup, and enter it there"
_OVERRULED = "the sun is not where [lens] puts it, so the unit has fitted its own; remove [lens], or calibrate again"


class Service:
    def __init__(
        self,
        config: Config,
        clock: Clock,
        devices: Devices,
        pipeline: Pipeline,
        sink: MessageSink,
        state_dir: Path | None = None,
    ) -> None:
        """Nothing is written to disk unless there is a `state_dir`."""
        self._unit, self._clock, self._pipeline, self._sink = config.unit, clock, pipeline, sink
        self._alert, self._warnings = pipeline.alert, tuple(warnings_of(config))
        self._announced: bool | None = None
        self._storage = Storage(config, pipeline, state_dir, devices.metered)
        self._journal = journal = self._storage.journal
        self._faults = Faults(lambda part, cause: journal.add_event(clock.now(), part, cause))
        self._instruments = Instruments(devices, clock, pipeline.quality_checks, journal, self._faults)
        self._neighbours = NeighbourReadings(devices.neighbours, clock)
        self._backlog = BacklogSender(config.unit.name, journal, sink, config.mqtt.interval_s)
        self._throttle = Throttle(config.mqtt, config.unit.cycle_s)
        self.local_servers = LocalServers(config, clock, pipeline, state_dir)
        self._recorder = ForecastRecorder(journal) if state_dir else None
        self._reporter = StatusReporter(config.unit.name, clock, sink)
        self._scorecard = Scorecard(pipeline.sun, config.site.longitude, journal.add_scores)
        self._started_s, self._epoch_s = clock.steady_s(), self._epoch()
        self._cycles = self._skipped_cycles = 0
        self._has_site = config.has_site
        journal.add_event(clock.now(), "service", "started")
        self._faults.note("site", None if config.has_site else _NO_SITE)
        for part, cause in pipeline.networks.faults.items():
            self._faults.note(part, cause, logged=True)

    @property
    def faults(self) -> Mapping[str, str]:
        return self._faults.causes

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
        period_s, due_s = self._unit.cycle_s / speed, time.monotonic()
        systemd.notify("READY=1")
        try:
            while not (replaced() or stop.is_set() or self._cycles == cycles):
                if (early_s := due_s - time.monotonic()) > 0:
                    stop.wait(min(early_s, _IDLE_S))
                    self._backlog.send_next_batch()
                else:
                    self.cycle()
                    missed = int((time.monotonic() - due_s) // period_s)  # These are skipped, not made up for.
                    due_s, self._skipped_cycles = due_s + (missed + 1) * period_s, self._skipped_cycles + missed
                systemd.notify("WATCHDOG=1")
        finally:
            systemd.notify("WATCHDOG=1" if replaced() else "STOPPING=1")
            self.close()

    def cycle(self) -> None:
        began_s, trusted = time.monotonic(), self._keep_time() and self._has_site
        sun_deg = self._pipeline.sun.at(self._clock.now().timestamp()).first_elevation_deg if trusted else None
        by_day = sun_deg is not None and sun_deg >= DAY_ELEVATION_DEG
        looking = by_day or self.local_servers.latest_cycle.frames_are_wanted
        timeout_s = min(_WAIT_SHARE * self._unit.cycle_s, _LONGEST_WAIT_S)

        self._instruments.ask(cameras_too=looking, sun_deg=sun_deg)
        reading = self._instruments.reading(timeout_s, dated=trusted)
        power = self._instruments.power(timeout_s)
        self._backlog.send_next_batch()
        frames = self._instruments.frames(timeout_s) if looking else {}
        nearby = self._neighbours.collect(timeout_s / 4, sun_is_high=self._instruments.sun_is_high) if by_day else {}
        self.local_servers.show_inputs(frames, self._instruments.raw_reading)
        forecast = self._forecast(frames if by_day else {}, reading, power, nearby) if trusted else None
        message = self._publish(forecast)
        self._instruments.note_sun(self._pipeline.irradiance.sun_out(reading.time.timestamp()) if reading else None)
        self.local_servers.show(reading, message, self._alert.active, self._scorecard.today_skill)

        # The disk comes last, since an SD card can stall.
        if self._recorder and forecast and message:
            self._recorder.add(forecast.issued.timestamp(), self.local_servers.present_ghi, message)
        self._storage.commit()
        if by_day and self._storage.archive:
            self._storage.archive.keep(self._clock.now(), frames, reading)
        if by_day and self._storage.due(self._clock.steady_s()):
            self._save()
        self._cycles += 1
        self.local_servers.report(self._reporter.report(self._health(forecast, time.monotonic() - began_s)))

    def close(self) -> None:
        self.local_servers.listeners.close()
        self._neighbours.close()
        self._instruments.close()
        self._save()
        self._backlog.confirm_delivered()
        self._journal.add_event(self._clock.now(), "service", "stopped")
        self._journal.close()

    def _keep_time(self) -> bool:
        """Whether the clock is to be believed. After a step, the recent past no longer leads up to the present."""
        trusted, before_s, self._epoch_s = self._clock.trusted(), self._epoch_s, self._epoch()
        self._faults.note("clock", None if trusted else UNTRUSTED)
        if abs(step_s := self._epoch_s - before_s) > CLOCK_STEP_S:
            log.warning("the clock stepped by %+.0f s", step_s)
            self._journal.add_event(self._clock.now(), "service", f"the clock stepped by {step_s:+.0f} s")
            self._pipeline.restart()
            self._scorecard.restart()
        return trusted

    def _epoch(self) -> float:
        return self._clock.now().timestamp() - self._clock.steady_s()

    def _forecast(
        self, frames: Frames, reading: Reading | None, power: PowerReading | None, nearby: Mapping[str, Reading]
    ) -> Forecast | None:
        """A mistake in the mathematics must not stop the readings, nor recur at once on the same history."""
        try:
            self._pipeline.observe_neighbours(nearby)
            if (forecast := self._pipeline.step(self._clock.now(), frames, reading, power)) and not forecast.is_finite:
                raise FloatingPointError("the forecast is not finite")
        except Exception as error:
            if "cycle" in self._faults.causes:  # Forgetting the recent past did not help.
                self._storage.revert()
            self._faults.note("cycle", unforeseen(error))
            self._pipeline.restart()
            return None
        self._faults.note("cycle", None)
        if reading:
            self._scorecard.update(reading)
        if forecast:
            self._scorecard.add(forecast)
        for name, cause in self._pipeline.neighbours.faults.items() if self._pipeline.neighbours else ():
            by_day = not forecast or forecast.mode != "night"
            self._faults.note(f"neighbour {name}", (self._neighbours.faults.get(name) or cause) if by_day else None)
        if self._pipeline.metered_plant:
            self._faults.note("plant", self._pipeline.metered_plant.fault)
        if SKY_CAMERA in frames:
            self._check_the_picture()
        if frames.keys() - {SKY_CAMERA} and (ground := self._pipeline.ground):
            self._faults.note("ground frames", ground.complaint)
            self._faults.note("ground map", ground.lack)
        return forecast

    def _publish(self, forecast: Forecast | None) -> Message | None:
        """Returns the whole message, unless the forecast has expired already."""
        if not (forecast and self._clock.now() < expiry(forecast, self._unit.cycle_s)):
            now = self._clock.now()
            self._alert.update_without_a_forecast(now.timestamp(), by_day=self._has_site and self._pipeline.is_day(now))
            self._announce_the_alert(None)
            return None
        message = forecast_message(self._unit.name, forecast, self._unit.cycle_s)
        if due := self._throttle.filtered(self._clock.steady_s(), forecast, message):
            self._sink.send_now("forecast", due)
        if not self._sink.connected:
            self._throttle.restart()
        self._announce_the_alert(forecast)
        return message

    def _announce_the_alert(self, forecast: Forecast | None) -> None:
        """The first forecast is announced too, since the broker may hold an alert from before a restart."""
        if self._alert.active != self._announced and (forecast or self._alert.active):
            self._announced, time = self._alert.active, forecast.issued if forecast else self._clock.now()
            self._sink.retain("alert", alert_message(self._unit.name, time, self._alert.reason, forecast))

    def _check_the_picture(self) -> None:
        """A dome that is only degraded is no fault, since every shower does that."""
        calibrator, image, note = self._pipeline.sky.calibrator, self._image_quality(), self._faults.note
        advice = ADVICE[image.cause] if image and image.cause else None
        lasting = image and advice and (image.flag == "blind" or advice.part != "dome")
        for part in PARTS:
            note(part, advice.text if advice and lasting and advice.part == part else None)
        if calibrator.lens is None:
            note("lens", "not calibrated yet; that takes about half an hour of sun")
        else:
            note("lens", _OVERRULED if calibrator.overruled else None)

    def _image_quality(self) -> ImageQuality | None:
        return self._pipeline.image_quality(self._clock.now().timestamp())

    def _save(self) -> None:
        self._scorecard.flush()
        if "cycle" not in self._faults.causes:  # What was stored before things went wrong is the better to keep.
            self._storage.save(self._clock.steady_s())

    def _health(self, forecast: Forecast | None, took_s: float) -> Health:
        for part, cause in self._sink.mqtt_faults.items():
            self._faults.note(part, cause, logged=part == "broker")
        for part, cause in (self._storage.faults() | self.local_servers.listeners.faults()).items():
            self._faults.note(part, cause)
        learner = self._pipeline.metered_plant.array_learner if self._pipeline.metered_plant else None
        return Health(
            time=self._clock.now(),
            mode=forecast.mode if forecast else None,
            faults=dict(self._faults.causes),
            skipped_frames=dict(self._pipeline.skipped_frames),
            image=forecast.image if forecast else self._image_quality(),
            lens=self._pipeline.sky.calibrator.lens,
            ages_s=self._instruments.ages_s(),
            uptime_s=self._clock.steady_s() - self._started_s,
            cycles=self._cycles,
            skipped_cycles=self._skipped_cycles,
            took_s=took_s,
            disk_free_mb=self._storage.free_mb(),
            skill=self._scorecard.recent_skill,
            alert_record=self._alert.record,
            warnings=self._warnings,
            fitted_plant=learner.plant if learner and learner.is_fitted else None,
        )
