from datetime import UTC, datetime

import cv2
import numpy as np
import pytest

from edge.config import Config, load_config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.quality import picture_checks
from edge.nowcast.sky.quality.dirt import DirtDetector
from edge.unit.picture_files import read_image
from edge.unit.store.state import StateStore
from hal.camera import SKY_CAMERA, Frame

NO_TEXT = np.zeros((1, 1), bool)


def sunny(specks=0.0):
    """A blue sky that pales toward the sun. The `specks` are bright, and always in the same places."""
    glow = np.exp(-np.hypot(*(np.indices((480, 480)) - 200)) / 120)[..., None]
    pattern = cv2.GaussianBlur(np.random.default_rng(0).standard_normal((480, 480)), (0, 0), 2)[..., None]
    return np.clip([160, 100, 50] + 190 * glow + specks * np.maximum(pattern, 0), 0, 255).astype(np.uint8)


def verdicts(detector, image, start_min, minutes, sun_out=None):
    for minute in range(start_min, start_min + minutes):
        detector.look(60.0 * minute, image, sun_out)
        yield detector.is_dirty


def test_dirt_is_found_in_sunshine_stands_through_shade_and_goes_when_it_is_cleaned():
    detector = DirtDetector()
    assert not any(verdicts(detector, sunny(), 0, 120))
    assert list(verdicts(detector, sunny(100), 120, 90))[-1]
    assert all(verdicts(detector, np.full((480, 480, 3), 150, np.uint8), 1000, 120))
    assert all(verdicts(detector, sunny(), 1120, 120, sun_out=False))
    assert not list(verdicts(detector, sunny(), 1240, 60))[-1]


def test_a_unit_that_restarts_still_knows_that_its_dome_is_dirty(tmp_path):
    config = Config.model_validate({"site": {"latitude": 0, "longitude": 0}})
    before, after = (Pipeline(config, Networks()) for _ in range(2))
    assert list(verdicts(before.learners["dirt"], sunny(100), 0, 90))[-1]
    StateStore(tmp_path, before.learners).save()
    StateStore(tmp_path, after.learners).restore()
    assert all(verdicts(after.learners["dirt"], sunny(100), 100, 10))


def test_a_real_dirty_dome_is_named_and_the_same_dome_is_not_while_it_is_clean(data):
    folder = data / "sky/gold-tree"
    pipeline, named = Pipeline(load_config(folder / "site.toml"), Networks(), only="sector"), {}
    for path in sorted(folder.glob("frames/*")):
        time = datetime.fromisoformat(path.stem)
        result = pipeline.step(time, {SKY_CAMERA: Frame(time, read_image(path))})
        named[time] = any("dirty" in each.text for each in result.problems)
        if named[time] and result.cameras.image:
            assert result.cameras.image.flag != "good"
    assert not any(dirty for time, dirty in named.items() if time.year == 2019)
    assert all(dirty for time, dirty in named.items() if time >= datetime(2020, 2, 13, 18, tzinfo=UTC))


@pytest.mark.parametrize("name", ["tsi-2016", "tsi-2017", "pi-camera"])
def test_real_clean_cameras_are_never_called_dirty(data, name):
    detector = DirtDetector()
    paths = sorted((data / "sky" / name / "frames").iterdir())
    for number, path in enumerate(paths[:: len(paths) // 50]):
        detector.look(240.0 * number, DownscaledFrame.of(read_image(path)).image, None)
        assert not detector.is_dirty


def test_a_soft_overcast_is_not_held_against_the_focus_but_the_same_shapes_in_a_blue_sky_are():
    noise = cv2.GaussianBlur(np.random.default_rng(1).standard_normal((480, 480)), (0, 0), 12)
    cloud = np.clip(0.5 + 15 * noise, 0, 1)[..., None]
    overcast = ([110, 105, 100] + 90 * cloud).astype(np.uint8)
    blue_sky = ([170, 100, 50] + cloud * [30, 100, 150]).astype(np.uint8)
    assert picture_checks.sharpness(overcast, NO_TEXT) is None
    assert picture_checks.sharpness(blue_sky, NO_TEXT) < picture_checks.BLURRED_BELOW
