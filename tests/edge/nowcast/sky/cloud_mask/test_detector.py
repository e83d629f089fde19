import numpy as np
import pytest

from edge.nowcast.sky.cloud_mask.colour_rules import by_haze, by_ratio
from edge.nowcast.sky.unwrap import Unwrapper
from hal.camera import SKY_CAMERA
from hal.simulator import Sky
from tests.skies import CLEAR, Roof, cumulus

MAGENTA = {"white_balance": (0.8, 0.8, 1.7), "glare": 10, "ghosts": 2, "colour_shading": (-0.15, 0, 0.2)}


def watched(roof, times_s, pipeline):
    """The last view, and the true opacity on its plane."""
    for time_s in times_s:
        pipeline.step(*(moment := roof.moment(time_s)))
    truth = Unwrapper(roof.config().lens, moment[1][SKY_CAMERA].image.shape).grid(roof.truth(moment[0]).cloud)
    return pipeline._cameras.sky.view, truth


def accuracy(view, truth):
    plain = view.seen & ((truth < 0.05) | (truth > 0.6))
    return ((view.cloud > 0.5) == (truth > 0.5))[plain].mean()


@pytest.mark.parametrize("rule", [by_ratio, by_haze])
def test_the_colour_rules_call_blue_sky_and_grey_cloud(rule):
    assert rule(np.float32([[200, 150, 100], [90, 90, 90], [250, 250, 245]])).tolist() == [0, 1, 1]


def test_the_haze_index_settles_what_the_sky_index_leaves_in_doubt():
    assert by_haze(np.float32([[200, 185, 140], [200, 160, 140]])).tolist() == [0, 1]


@pytest.mark.parametrize(
    "optics", [{}, MAGENTA, {"auto_exposure": 1, "exposure": 0.4}], ids=["plain", "magenta", "dim"]
)
def test_clouds_are_found_through_any_camera_with_the_same_defaults(optics):
    roof = Roof(cumulus(), **optics)
    view, truth = watched(roof, range(0, 200, 25), roof.pipeline("sector"))
    assert accuracy(view, truth) > 0.92
    assert view.opacity[view.seen & (truth > 0.9)].mean() > 0.4
    assert view.opacity[view.seen & (truth < 0.02)].mean() < 0.05


def test_a_fixed_ratio_fails_on_the_magenta_camera():
    roof = Roof(cumulus(), **MAGENTA)
    assert accuracy(*watched(roof, [0], roof.pipeline("sector", clouds={"detector": "ratio"}))) < 0.75


def test_a_start_under_overcast_teaches_nothing_false_about_clear_sky():
    roof = Roof(cumulus(cover=1))
    pipeline = roof.pipeline("sector")
    assert watched(roof, range(0, 600, 60), pipeline)[0].cover > 0.9
    roof.sky = Sky(CLEAR)
    assert watched(roof, [600], pipeline)[0].cover < 0.05


def test_a_cloud_is_remembered_behind_a_shadow_band():
    roof = Roof(cumulus(wind_ms=(0, 12)))
    lens = roof.config().lens.model_dump() | {"shadow_band_px": 22.0}
    pipeline, right = roof.pipeline("sector", lens=lens), []
    watched(roof, range(0, 120, 20), pipeline)
    for time_s in range(120, 400, 20):
        view, truth = watched(roof, [time_s], pipeline)
        hidden = ~view.seen & (view.plane.height > 0.6)
        right.append(((view.cloud > 0.5) == (truth > 0.3))[hidden].mean())
    assert np.mean(right) > 0.8
