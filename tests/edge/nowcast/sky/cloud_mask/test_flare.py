from dataclasses import replace

import numpy as np
import pytest

from edge.config import load_config
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.cloud_mask.change import ChangeDetector
from edge.nowcast.sky.cloud_mask.flare import Flare
from edge.nowcast.sky.cloud_mask.ghosts import find_ghosts
from edge.offline.recordings.recording import open_recording
from hal.camera import SKY_CAMERA
from hal.sensors import Reading
from hal.simulator import Sky
from tests.edge.nowcast.sky.cloud_mask.test_detector import accuracy, watched
from tests.skies import CLEAR, Roof, cumulus


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_stray_light_is_not_cloud_and_cloud_is_still_found_through_it(seed):
    roof = Roof(CLEAR, seed=seed, stray_light=1)
    pipeline = roof.pipeline("sector")
    assert watched(roof, range(0, 400, 25), pipeline)[0].cover < 0.05
    roof.sky = Sky(cumulus())
    assert accuracy(*watched(roof, range(400, 600, 25), pipeline)) > 0.85


def test_a_smooth_sheet_of_cloud_beside_a_sun_that_is_out_does_not_pass_for_flare():
    """The sheet has no fine detail, and only its wide shading drifts with the wind."""
    changes, flare, everywhere = ChangeDetector(), Flare(), np.ones((128, 128), bool)
    (x, y), cloudy = np.indices((128, 128), np.float32), np.full((128, 128), 3, np.float32)
    near_the_sun = np.cos(np.hypot(x - 64, y - 64) / 40)

    def cover_after(speed_px_s):
        for time_s in range(0, 600, 20):
            picture = np.dstack([150 + 45 * np.sin((x - speed_px_s * time_s) / 20)] * 3)
            if change := changes.change(time_s + 600 * (not speed_px_s), picture, everywhere):
                odds, _ = flare.corrected(cloudy, cloudy, change, near_the_sun, True, 20)
        return (odds > 0).mean()

    assert cover_after(0.3) > 0.95
    assert cover_after(0) < 0.05


def test_stray_light_comes_and_goes_with_the_sun():
    def added(weather):
        flaring, plain = (Roof(weather, stray_light=each).at(0)[1].image for each in (1, 0))
        return flaring.mean() - plain.mean()

    thick = replace(cumulus(cover=1).layers[0], patchiness=0)
    assert added(CLEAR) > 3
    assert abs(added(replace(CLEAR, layers=(thick,)))) < 1


@pytest.mark.parametrize(
    ("colour", "is_ghost"),
    [((60, 50, 220), True), ((120, 230, 110), True), ((235, 235, 235), False), ((130, 170, 220), False)],
    ids=["red", "green", "white cloud", "cloud at sunset"],
)
def test_a_ghost_is_told_from_a_small_cloud_by_its_colour(colour, is_ghost):
    picture = np.full((80, 80, 3), (200, 140, 95), np.float32)
    picture[36:44, 36:44] = colour
    ghosts = find_ghosts(picture, np.ones((80, 80), bool))
    assert (ghosts[40, 40], ghosts[10, 10]) == (is_ghost, False)


def test_a_cloudless_hour_through_a_real_flaring_lens_is_not_cloudy(data):
    config = load_config(data / "sky" / "pi-camera" / "site.toml")
    pipeline, covers = Pipeline(config, load_networks(config), only="sector"), []
    for frame in open_recording(data / "sky" / "pi-camera" / "frames", config.site.zone).frames(range(100, 400, 4)):
        sunny = Reading(frame.time, float(pipeline.sun.at(frame.time.timestamp()).ghi_clear[0]))
        covers.append(pipeline.step(frame.time, {SKY_CAMERA: frame}, sunny).forecast.clouds.cover)
    assert np.mean(covers[5:]) < 0.05
