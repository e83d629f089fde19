"""A service with its clock, its devices and its outlet in the test's hands."""

import sqlite3
import threading
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.unit.devices import Devices
from edge.unit.loop import Service
from hal.camera import SKY_CAMERA, Frame
from hal.clock import SetClock
from hal.sensors import Reading
from tests.edge.outputs.contract import conforms

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


class SteppingClock(SetClock):
    synchronised, _stepped_s, boot = True, 0.0, "first"

    def step(self, **by):
        self.time += timedelta(**by)
        self._stepped_s += timedelta(**by).total_seconds()

    def steady_s(self):
        return super().steady_s() - self._stepped_s

    def steady_origin(self):
        return self.boot

    def trusted(self):
        return self.synchronised


class Device:
    """A pyranometer, or a camera with its cap on. It hangs while `working` is cleared."""

    def __init__(self, clock):
        self.clock, self.error, self.closed, self.ghi, self.asked = clock, None, False, 900.0, 0
        self.level, self.late_s = 0, 0
        self.working = threading.Event()
        self.working.set()

    def read(self):
        self.asked, self.closed = self.asked + 1, False
        self.working.wait()
        if self.error:
            raise self.error
        return Reading(
            self.clock.now() - timedelta(seconds=self.late_s), self.ghi() if callable(self.ghi) else self.ghi
        )

    def capture(self):
        return Frame(
            self.read().time, self.level() if callable(self.level) else np.full((240, 320, 3), self.level, np.uint8)
        )

    def close(self):
        self.closed = True


class Unit:
    def __init__(
        self,
        state_dir=None,
        *,
        start=NOON,
        camera=True,
        sink=None,
        ground_cameras=None,
        meter=None,
        networks=None,
        **tables,
    ):
        self.clock, self.sent, self.ways = SteppingClock(start), defaultdict(list), {}
        self.camera, self.pyranometer = Device(self.clock) if camera else None, Device(self.clock)
        self.ground_cameras = {name: make(self.clock) for name, make in (ground_cameras or {}).items()}
        self.connected, self.broker_problems = True, []
        self.config = Config.model_validate({"site": {"latitude": 40, "longitude": 0, "altitude_m": 0}} | tables)
        cameras = ({SKY_CAMERA: self.camera} if camera else {}) | self.ground_cameras
        self.pipeline, devices = Pipeline(self.config, networks or Networks()), Devices(cameras, self.pyranometer)
        devices = replace(devices, meter=meter(self.clock)) if meter else devices
        self.devices = devices
        self.service = Service(self.config, self.clock, devices, self.pipeline, sink or self, state_dir)

    def cycle(self, count=1):
        for _ in range(count):
            self.service.cycle()
            self.clock.time += timedelta(seconds=self.config.unit.cycle_s)

    @property
    def faults(self):
        return self.sent["status"][-1]["faults"]

    @property
    def codes(self):
        return {problem["part"]: problem["code"] for problem in self.sent["status"][-1]["problems"]}

    @property
    def alert(self):
        return self.sent["alert"][-1]["alert"]

    def clear(self):
        """The GHI that a clear sky gives now."""
        return float(self.pipeline.sun.at(self.clock.time.timestamp()).ghi_clear[0])

    def problems(self):
        return self.broker_problems

    def send_now(self, name, message):
        self._take("now", name, message)

    def send_surely(self, name, message):
        self._take("surely", name, message)
        return lambda: True

    def retain(self, name, message):
        self._take("retained", name, message)

    def _take(self, way, name, message):
        assert (name in self.ways and name != "status") or conforms(name, message)
        self.ways[name] = way
        self.sent[name].append(message)


def query(folder, sql):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as base:
        return base.execute(sql).fetchall()
