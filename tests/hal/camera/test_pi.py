import json
import sys
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from hal.camera import Exposure, pi, pi_tuning
from hal.camera.pi import PiCamera, PiSettings
from hal.errors import DeviceError, InputError
from tests.hal.camera import fake_picamera2
from tests.hal.camera.fake_picamera2 import SKY_RGB, Rig, mode

NOON = datetime(2024, 6, 21, 12, tzinfo=UTC)
SETTINGS = PiSettings(exposure_us=150, gain=1.0, colour_gains=(1.7, 1.6), width_px=410, timeout_s=3, tuning_file=None)


@pytest.fixture
def rig(monkeypatch):
    rig = Rig()
    monkeypatch.setattr(fake_picamera2.Picamera2, "rig", rig, raising=False)
    monkeypatch.setitem(sys.modules, "picamera2", fake_picamera2)
    monkeypatch.setattr(pi, "sensor_model", lambda number: rig.models[number])
    return rig


def camera_with(**changes):
    return PiCamera(replace(SETTINGS, **changes), SimpleNamespace(now=lambda: NOON))


def test_a_frame_is_blue_first_at_the_asked_width_and_records_its_real_exposure(rig):
    frame = camera_with().capture()
    assert frame.time == NOON
    assert frame.image.shape == (308, 410, 3)
    assert (frame.image == SKY_RGB[::-1]).all()
    assert frame.exposure == Exposure(132, 1.0, 150 / 132)  # Seven lines of 18.9 µs.


def test_normal_running_opens_once_and_returns_every_buffer(rig):
    camera = camera_with()
    assert rig.opened == []
    for _ in range(5):
        camera.capture()
    camera.close()
    camera.close()
    assert [(device.held, device.is_open) for device in rig.opened] == [(0, False)]


@pytest.mark.parametrize(("width_px", "size"), [(160, (1640, 1232)), (640, (1640, 1232)), (1920, (3280, 2464))])
def test_the_mode_sees_the_whole_sky_whatever_the_width(rig, width_px, size):
    camera_with(width_px=width_px).capture()
    assert rig.opened[0].config["sensor"] == {"output_size": size, "bit_depth": 10}


def test_a_module_with_a_motor_and_a_gain_floor_works_at_infinity_and_its_lowest_gain(rig):
    rig.models, rig.motor, rig.line_us, rig.gains = ("imx708",), True, 13.3, (1.1228, 16.0, 1.0)
    rig.modes = (mode((1536, 864), (768, 432, 3072, 1728), 9), mode((2304, 1296), (0, 0, 4608, 2592), 13))
    frame = camera_with(width_px=1024).capture()
    assert (frame.image.shape, frame.exposure.analogue_gain) == ((576, 1024, 3), 1.1228)
    assert {"AfMode": 0, "LensPosition": 0}.items() <= rig.opened[0].controls_at_start.items()


@pytest.mark.parametrize(("name", "source"), [(None, "imx219.json"), ("imx219_noir.json", "imx219_noir.json")])
def test_adaptive_shading_and_contrast_are_off(rig, name, source):
    camera_with(tuning_file=name).capture()
    assert rig.opened[0].tuning["source"] == source
    assert rig.opened[0].tuning["algorithms"] == [{"rpi.alsc": {"n_iter": 0}}, {"rpi.contrast": {"ce_enable": 0}}]


def test_each_of_two_cameras_gets_its_own_sensors_tuning(rig):
    rig.models = ("imx219", "imx708")
    camera_with(number=1).capture()
    camera_with().capture()
    opened = [(device.model, device.tuning["source"]) for device in rig.opened]
    assert opened == [("imx708", "imx708.json"), ("imx219", "imx219.json")]


def test_a_tuning_file_of_ones_own_may_leave_an_algorithm_out(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.json").write_text(json.dumps({"version": 2.0, "algorithms": [{"rpi.contrast": {}}]}))
    camera_with(tuning_file="own.json").capture()
    assert rig.opened[0].tuning["algorithms"] == [{"rpi.contrast": {"ce_enable": 0}}]


@pytest.mark.parametrize("text", ["{", "[]"])
def test_a_broken_tuning_file_is_named(rig, tmp_path, text):
    (tmp_path / "own.json").write_text(text)
    with pytest.raises(InputError, match=r"own\.json cannot be used"):
        camera_with(tuning_file=str(tmp_path / "own.json")).capture()


@pytest.mark.parametrize(
    "change",
    [
        {"exposure_us": 0},
        {"gain": 0},
        {"gain": float("nan")},
        {"colour_gains": (0, 1.5)},
        {"colour_gains": (1.5, 0)},
        {"width_px": 0},
        {"timeout_s": 0},
        {"number": -1},
    ],
)
def test_an_impossible_setting_is_refused_by_its_key(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))}"):
        replace(SETTINGS, **change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure_us": 50}, "minimum at this width is 75"),
        ({"gain": 12}, "10.7 or less"),
        ({"width_px": 4000}, "3280 or less"),
        ({"tuning_file": "absent.json"}, "set tuning_file"),
    ],
)
def test_what_the_sensor_cannot_do_is_refused_and_the_camera_left_free(rig, change, message):
    with pytest.raises(InputError, match=message):
        camera_with(**change).capture()
    assert not any(device.is_open for device in rig.opened)


def test_a_webcam_is_refused(rig):
    rig.modes = ({"format": "MJPEG"},)
    with pytest.raises(InputError, match="USB webcam"):
        camera_with().capture()


@pytest.mark.parametrize(("exposure_us", "real_us"), [(76, 75), (94, 75), (1000, 982)])
@pytest.mark.parametrize("colour_gains", [(1.7, 1.6), (0.8, 1.2)])
def test_rounding_to_whole_lines_passes(rig, exposure_us, real_us, colour_gains):
    assert camera_with(exposure_us=exposure_us, colour_gains=colour_gains).capture().exposure.time_us == real_us


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ExposureTime", 200),
        ("ExposureTime", 94),
        ("ExposureTime", None),
        ("AnalogueGain", 1.2),
        ("DigitalGain", 1.4),
        ("ColourGains", (1.7, 1.9)),
        ("ScalerCrop", (680, 692, 1920, 1080)),
    ],
)
def test_a_frame_that_drifted_is_withheld(rig, name, value):
    rig.misreport = {name: value}
    with pytest.raises(DeviceError, match=f"for {name} instead of"):
        camera_with().capture()


@pytest.mark.parametrize(("drifts", "openings"), [(2, 1), (3, 3)])
def test_only_a_lasting_drift_reopens_the_camera(rig, drifts, openings):
    camera = camera_with()
    for _ in range(2):
        rig.misreport = {"AnalogueGain": 4.0}
        for _ in range(drifts):
            with pytest.raises(DeviceError):
                camera.capture()
        rig.misreport = {}
        camera.capture()
    assert len(rig.opened) == openings


def test_five_hundred_timeouts_leave_nothing_open_and_the_camera_recovers(rig):
    camera, rig.silent = camera_with(), True
    for _ in range(500):
        with pytest.raises(DeviceError, match="no frame in 3 s"):
            camera.capture()
    rig.silent = False
    assert camera.capture().time == NOON
    assert [device.is_open for device in rig.opened] == [False] * 500 + [True]


def test_a_camera_in_use_gets_one_line_and_is_tried_again(rig):
    camera, rig.busy = camera_with(), True
    with pytest.raises(DeviceError, match=r"\(Failed to acquire camera: Device or resource busy\).*other program"):
        camera.capture()
    rig.busy = False
    assert camera.capture().time == NOON


def test_without_picamera2_the_first_capture_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "picamera2", None)
    camera = camera_with()
    with pytest.raises(InputError, match="apt install python3-picamera2"):
        camera.capture()


@pytest.fixture
def attach(tmp_path, monkeypatch):
    """Give child processes a picamera2 whose list of cameras is this expression."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return lambda cameras: (tmp_path / "picamera2.py").write_text(
        f"class Picamera2:\n    global_camera_info = staticmethod(lambda: {cameras})"
    )


MODULES = [
    {"Model": "imx708_wide", "Id": "/base/axi/pcie@120000/rp1/i2c@88000/imx708@1a", "Num": 1},
    {"Model": "imx219", "Id": "/base/axi/pcie@120000/rp1/i2c@80000/imx219@10", "Num": 0},
]


def test_another_process_names_each_sensor_by_its_place_in_the_list(attach):
    attach(MODULES)
    assert [pi_tuning.sensor_model(number) for number in (0, 1)] == ["imx708_wide", "imx219"]


def test_a_number_that_is_not_there_is_told_those_that_are(attach):
    attach(MODULES)
    with pytest.raises(DeviceError, match=r"^there is no camera number 2, only 0 \(imx708_wide\) and 1 \(imx219\); "):
        pi_tuning.sensor_model(2)


def test_a_webcam_is_not_asked_for_a_tuning_file(attach):
    attach([*MODULES, {"Model": "HD Webcam", "Id": "/base/axi/pcie@120000/rp1/usb@200000-1:1.0-046d:0825", "Num": 2}])
    with pytest.raises(InputError, match=r"number 2 is a USB webcam \(HD Webcam\)"):
        pi_tuning.sensor_model(2)


@pytest.mark.parametrize(("cameras", "message"), [("[]", "no camera was found"), ("1 / 0", "could not be listed")])
def test_no_sensor_is_a_device_error(attach, cameras, message):
    attach(cameras)
    with pytest.raises(DeviceError, match=message):
        pi_tuning.sensor_model(0)
