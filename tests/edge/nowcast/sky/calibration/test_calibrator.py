import pytest

from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.unit.store.state import StateStore
from tests.skies import MORNING, Roof, cumulus


def live(roof, pipeline, minutes):
    return [pipeline.step(*roof.moment(60 * minute)).forecast.mode for minute in minutes]


def test_a_unit_with_no_lens_switches_its_camera_in_keeps_the_fit_and_recovers_from_a_turn(tmp_path):
    roof = Roof(cumulus(cover=0.15), north_deg=130, tilt_deg=2, tilt_azimuth_deg=70)
    pipeline = roof.pipeline(only="sector", lens=None)
    modes, calibrator = live(roof, pipeline, range(70)), pipeline._cameras.sky.calibrator
    assert set(modes[:10]) == {"sensor"}
    assert set(modes[-15:]) == {"camera+sensor"}
    assert roof.miss_deg(calibrator.lens, [4200]) < 1.2
    assert abs(calibrator.lens.north_deg - 130) < 8

    StateStore(tmp_path, pipeline.learners).save()
    pipeline = roof.pipeline(only="sector", lens=None)
    assert StateStore(tmp_path, pipeline.learners).restore() == []
    assert live(roof, pipeline, [70]) == ["camera+sensor"]

    roof.alter(north_deg=175)
    calibrator = pipeline._cameras.sky.calibrator
    assert roof.miss_deg(calibrator.lens, [4200]) > 10
    assert live(roof, pipeline, range(71, 115))[-1] == "camera+sensor"
    assert roof.miss_deg(calibrator.lens, [6900]) < 1
    assert abs(calibrator.lens.north_deg - 175) < 8


@pytest.mark.parametrize("has_a_mask", [False, True])
def test_a_configured_lens_stands_while_it_is_right_and_is_overruled_when_the_camera_is_turned(has_a_mask):
    roof = Roof(cumulus(cover=0.15))
    mask = roof.truth(MORNING).is_sky if has_a_mask else None
    pipeline = Pipeline(roof.config(), load_networks(roof.config()), mask, "sector")
    live(roof, pipeline, range(0, 30, 2))
    assert not pipeline._cameras.sky.calibrator.overruled
    roof.alter(north_deg=300)
    live(roof, pipeline, range(30, 75))
    assert pipeline._cameras.sky.calibrator.overruled
    assert roof.miss_deg(pipeline._cameras.sky.calibrator.lens, [4500]) < 1
