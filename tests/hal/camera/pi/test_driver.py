import json
import os
import sys
from dataclasses import replace
from datetime import UTC, datetime
from multiprocessing import Pipe
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError

from edge.config.cameras import Camera
from hal.camera import Exposure, process
from hal.camera.pi import driver
from hal.camera.pi.driver import PiCamera, PiSettings
from hal.camera.pi.probe import Sensor, find_sensor
from hal.errors import DeviceError, InputError
from tests.hal.camera.pi import fake_pi
from tests.hal.camera.pi.fake_pi import pictures as fake_pictures
from tests.hal.camera.pi.fake_pi.picamera2 import NO_DENOISING
from tests.hal.camera.pi.fake_pi.sensors import COLOUR_SENSORS, PLATFORMS, SENSORS
from tests.hal.camera.pi.fake_pi.tunings import algorithms_of, stock_tuning

NOON = datetime(2024, 6, 21, 12, tzinfo=UTC)
SETTINGS = PiSettings(exposure_us=150, gain=1.0, colour_gains=(1.7, 1.6), width_px=410, timeout_s=3, tuning_file=None)
GREY_CLOUD = np.full((1, 1, 3), 3000.0)
DAYLIGHT_GAINS = {
    "ov5647": {"vc4": (1.49, 1.15), "pisp": (1.41, 1.13)},
    "imx219": {"vc4": (1.76, 1.42), "pisp": (1.61, 1.47)},
    "imx477": {"vc4": (3.14, 1.42), "pisp": (3.54, 1.45)},
    "imx708": {"vc4": (2.35, 1.60), "pisp": (2.22, 1.62)},
    "imx708_wide": {"vc4": (2.14, 1.70), "pisp": (2.54, 1.55)},
    "imx296": {"vc4": (3.47, 1.61), "pisp": (3.31, 1.74)},
}


@pytest.fixture
def attach(monkeypatch, tmp_path):
    return lambda *sensors, **board: fake_pi.attach(monkeypatch, tmp_path / "pi", *sensors, **board)


@pytest.fixture
def rig(attach):
    return attach("imx219")


def own_tuning(folder, change=None, platform="vc4"):
    """The path of a copy of the IMX219's stock file. An algorithm that is changed to None is left out."""
    tuning = stock_tuning("imx219.json", platform)
    algorithms = algorithms_of(tuning) | (change or {})
    tuning["algorithms"] = [{name: parameters} for name, parameters in algorithms.items() if parameters is not None]
    (folder / "own.json").write_text(json.dumps(tuning))
    return str(folder / "own.json")


def camera_with(**changes):
    return PiCamera(replace(SETTINGS, **changes), SimpleNamespace(now=lambda: NOON))


def test_a_frame_is_blue_first_at_the_asked_width_and_records_its_real_exposure(rig):
    frame = camera_with().capture()
    assert frame.time == NOON
    assert frame.image.shape == (308, 410, 3)
    blue, green, red = frame.image[0, 0]
    assert blue > green > red
    seven_lines = Exposure(132, 1.0, pytest.approx(150 / 132.3, rel=0.001), "imx219 1640×1232")
    assert frame.exposure == seven_lines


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


def test_a_module_with_a_motor_and_a_gain_floor_works_at_infinity_and_its_lowest_gain(attach):
    rig = attach("imx708")
    frame = camera_with(width_px=1024).capture()
    assert (frame.image.shape, frame.exposure.analogue_gain) == ((576, 1024, 3), pytest.approx(1.1228, abs=1e-4))
    assert {"AfMode": 0, "LensPosition": 0}.items() <= rig.opened[0].applied.items()


@pytest.mark.parametrize("name", [None, "imx219_noir.json"])
def test_adaptive_shading_and_contrast_are_off(rig, name):
    camera_with(tuning_file=name).capture()
    algorithms = algorithms_of(rig.opened[0].tuning)
    assert (algorithms["rpi.alsc"]["n_iter"], algorithms["rpi.contrast"]["ce_enable"]) == (0, 0)
    assert algorithms["rpi.awb"]["bayes"] == (name is None)


@pytest.mark.parametrize(("number", "model"), [(0, "imx219"), (1, "imx708")])
def test_each_of_two_cameras_gets_its_own_sensors_tuning(attach, number, model):
    rig = attach("imx219", "imx708", platform="pisp")
    camera_with(number=number).capture()
    [device] = rig.opened
    assert device.sensor.model == model
    assert algorithms_of(device.tuning)["rpi.ccm"] == algorithms_of(stock_tuning(f"{model}.json", "pisp"))["rpi.ccm"]


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("model", COLOUR_SENSORS)
def test_with_no_colour_gains_given_cloud_is_grey(attach, model, platform):
    rig = attach(model, platform=platform)
    rig.inputs = GREY_CLOUD
    pixel = camera_with(colour_gains=None).capture().image[0, 0].astype(int)
    assert rig.opened[0].applied["ColourGains"] == pytest.approx(DAYLIGHT_GAINS[model][platform], abs=0.006)
    assert 20 < pixel.min() <= pixel.max() <= min(pixel.min() + 2, 250)


def test_given_colour_gains_are_used_however_badly_they_suit(attach):
    attach("imx477").inputs = GREY_CLOUD
    blue, _, red = camera_with(colour_gains=(1.7, 1.6)).capture().image[0, 0]
    assert red < 0.2 * blue


@pytest.mark.parametrize(
    ("model", "name", "twin"), [("imx708_wide_noir", None, "imx708_wide"), ("imx219", "imx219_noir.json", "imx219")]
)
def test_a_tuning_with_no_curve_borrows_the_filtered_sensors_and_says_so(attach, caplog, model, name, twin):
    rig = attach(model)
    camera_with(colour_gains=None, tuning_file=name).capture()
    assert rig.opened[0].applied["ColourGains"] == pytest.approx(DAYLIGHT_GAINS[twin]["vc4"], abs=0.006)
    [warning] = caplog.messages
    assert all(words in warning for words in ("_noir.json has no ct_curve", f"{twin}.json", "set colour_gains"))


def test_with_no_curve_to_borrow_the_colour_gains_are_asked_for(rig, monkeypatch):
    monkeypatch.setattr(driver, "find_sensor", lambda _: Sensor("imx999", mono=False))
    with pytest.raises(InputError, match=r"imx219_noir\.json has no ct_curve.*; set colour_gains"):
        camera_with(colour_gains=None, tuning_file="imx219_noir.json").capture()


def test_the_curve_of_ones_own_tuning_file_is_used(rig, tmp_path):
    path = own_tuning(tmp_path, {"rpi.awb": {"ct_curve": [4800, 0.6, 0.7, 6800, 0.4, 0.9]}, "rpi.alsc": None})
    camera_with(colour_gains=None, tuning_file=path).capture()
    assert rig.opened[0].applied["ColourGains"] == pytest.approx((2.0, 1.25))


@pytest.mark.parametrize(
    "awb", [None, [1], *({"ct_curve": curve} for curve in ([], [1, 2], "warm", [5800, 0, 1], [6e3, 1, 1, 5e3, 1, 1]))]
)
def test_a_tuning_file_that_gives_no_white_balance_is_named(rig, tmp_path, awb):
    with pytest.raises(InputError, match=r"own\.json cannot be used \(it"):
        camera_with(colour_gains=None, tuning_file=own_tuning(tmp_path, {"rpi.awb": awb})).capture()


def test_a_tuning_file_for_the_other_pi_is_blamed_instead_of_the_cable(rig, tmp_path):
    with pytest.raises(InputError, match=r"own\.json cannot be used \(libcamera refuses it\).*this Pi"):
        camera_with(tuning_file=own_tuning(tmp_path, platform="pisp")).capture()


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("colour_gains", [None, (1.7, 1.6)])
def test_a_mono_sensor_gives_grey_frames_with_its_own_tuning(attach, platform, colour_gains):
    rig = attach("imx296_mono", platform=platform)
    blue, green, red = camera_with(colour_gains=colour_gains, exposure_us=60).capture().image[0, 0]
    assert 20 < blue == green == red < 250
    assert "rpi.ccm" not in algorithms_of(rig.opened[0].tuning)


@pytest.fixture
def private_folder(tmp_path, monkeypatch):
    """Another user's home folder, as the working one. Its mode would not stop root, so the refusal is made here."""
    (folder := tmp_path / "home").mkdir()
    monkeypatch.chdir(folder)

    def refusing(call):
        def refuse(path, *arguments, **options):
            if not isinstance(path, int) and folder in Path(os.fsdecode(path)).absolute().parents:
                raise PermissionError(13, "Permission denied", str(path))
            return call(path, *arguments, **options)

        return refuse

    for owner, name in (os, "stat"), (Path, "open"):
        monkeypatch.setattr(owner, name, refusing(getattr(owner, name)))
    return folder


@pytest.mark.parametrize("name", [None, "imx219_noir.json"])
def test_a_stock_tuning_is_found_from_a_folder_that_may_not_be_read(rig, private_folder, name):
    assert camera_with(tuning_file=name).capture().time == NOON


def test_a_tuning_file_in_such_a_folder_is_named_with_the_fix(rig, private_folder):
    with pytest.raises(InputError, match=r"own\.json may not be read by this user; put it beside the configuration"):
        camera_with(tuning_file=str(private_folder / "own.json")).capture()


def test_a_file_in_the_working_folder_does_not_replace_the_stock_tuning(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "imx219.json").write_text("{")
    assert camera_with().capture().time == NOON


@pytest.mark.parametrize("model", ["imx219", "imx708", "imx296_mono"])
def test_the_sensor_streams_slowly_and_without_denoising(attach, model):
    rig = attach(model)
    camera_with().capture()
    assert 1e6 / rig.opened[0].frame_duration_us == pytest.approx(5)
    assert rig.opened[0].applied["NoiseReductionMode"] == NO_DENOISING


@pytest.mark.parametrize(("exposure_us", "timeout_s"), [(150, 0.2), (500_000, 3)])
def test_the_slow_stream_leaves_room_for_a_short_timeout_and_a_long_exposure(rig, exposure_us, timeout_s):
    frame = camera_with(exposure_us=exposure_us, timeout_s=timeout_s).capture()
    assert frame.exposure.time_us == pytest.approx(exposure_us, abs=19)


def test_the_camera_opens_again_in_the_same_process(rig):
    camera = camera_with()
    camera.capture()
    camera.close()
    assert not Path(os.environ["LIBCAMERA_RPI_TUNING_FILE"]).exists()
    assert camera.capture().time == NOON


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
    with pytest.raises(ValidationError, match=next(iter(change))):
        Camera(**change)


def test_an_exposure_must_fit_in_the_timeout():
    with pytest.raises(InputError, match=r"^timeout_s"):
        replace(SETTINGS, exposure_us=3_000_000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure_us": 50}, "minimum at this width is 75"),
        ({"gain": 12}, "10.6667 or less"),
        ({"width_px": 4000}, "3280 or less"),
        ({"tuning_file": "absent.json"}, "set tuning_file"),
    ],
)
def test_what_the_sensor_cannot_do_is_refused_and_the_camera_left_free(rig, change, message):
    with pytest.raises(InputError, match=message):
        camera_with(**change).capture()
    assert not any(device.is_open for device in rig.opened)


@pytest.mark.parametrize(("width_px", "exposure_us", "shortest_us"), [(1024, 30, 53), (4000, 150, 210)])
def test_a_minimum_that_the_driver_does_not_state_is_named(attach, width_px, exposure_us, shortest_us):
    attach("imx708")
    with pytest.raises(InputError, match=f"minimum at this width is {shortest_us}; raise it"):
        camera_with(width_px=width_px, exposure_us=exposure_us).capture()


@pytest.mark.parametrize("full_size", [False, True])
@pytest.mark.parametrize("model", ["ov5647", "imx219", "imx477", "imx708", "imx296"])
@pytest.mark.parametrize("libcamera", [(0, 3, 0), (0, 5, 2)])
def test_every_exposure_that_a_sensor_can_do_passes(attach, monkeypatch, model, full_size, libcamera):
    attach(model).libcamera = libcamera
    monkeypatch.setattr(sys.modules["picamera2"].Picamera2, "_array", lambda *_: np.zeros((1, 8, 3), np.uint8))
    width_px = SENSORS[model].modes[-1].size[0] if full_size else 160
    monkeypatch.setattr(driver.cv2, "resize", lambda image, *_, **__: image)
    camera = camera_with(exposure_us=None, width_px=width_px, gain=1.3)
    shortest_us = camera.capture(1).exposure.time_us
    for asked_us in range(1, 400):
        exposure = camera.capture(asked_us).exposure
        total = exposure.time_us * exposure.analogue_gain * exposure.digital_gain
        if libcamera < (0, 5, 2):
            assert total == pytest.approx(1.3 * max(asked_us, shortest_us), rel=0.07)


def test_module_3_gives_a_frame_when_it_is_asked_for_less_than_its_true_minimum(attach):
    attach("imx708")
    exposure = camera_with(exposure_us=None).capture(30).exposure
    assert (exposure.time_us, exposure.digital_gain) == (53, pytest.approx(1.12, abs=0.01))


@pytest.mark.parametrize("platform", PLATFORMS)
def test_half_of_white_is_the_same_grey_on_every_pi(attach, platform):
    rig = attach("imx219", platform=platform)
    camera_with().capture()
    half = fake_pictures.developed(np.full((1, 1, 3), 0.5, np.float32), rig.opened[0].tuning, None, 1)
    assert half.tolist() == [[[214] * 3]]


def test_module_3_rounds_to_two_lines_and_its_frames_pass(attach):
    attach("imx708")
    assert camera_with(exposure_us=150).capture().exposure.time_us == 133


def test_another_exposure_holds_from_the_next_frame_without_reopening(rig):
    camera = camera_with(exposure_us=None)
    short, long = camera.capture(100), camera.capture(400)
    assert (short.exposure.time_us, long.exposure.time_us, len(rig.opened)) == (94, 396, 1)
    assert (long.image > short.image).all()


@pytest.mark.parametrize(("exposure_us", "real_us"), [(76, 75), (94, 75), (1000, 983)])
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


def test_five_hundred_timeouts_leave_nothing_open_and_the_camera_recovers(rig, monkeypatch):
    monkeypatch.setattr(driver, "find_sensor", lambda _: Sensor("imx219", mono=False))  # It would start 500 processes.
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


def test_another_process_names_each_sensor_by_its_place_in_the_list(attach):
    attach("imx708_wide", "imx296_mono")
    assert [find_sensor(number) for number in (0, 1)] == [Sensor("imx708_wide", False), Sensor("imx296", True)]


def test_the_error_for_an_unknown_camera_number_lists_the_cameras(attach):
    attach("imx708_wide", "imx219")
    with pytest.raises(DeviceError, match=r"^there is no camera number 2, only 0 \(imx708_wide\) and 1 \(imx219\); "):
        find_sensor(2)


def test_a_webcam_is_refused(attach):
    attach("webcam", "imx219")
    with pytest.raises(InputError, match=r"number 1 is a USB webcam \(HD Webcam\)"):
        camera_with(number=1).capture()


@pytest.mark.parametrize(("sensors", "message"), [((), "no camera was found"), (("unknown",), "could not be listed")])
def test_no_sensor_is_a_device_error(attach, sensors, message):
    attach(*sensors)
    with pytest.raises(DeviceError, match=message):
        find_sensor(0)


def test_a_second_exposure_comes_with_each_frame_and_crosses_the_process(rig):
    camera, (parent, child) = camera_with(exposure_us=800, sun_exposure_us=100), Pipe()
    alone = [camera_with(exposure_us=us, width_px=64) for us in (800, 100)]
    expected = []
    for each in alone:
        expected.append(each.capture().image[0, 0].tolist())
        each.close()
    for _ in range(3):  # The two take turns to go first.
        frame = camera.capture()
        assert [frame.image[0, 0].tolist(), frame.sun_image[0, 0].tolist()] == expected
        assert frame.exposure.time_us == pytest.approx(800, abs=35)
    process._send(child, replace(frame, image=frame.image[:20, :20], sun_image=frame.sun_image[:20, :20]))
    assert process._receive(parent).sun_image[0, 0].tolist() == expected[1]


def test_a_second_exposure_below_the_sensors_minimum_asks_for_a_filter(rig):
    with pytest.raises(InputError, match=r"sun_exposure_us is 20, .* is 75; .* neutral-density"):
        camera_with(sun_exposure_us=20).capture()
