import json
import shutil
from itertools import count
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from benchmarks.accuracy.effects import with_clock
from edge.cli import main
from edge.unit.doctor import sky_camera
from edge.unit.doctor.sky_camera import picture
from hal import board, clock
from hal.camera import Frame
from hal.errors import DeviceError
from hal.sensors.modbus import search
from hal.sensors.modbus.profiles import Line
from tests.brokers import Broker, closed_port
from tests.edge.cli.test_run import configure
from tests.edge.outputs.statuses import status_with
from tests.hal.modbus_server import modbus_server
from tests.skies import Roof, cumulus

KIPP = dict.fromkeys(range(10), 0) | {2: 1, 4: 1, 5: 8125}


@pytest.fixture
def doctor(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    monkeypatch.setattr(board, "SYS", tmp_path)

    def run(config, *flags):
        code = main(["doctor", "--config", str(config), "--json", *flags])
        findings = json.loads(capsys.readouterr().out)
        failed = {name: finding["detail"] for name, finding in findings.items() if not finding["ok"]}
        assert code == bool(failed)
        return failed

    return run


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))
    return path


def test_a_healthy_unit_passes_every_check_and_no_consumers_topic_is_used_and_nothing_is_stored(sunward, tmp_path):
    with Broker(tmp_path) as broker, broker.listen() as heard, modbus_server(KIPP) as sensor:
        config = edit(configure(tmp_path, sensor.port, broker.port), '"none"', '"simulated"')
        lines = sunward("doctor", "--config", config).out.splitlines()
        heard.message("doctor"), heard.message("doctor")
        assert broker.all_retained() == {}
    assert [line.split()[0] for line in lines] == ["ok"] * 9
    assert "812.5 W/m²" in lines[3]
    assert heard.topics == {"sunward/roof/doctor"}
    assert not (tmp_path / "state").exists()


def test_each_failure_has_its_cause_and_its_fix(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "TIMESYNCD_MARKER", tmp_path / "absent")
    monkeypatch.setattr(clock, "_kernel_synchronised", lambda: False)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e6))
    monkeypatch.setattr(board, "_throttled", lambda: "throttled=0x10000")
    (tmp_path / "torn.tflite").write_bytes(b"torn")
    with closed_port() as port:
        config = configure(tmp_path, tmp_path / "ttyUSB9", port, trust_clock=False)
        failed = doctor(edit(config, 'camera = { kind = "none" }', 'forecast.model = "torn.tflite"'))
    advice = {
        "clock": "wait for NTP",
        "camera": "apt install python3-picamera2",
        "pyranometer": "plug the adapter in",
        "broker": "check that it runs",
        "disk": "make room",
        "board": "stronger",
        "models": "torn.tflite",
    }
    assert failed.keys() == advice.keys()
    assert all(words in failed[name] for name, words in advice.items()), failed


def test_a_damaged_journal_is_found(doctor, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "journal.sqlite").write_bytes(b"garbage" * 999)
    assert "is damaged" in doctor(configure(tmp_path, "", 1), "--only", "disk")["disk"]


def test_the_search_finds_the_unit_id_and_the_profile(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_BAUDRATES", (19200,))
    monkeypatch.setattr(search, "WAIT_S", 0.3)
    with modbus_server({0x1002: 1, 0x1003: 0x7C4F, 0x1006: 2100}, unit_id=3) as sensor:
        found = doctor(configure(tmp_path, sensor.port, 1), "--only", "pyranometer", "--search")["pyranometer"]
    assert found.endswith("unit_id = 3; it reads 973.6 W/m² as hukseflux-sr05-pv")
    assert {function for function, _ in sensor.requests} <= {3, 4}


def test_the_search_covers_the_factory_settings_of_every_id_within_six_minutes():
    lines = search.candidates(Line())
    assert {Line(19200, "N", 2, 100), Line(9600, "N", 1, 247), Line(38400, "O")} < set(lines)
    assert len(lines) * (search.WAIT_S + 0.015) < 360


@pytest.mark.parametrize(("check", "part"), [("camera", "exposure"), ("ground", "exposure west")])
def test_a_picture_that_the_service_finds_too_bright_fails_its_cameras_check(doctor, tmp_path, check, part):
    status = status_with((part, check, "overexposed", "fit a filter"), ages_s={"camera": 2, "camera west": 2})
    (tmp_path / "status.json").write_text(json.dumps(status))
    failed = doctor(configure(tmp_path, tmp_path / "ttyUSB9", 1), "--only", "camera", "--only", "ground")
    assert list(failed) == [check]
    assert "fit a filter" in failed[check]


def test_devices_that_the_service_holds_are_judged_by_its_status(doctor, tmp_path):
    status = status_with(("dome", "camera", "soiled", "dew"), ages_s={"camera": 2, "pyranometer": 1})
    (tmp_path / "status.json").write_text(json.dumps(status))
    failed = doctor(configure(tmp_path, tmp_path / "ttyUSB9", 1), "--only", "camera", "--only", "pyranometer")
    assert list(failed) == ["camera"]
    assert failed["camera"].startswith("dew. The service holds it")
    (tmp_path / "status.json").write_text(json.dumps(status | {"mode": "night"}))
    assert doctor(configure(tmp_path, "", 1), "--only", "camera") == {}


@pytest.mark.parametrize(
    ("colour", "fix"), [((20, 12, 8), "longer"), ((255, 255, 255), "shorter"), ((110, 120, 200), "colour_gains")]
)
def test_a_bad_exposure_is_named(colour, fix):
    with pytest.raises(DeviceError, match=fix):
        picture(np.full((300, 400, 3), colour, np.uint8))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda image: image[..., [1, 1, 1]], "colourless"),
        (lambda image: image * np.uint8([1, 1, 0]), "clipped"),
        (lambda image: cv2.GaussianBlur(image, (0, 0), 5), "blurred"),
    ],
)
def test_a_picture_that_cannot_show_the_sky_is_named(spoil, words):
    image = Roof(cumulus(), skyline_deg=15).at(0)[1].image
    assert "sharpness" in picture(image)
    with pytest.raises(DeviceError, match=words):
        picture(np.ascontiguousarray(spoil(image)))


def test_a_camera_that_sends_one_picture_under_a_running_clock_is_named(monkeypatch):
    roof, numbers = Roof(cumulus()), count()
    time, frame, _ = roof.at(0)
    camera = SimpleNamespace(capture=lambda: Frame(time, with_clock(frame.image, next(numbers))), close=lambda: None)
    monkeypatch.setattr(sky_camera, "open_camera", lambda *_: camera)
    monkeypatch.setattr(sky_camera, "RETAKE_WAITS_S", (0, 0, 0))
    with pytest.raises(DeviceError, match="frozen"):
        sky_camera.check(roof.config(), clock.SetClock(time))


def test_an_invalid_configuration_or_check_is_refused(refusal, tmp_path):
    config = configure(tmp_path, "", 1)
    assert "choose from config" in refusal("doctor", "--config", config, "--only", "sensor")
    edit(config, "port = 1 }", 'port = 1, ca_file = "absent.pem" }')
    assert "absent.pem" in refusal("doctor", "--config", config, "--only", "config")
    config.write_text(config.read_text() + '\n[forecast]\nforecasters = ["sector", "ring"]\n')
    assert "no 'ring'; choose from sector" in refusal("doctor", "--config", config, "--only", "config")
