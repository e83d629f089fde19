from contextlib import closing
from datetime import UTC, datetime, timedelta

import cv2
import numpy as np
import pytest

from edge.config import Config
from edge.unit.devices import open_camera, open_devices
from edge.unit.simulation import simulated_unit
from hal.camera import SKY_CAMERA
from hal.clock import SetClock
from hal.simulator import Weather
from tests.edge.unit.exposure.rig import SUMMER_NOON
from tests.hal.camera.pi import fake_pi
from tests.skies import CLEAR, SITE, cumulus

SMALL = {"width_px": 256}
HELSINKI = {"latitude": 60.2, "longitude": 0.0, "altitude_m": 0.0}
ENOUGH = 8
"""Cycles for two measurements."""


@pytest.fixture
def start(start):
    return lambda *camera, **settings: start(*camera, **{"weather": CLEAR, "camera": SMALL} | settings)


@pytest.fixture
def stored(tmp_path):
    return tmp_path / "state" / "exposure.npz"


def is_locked(path):
    with np.load(path) as file:
        return bool(file["locked"])


def sky_levels(unit):
    """The brightest channel of each pixel of sky, in the unit's next frame."""
    unit.cycle()
    image = cv2.resize(unit.devices.cameras[SKY_CAMERA].capture().image, unit.truth.is_sky.shape[::-1])
    return image.max(axis=2)[unit.truth.is_sky]


def is_well_exposed(unit, dimmest=90):
    levels = sky_levels(unit)
    return np.median(levels) > dimmest and (levels > 250).mean() < 0.1


@pytest.mark.parametrize("transmission", [1, 0.02])
@pytest.mark.parametrize("weather", [CLEAR, Weather.overcast(1)], ids=["clear", "overcast"])
def test_the_first_frame_can_be_used_whatever_the_light(start, stored, transmission, weather):
    unit = start(weather=weather)
    unit.transmission = transmission
    assert is_well_exposed(unit)
    assert not is_locked(stored)
    assert "exposure" not in unit.faults


@pytest.mark.parametrize("pyranometer", [True, False])
@pytest.mark.parametrize("weather", [CLEAR, cumulus(0.25)], ids=["clear", "cumulus"])
def test_a_high_sun_locks_an_exposure_that_suits_bright_cloud(start, stored, pyranometer, weather):
    unit = start(pyranometer=pyranometer, weather=weather)
    unit.cycle(ENOUGH)
    assert is_locked(stored)
    unit.weather = cumulus(0.6)
    assert is_well_exposed(unit)


def test_a_locked_exposure_outlasts_any_light_the_night_and_a_power_cut(start):
    unit = start()
    unit.cycle(ENOUGH)
    locked_us = unit.exposure_us
    for unit.transmission, hours in (20, 0), (0, 0), (1, 12), (3, 12):
        unit.clock.time += timedelta(hours=hours)
        unit.cycle(4)
    assert (unit.exposure_us, len(unit.rig.opened)) == (locked_us, 2)
    unit = start(weather=Weather.overcast(1))
    unit.transmission = 0.1
    unit.cycle()
    assert unit.exposure_us == locked_us


def test_a_low_sun_locks_nothing(start, stored):
    start(time=SUMMER_NOON - timedelta(hours=5.5)).cycle(ENOUGH)
    assert not is_locked(stored)


@pytest.mark.parametrize(("month", "locks"), [(12, False), (2, True)])
def test_a_northern_winter_gives_usable_frames_and_does_not_burn_out_the_summer(start, stored, month, locks):
    unit = start(site=HELSINKI, time=datetime(2026, month, 21, 12, tzinfo=UTC))
    unit.cycle(ENOUGH)
    assert is_locked(stored) == locks
    assert is_well_exposed(unit, dimmest=50)
    winter_us, unit.weather, unit.clock.time = unit.exposure_us, cumulus(0.6), SUMMER_NOON + timedelta(days=365)
    assert is_well_exposed(unit)
    assert unit.exposure_us == winter_us


@pytest.mark.parametrize("pyranometer", [True, False])
@pytest.mark.parametrize("darkness", ["overcast", "black cap", "snow"])
def test_a_dark_noon_locks_nothing_and_the_next_sunny_one_is_not_burnt_out(start, stored, pyranometer, darkness):
    unit = start(pyranometer=pyranometer)
    if darkness == "overcast":
        unit.weather, unit.transmission = Weather.overcast(1), 0.2
    else:
        unit.cover = np.full((1, 1, 3), 300.0 if darkness == "snow" else 0.0)
    unit.cycle(ENOUGH)
    assert not is_locked(stored)
    unit.weather, unit.transmission, unit.cover = CLEAR, 1, None
    assert is_well_exposed(unit)
    unit.cycle(ENOUGH)
    assert is_locked(stored)


@pytest.mark.parametrize(
    ("sensor", "transmission", "pyranometer"), [("imx219", 1 / 8, True), ("imx708", 1 / 100, False)]
)
def test_a_sky_too_bright_for_the_sensor_asks_for_a_filter_and_is_measured_through_it(
    start, stored, sensor, transmission, pyranometer
):
    unit = start(sensor, camera=SMALL | {"gain": 10}, pyranometer=pyranometer)
    unit.transmission = 2
    unit.cycle(ENOUGH)
    assert "fit a neutral-density filter" in unit.faults["exposure"]
    assert not is_locked(stored)
    unit.transmission *= transmission
    unit.cycle(ENOUGH)
    assert "exposure" not in unit.faults
    assert is_locked(stored)
    assert is_well_exposed(unit)


@pytest.mark.parametrize(
    ("sensor", "keys"),
    [("imx296", {}), ("imx219", {"gain": 2}), ("imx219", {"width_px": 1700}), ("imx219", {"colour_gains": [1.5, 1.5]})],
)
def test_another_sensor_mode_or_gain_is_measured_again(start, stored, sensor, keys):
    start().cycle(ENOUGH)
    assert is_locked(stored)
    unit = start(sensor, camera=SMALL | keys)
    assert is_well_exposed(unit)
    assert not is_locked(stored)


@pytest.mark.parametrize("damage", ["garbage", "no time"])
def test_a_damaged_file_is_set_aside_and_reported(start, stored, damage):
    start().cycle()
    with np.load(stored) as file:
        content = dict(file)
    stored.write_bytes(b"garbage") if damage == "garbage" else np.savez(stored, **content | {"exposure_us": 0})
    unit = start()
    assert is_well_exposed(unit)
    assert "exposure.npz is damaged; it is now exposure.aside-1" in unit.faults["stored state"]


def test_a_given_exposure_is_never_measured(start, stored):
    unit = start(camera=SMALL | {"exposure_us": 150})
    unit.cycle(ENOUGH)
    assert unit.exposure_us == 150
    assert not stored.exists()


@pytest.mark.parametrize("cycles", [1, ENOUGH], ids=["provisional", "locked"])
def test_the_doctor_opens_the_camera_at_the_services_exposure_and_stores_nothing(start, stored, cycles):
    unit = start()
    unit.cycle(cycles)
    unit.devices.cameras[SKY_CAMERA].close()
    before, service_us, unit.rig.inputs = stored.read_bytes(), unit.exposure_us, unit.rig.inputs / 3
    with closing(open_camera(unit.config, unit.clock)) as camera:
        camera.capture()
    assert (unit.exposure_us, len(unit.rig.opened), stored.read_bytes()) == (service_us, 2, before)


def test_the_doctor_leaves_a_damaged_file_for_the_service_to_report(start, stored):
    config = start().config
    stored.write_bytes(b"garbage")
    assert open_camera(config, SetClock(SUMMER_NOON)).capture().exposure
    assert stored.read_bytes() == b"garbage"


def ground_camera():
    ground = simulated_unit(0, "ground")["ground"]
    return ground | {"cameras": [ground["cameras"][0] | {"kind": "pi", "width_px": 256}]}


@pytest.mark.parametrize(("weather", "locks"), [(CLEAR, True), (Weather.overcast(1), False)])
def test_a_ground_camera_locks_its_own_exposure_when_the_pyranometer_has_the_sun(start, stored, weather, locks):
    unit = start(weather=weather, camera={"kind": "none"}, ground=ground_camera())
    unit.cover = np.full((1, 1, 3), (2500.0, 4000.0, 4500.0))
    unit.cycle(ENOUGH)
    assert is_locked(stored.with_name("exposure-west.npz")) == locks
    assert 140 < unit.devices.cameras["west"].capture().image.max() < 200


def test_the_exposure_is_found_through_the_cameras_own_process(monkeypatch, tmp_path):
    rig = fake_pi.attach(monkeypatch, tmp_path / "pi", "imx477", platform="pisp")
    rig.show_to_other_processes(np.full((1, 1, 3), 500.0))
    config = Config.model_validate(
        {"site": SITE, "unit": {"state_dir": tmp_path / "state"}, "camera": {"timeout_s": 60}}
    )
    with closing(open_devices(config, SetClock(SUMMER_NOON)).cameras[SKY_CAMERA]) as camera:
        first = camera.capture()
        camera.close()
        again = camera.capture()
    assert first.exposure == again.exposure
    assert first.image.shape == (767, 1024, 3)
    assert 110 < first.image.min() <= first.image.max() < 160
