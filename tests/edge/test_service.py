import threading
from collections import defaultdict
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from edge import service
from edge.config import Config
from edge.networks import Networks
from edge.pipeline import Pipeline
from hal.camera import Frame
from hal.clock import SetClock
from hal.errors import DeviceError
from hal.pyranometer import Reading
from tests.edge.outputs.contract import conforms

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


class Device:
    """A pyranometer, or a camera with its cap on."""

    def __init__(self, clock):
        self.clock, self.error, self.closed, self.ghi = clock, None, False, 900.0

    def read(self):
        if self.error:
            raise self.error
        return Reading(self.clock.now(), self.ghi)

    def capture(self):
        return Frame(self.read().time, np.zeros((240, 320, 3), np.uint8))

    def close(self):
        self.closed = True


class Unit:
    """A service with its clock and devices in the test's hands. It is also the service's outlet."""

    def __init__(self, monkeypatch, state_dir=None):
        self.clock, self.sent, self.ways = SetClock(NOON), defaultdict(list), {}
        self.camera, self.pyranometer = Device(self.clock), Device(self.clock)
        monkeypatch.setattr(service, "open_camera", lambda *_: self.camera)
        monkeypatch.setattr(service, "open_pyranometer", lambda *_: self.pyranometer)
        config = Config.model_validate({"site": {"latitude": 40, "longitude": 0}})
        self.service = service.Service(config, self.clock, Pipeline(config, Networks()), self, state_dir)

    def cycle(self, count=1):
        for _ in range(count):
            self.service.cycle()
            self.clock.time += timedelta(seconds=5)

    def send_now(self, name, message):
        self._take("now", name, message)

    def send_surely(self, name, message):
        self._take("surely", name, message)

    def retain(self, name, message):
        self._take("retained", name, message)

    def _take(self, way, name, message):
        assert conforms(name, message)
        self.ways[name] = way
        self.sent[name].append(message)


@pytest.fixture
def unit(monkeypatch):
    return Unit(monkeypatch)


def test_forecasts_are_never_queued_while_measurements_are_and_status_is_retained(unit):
    unit.cycle()
    assert unit.ways == {"forecast": "now", "measurement": "surely", "status": "retained", "alert": "retained"}


def test_a_failed_camera_is_logged_once_while_the_sensor_carries_on(unit, caplog):
    unit.camera.error = DeviceError("no frame came")
    unit.cycle(3)
    assert [message["mode"] for message in unit.sent["forecast"]] == ["sensor"] * 3
    assert [message["ghi"] for message in unit.sent["measurement"]] == [900] * 3
    assert caplog.messages == ["camera: no frame came"]


def test_status_goes_out_at_once_when_a_fault_comes_or_goes(unit):
    for error in (None, DeviceError("no frame came"), None):
        unit.camera.error = error
        unit.cycle(2)
    assert [message["faults"].get("camera") for message in unit.sent["status"]] == [None, "no frame came", None]


def test_an_unchanged_status_is_repeated_each_minute_with_the_count_of_skipped_frames(unit):
    unit.cycle(13)
    assert [message["time"] for message in unit.sent["status"]] == ["2026-06-01T12:00:00Z", "2026-06-01T12:01:00Z"]
    assert sum(unit.sent["status"][-1]["skipped_frames"].values()) == 13


def test_status_does_not_wait_for_a_clock_that_was_set_back(unit):
    unit.cycle()
    unit.clock.time -= timedelta(hours=1)
    unit.cycle()
    assert unit.sent["status"][-1]["time"] == "2026-06-01T11:00:05Z"


def test_forecasts_stop_when_both_devices_have_long_been_silent(unit):
    unit.cycle()
    unit.camera.error = unit.pyranometer.error = DeviceError("unplugged")
    unit.clock.time += timedelta(hours=1)
    unit.cycle()
    assert len(unit.sent["forecast"]) == len(unit.sent["measurement"]) == 1
    assert unit.sent["status"][-1]["mode"] is None
    assert unit.sent["status"][-1]["faults"].keys() >= {"camera", "pyranometer"}


def test_only_status_goes_out_until_the_clock_is_trusted(unit):
    unit.clock.trusted = lambda: False
    unit.cycle(2)
    assert unit.sent.keys() == {"status"}
    assert "trust_clock" in unit.sent["status"][0]["faults"]["clock"]
    unit.clock.trusted = lambda: True
    unit.cycle()
    assert len(unit.sent["forecast"]) == 1
    assert "clock" not in unit.sent["status"][-1]["faults"]


def test_the_loop_ends_after_its_cycles_and_closes_the_devices(unit):
    unit.service.run(threading.Event(), cycles=3, speed=1000)
    assert len(unit.sent["measurement"]) == 3
    assert (unit.camera.closed, unit.pyranometer.closed) == (True, True)


def test_an_unforeseen_error_ends_the_loop_with_the_devices_closed(unit):
    unit.pyranometer.error = ZeroDivisionError()
    with pytest.raises(ZeroDivisionError):
        unit.service.run(threading.Event())
    assert (unit.camera.closed, unit.pyranometer.closed) == (True, True)


def test_dark_frames_by_day_are_a_fault(unit):
    unit.cycle()
    assert "they are dark" in unit.sent["status"][-1]["faults"]["frames"]


def test_the_alert_goes_out_at_the_start_and_then_only_on_change(unit):
    unit.cycle(200)
    calm = len(unit.sent["alert"])
    assert unit.sent["alert"][-1]["alert"] is False
    for ghi in (300, 900) * 8:
        unit.pyranometer.ghi = ghi
        unit.cycle(10)
    unit.cycle(500)
    assert [message["alert"] for message in unit.sent["alert"][calm:]] == [True, False]


def test_what_was_learned_is_stored_at_a_stop_and_a_damaged_store_is_a_fault(monkeypatch, tmp_path):
    Unit(monkeypatch, tmp_path).service.run(threading.Event(), cycles=1)
    assert {path.name for path in tmp_path.iterdir()} == {"blend.npz", "calibration.npz", "clouds.npz", "level.npz"}
    (tmp_path / "blend.npz").write_bytes(b"torn")
    (unit := Unit(monkeypatch, tmp_path)).cycle()
    assert "blend.npz is damaged" in unit.sent["status"][-1]["faults"]["stored state"]
    assert len(unit.sent["forecast"]) == 1
