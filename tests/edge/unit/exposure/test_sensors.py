"""Each supported sensor, on each Pi, from the light on the sensor to a forecast, with no key under [camera]."""

from functools import cache

import numpy as np
import pytest

from edge.config import Config
from edge.nowcast.networks import load_networks
from hal.camera import SKY_CAMERA
from tests.edge.unit.exposure.rig import FOUR_BY_THREE, SIXTEEN_BY_NINE
from tests.hal.camera.pi.fake_pi.sensors import COLOUR_SENSORS, PLATFORMS
from tests.skies import SITE, cumulus

MAX_ZENITH_DEG = 66
SCALE = 4  # From the simulator's picture to the default width of a frame.


@cache
def networks():
    return load_networks(Config.model_validate({"site": SITE}))


def forecast_and_true_cover(start, sensor, platform, cover, **tables):
    optics = SIXTEEN_BY_NINE if "imx708" in sensor else FOUR_BY_THREE
    lens = {
        "centre_px": [SCALE * (each + 0.5) - 0.5 for each in optics.centre_px],
        "radial_px": [SCALE * each for each in optics.radial_px],
        "max_zenith_deg": MAX_ZENITH_DEG,
    }
    settings = {"weather": cumulus(cover), "networks": networks(), "lens": lens, "unit": {"cycle_s": 10}}
    unit = start(sensor, platform, **settings, **tables)
    unit.cycle(4)
    _, zenith_rad = optics.rays()
    seen = unit.truth.is_sky & (zenith_rad < np.radians(MAX_ZENITH_DEG))
    solid_angle = np.sinc(zenith_rad / np.pi)
    return unit.sent["forecast"], np.average(unit.truth.cloud[seen] > 0.5, weights=solid_angle[seen])


@pytest.mark.parametrize("cover", [0.2, 0.6])
@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("sensor", COLOUR_SENSORS)
def test_a_sensor_with_no_settings_gives_a_forecast_with_the_true_cloud_cover(start, sensor, platform, cover):
    forecast, true_cover = forecast_and_true_cover(start, sensor, platform, cover)
    assert forecast["mode"] == "camera+sensor"
    assert forecast["cloud_cover"]["now"] == pytest.approx(true_cover, abs=0.05)


@pytest.mark.parametrize("platform", PLATFORMS)
def test_module_3_recovers_from_a_white_first_picture_and_then_needs_no_digital_gain(start, platform):
    unit = start("imx708", platform)
    unit.transmission = 30
    unit.cycle(2)
    assert "camera" not in unit.faults
    assert unit.devices.cameras[SKY_CAMERA].capture().exposure.digital_gain < 1.02


@pytest.mark.parametrize("keys", [{"colour_gains": [1.7, 1.6]}, {"exposure_us": 3000}])
def test_wrong_colour_gains_or_a_wrong_exposure_lose_the_cloud_cover(start, keys):
    forecast, true_cover = forecast_and_true_cover(start, "imx477", "pisp", 0.6, camera=keys)
    assert forecast["mode"] == "sensor" or abs(forecast["cloud_cover"]["now"] - true_cover) > 0.2


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_mono_sensor_with_no_settings_gives_frames_of_the_sky(start, platform):
    unit = start("imx296_mono", platform)
    unit.cycle()
    image = unit.devices.cameras[SKY_CAMERA].capture().image
    assert unit.sent["status"]["age_s"]["camera"] == 0
    assert 80 < np.median(image[300:460, 430:590]) < 220
