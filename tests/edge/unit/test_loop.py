import json
import socket
import threading
import time
from dataclasses import replace
from datetime import timedelta
from itertools import count

import numpy as np
import pytest

from edge.nowcast.problems import Part, Problem
from edge.unit import device_call
from hal import board
from hal.errors import DeviceError, InputError
from tests.brokers import wait_until
from tests.edge.unit.rig import NOON, query


def test_forecasts_are_never_queued_while_measurements_are_and_status_is_retained(unit):
    unit.cycle()
    assert unit.ways == {
        "forecast": "now",
        "dispatch": "now",
        "measurement": "surely",
        "status": "retained",
        "alert": "retained",
    }


def test_a_failed_camera_is_logged_once_while_the_sensor_carries_on(unit, caplog):
    unit.camera.error = DeviceError("no frame came")
    unit.cycle(3)
    assert [message["mode"] for message in unit.sent["forecast"]] == ["sensor"] * 3
    assert [message["ghi"] for message in unit.sent["measurement"]] == [900] * 3
    assert [each.getMessage() for each in caplog.records if each.levelname != "INFO"] == ["camera: no frame came"]


def test_status_goes_out_at_once_when_a_fault_comes_or_goes(unit):
    for error in (None, DeviceError("no frame came"), None):
        unit.camera.error = error
        unit.cycle(2)
    assert [message["faults"].get("camera") for message in unit.sent["status"]] == [None, "no frame came", None]


def test_an_unchanged_status_is_repeated_each_minute_with_the_count_of_skipped_frames(unit):
    unit.cycle(13)
    assert [message["time"] for message in unit.sent["status"]] == ["2026-06-01T12:00:00Z", "2026-06-01T12:01:00Z"]
    assert sum(unit.sent["status"][-1]["skipped_frames"].values()) == 13


def test_forecasts_stop_when_both_devices_have_long_been_silent(unit):
    unit.cycle()
    unit.camera.error = unit.pyranometer.error = DeviceError("unplugged")
    unit.clock.time += timedelta(hours=1)
    unit.cycle()
    assert len(unit.sent["forecast"]) == len(unit.sent["measurement"]) == 1
    assert unit.sent["status"][-1]["mode"] is None
    assert unit.sent["status"][-1]["faults"].keys() >= {"camera", "pyranometer"}


def test_the_loop_ends_after_its_cycles_and_closes_the_devices(unit):
    unit.service.run(threading.Event(), cycles=3, speed=1000)
    assert len(unit.sent["measurement"]) == 3
    assert (unit.camera.closed, unit.pyranometer.closed) == (True, True)


@pytest.mark.parametrize("error", [InputError("picamera2 cannot be imported"), ZeroDivisionError("by zero")])
def test_whatever_a_driver_raises_is_a_fault_and_no_more(unit, error):
    unit.camera.error = error
    unit.cycle()
    assert str(error) in unit.faults["camera"]
    assert unit.sent["forecast"][0]["mode"] == "sensor"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda _: 1 / 0,
        lambda result: replace(result, forecast=replace(result.forecast, ghi=result.forecast.ghi * np.nan)),
    ],
)
def test_a_mistake_in_forecasting_is_reported_while_readings_go_on(unit, monkeypatch, spoil):
    with monkeypatch.context() as broken:
        broken.setattr(unit.pipeline, "step", lambda *given, step=unit.pipeline.step: spoil(step(*given)))
        unit.cycle(2)
    assert "please report" in unit.faults["cycle"]
    assert (len(unit.sent["measurement"]), len(unit.sent["forecast"])) == (2, 0)
    unit.cycle()
    assert "cycle" not in unit.faults
    assert len(unit.sent["forecast"]) == 1


def test_a_camera_that_hangs_is_asked_once_and_reported_while_the_sensor_carries_on(start, monkeypatch):
    unit = start(unit={"cycle_s": 1})
    unit.cycle()
    unit.camera.working.clear()
    unit.cycle(20)
    assert (unit.camera.asked, len(unit.sent["measurement"]), len(unit.sent["forecast"])) == (2, 21, 21)
    monkeypatch.setattr(device_call, "OVERDUE_S", 0)
    unit.cycle()
    assert "does not answer" in unit.faults["camera"]
    assert unit.sent["status"][-1]["age_s"] == {"camera": 21, "pyranometer": 0}
    unit.camera.working.set()
    wait_until(lambda: unit.cycle() or "camera" not in unit.faults)


def test_a_sensor_that_hangs_does_not_hold_up_the_camera(start):
    unit = start(unit={"cycle_s": 1})
    unit.pyranometer.working.clear()
    unit.cycle(5)
    assert (unit.pyranometer.asked, unit.camera.asked) == (1, 5)


def test_at_night_the_camera_is_closed_and_readings_go_on(start):
    unit = start(start=NOON + timedelta(hours=6.5), unit={"cycle_s": 240})
    unit.pyranometer.ghi = -3.0
    unit.cycle(20)
    wait_until(lambda: unit.camera.closed)
    asked = unit.camera.asked
    unit.cycle(120)
    assert unit.camera.asked == asked
    assert [message["ghi"] for message in unit.sent["measurement"]] == [-3] * 140
    assert (unit.sent["forecast"][-1]["mode"], unit.faults.get("pyranometer")) == ("night", None)
    unit.cycle(20)
    assert unit.camera.asked > asked


def test_slow_cycles_are_skipped_and_not_made_up_for(start, monkeypatch):
    unit, began_s = start(camera=False), []

    def cycle(whole=unit.service.cycle):
        began_s.append(time.monotonic())
        time.sleep(0.5 * (len(began_s) == 1))
        whole()
        unit.clock.time += timedelta(minutes=1)

    monkeypatch.setattr(unit.service, "cycle", cycle)
    unit.service.run(threading.Event(), cycles=4, speed=50)
    assert unit.sent["status"][-1]["skipped_cycles"] >= 5
    assert began_s[3] - began_s[0] >= 0.79  # On the eighth beat at the earliest; a queue would have ended on the fifth.


def test_a_forecast_that_expired_in_the_making_is_not_sent(unit, monkeypatch):
    def slow(*given, step=unit.pipeline.step):
        unit.clock.time += timedelta(seconds=31)
        return step(*given)

    monkeypatch.setattr(unit.pipeline, "step", slow)
    unit.cycle()
    assert unit.sent.keys() == {"measurement", "status", "alert", "dispatch"}
    assert (unit.sent["alert"][-1]["alert"], "expired" in unit.faults["cycle"]) == (True, True)


def test_systemd_hears_of_the_start_each_cycle_and_the_stop(start, monkeypatch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(folder))
    monkeypatch.setenv("NOTIFY_SOCKET", str(folder / "s"))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(folder / "s"))
        start(camera=False).service.run(threading.Event(), cycles=2, speed=1e5)
        systemd.settimeout(5)
        heard = list(iter(lambda: systemd.recv(999).decode(), "STOPPING=1"))
    assert heard[:3] == ["READY=1", "STATUS=sensor; faults: none", "WATCHDOG=1"]
    assert heard.count("WATCHDOG=1") >= 2
    assert json.loads((folder / "status.json").read_text())["cycles"] == 2


def test_status_carries_the_boards_temperature_and_throttling(start, monkeypatch, tmp_path):
    told = {"class/thermal/thermal_zone0/temp": "76512", "devices/platform/soc/soc:firmware/get_throttled": "50004"}
    for name, text in told.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(board, "SYS", tmp_path)
    (unit := start(tmp_path)).cycle()
    status = unit.sent["status"][0]
    assert status["temperature_c"] == 76.5
    assert status["throttling"] == {"now": ["throttled"], "since_boot": ["undervoltage", "throttled"]}
    assert status["disk_free_mb"] > 0


def test_faults_are_journalled_as_they_come_and_go(start, tmp_path):
    unit = start(tmp_path, camera=False)
    away, denied = (Problem(Part("broker", "broker"), "unreachable", text) for text in ("it is away", "it denies"))
    for unit.broker_problems in ([], [away], [away], [denied], [], []):
        unit.cycle()
    assert query(tmp_path, "SELECT part, cause FROM events") == [
        ("service", "started"),
        ("broker", "it is away"),
        ("broker", "it denies"),
        ("broker", None),
    ]


def test_dark_frames_by_day_are_a_fault(unit):
    unit.cycle()
    assert "the frames are dark" in unit.sent["status"][-1]["faults"]["frames"]


@pytest.mark.parametrize("name", ["blend.npz", "journal.sqlite"])
@pytest.mark.parametrize("spoil", [lambda whole: whole[: len(whole) // 2], lambda _: b"garbage" * 999, lambda _: b""])
def test_what_was_learned_is_stored_at_a_stop_and_a_damaged_file_is_set_aside(start, tmp_path, name, spoil):
    start(tmp_path).service.run(threading.Event(), cycles=1)
    stored = {"alert.npz", "blend.npz", "calibration.npz", "clouds.npz", "dirt.npz", "level.npz", "journal.sqlite"}
    stored |= {"blocks.npz", "history.npz", "regression.npz", "rings.npz", "shadows.npz", "noise.npz"}
    assert {path.name for path in tmp_path.iterdir()} == stored
    (tmp_path / name).write_bytes(damaged := spoil((tmp_path / name).read_bytes()))
    (unit := start(tmp_path)).cycle()
    assert f"{name} is damaged" in unit.faults["stored state"]
    assert "disk" not in unit.faults
    assert (tmp_path / name).with_suffix(".aside-1").read_bytes() == damaged
    assert len(unit.sent["forecast"]) == 1


def test_learning_that_has_gone_bad_is_taken_back_and_never_stored(start, tmp_path):
    (unit := start(tmp_path, camera=False)).cycle(5)
    unit.pipeline._blender.distribution.regressions["sensor"].get_state()["xx"][:] = np.nan
    unit.service._storage.save()
    assert not (tmp_path / "blend.npz").exists()
    unit.cycle(4)
    assert (unit.faults, len(unit.sent["forecast"])) == ({}, 7)


def test_a_sensor_that_always_answers_late_is_still_asked_each_cycle(start):
    unit = start(camera=False, unit={"cycle_s": 1})
    turns = threading.Semaphore(0)
    unit.pyranometer.ghi = lambda: turns.acquire() and 900.0
    for _ in range(4):
        unit.cycle()
        turns.release()
        wait_until(unit.service._instruments._sensor._running.done)
    assert (unit.pyranometer.asked, len(unit.sent["measurement"])) == (4, 3)


def test_a_dome_that_is_blank_while_the_sensor_has_the_sun_leaves_the_sensor_to_forecast(start):
    unit = start(lens={"centre_px": (160, 120), "radial_px": (80, 0)}, unit={"cycle_s": 30})
    unit.camera.level, unit.pyranometer.ghi = 180, count(900).__next__
    unit.cycle(8)
    assert {message["mode"] for message in unit.sent["forecast"]} == {"sensor"}
    for topic in ("forecast", "status"):
        assert unit.sent[topic][-1]["image"] == {"quality": 0, "flag": "blind", "cause": "blank"}
    assert "dew" in unit.faults["dome"]
