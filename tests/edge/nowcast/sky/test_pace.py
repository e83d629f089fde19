"""At the default pace, clouds are detected in every other frame."""

import numpy as np
import pytest

from edge.nowcast.sky import observer
from tests.skies import Roof, cumulus


def _views(times_s):
    roof = Roof(cumulus(wind_ms=(20.0, 0.0)))
    pipeline = roof.pipeline("sector")
    return [(pipeline.step(*roof.moment(time_s)).forecast, pipeline._cameras.sky.view)[1] for time_s in times_s]


def test_the_map_between_two_detections_is_far_nearer_to_a_detected_one_than_the_old_map_is(monkeypatch):
    *_, before, moved = _views(range(0, 120, 5))
    monkeypatch.setattr(observer, "DETECT_EVERY_S", 0)
    detected = _views(range(0, 120, 5))[-1]
    assert (moved.time_s, moved.seen is before.seen) == (detected.time_s, True)
    assert np.array_equal(moved.picture, detected.picture)
    moved_error, old_error = (abs(each.cloud - detected.cloud)[detected.seen].mean() for each in (moved, before))
    assert moved_error < 0.6 * old_error


def test_work_waits_only_where_a_lighter_frame_is_coming():
    views = _views([0, 5, 10, 15, 20, 30, 40])
    assert [round(view.time_s - views[0].time_s) for view in views if view.defers_slow_work] == [10, 20]


def test_calibration_still_looks_twice_a_minute():
    roof = Roof(cumulus(cover=0.0))
    pipeline = roof.pipeline("sector")
    for time_s in range(0, 130, 5):
        pipeline.step(*roof.moment(time_s))
    times_s = np.unique(pipeline._cameras.sky.calibrator.get_state()["sightings"][:, 0])
    assert (times_s - times_s[0]).tolist() == [0, 35, 65, 95, 125]


@pytest.mark.parametrize("frames_before", [6, 7])
def test_no_old_map_is_moved_on_once_frames_of_another_size_have_cost_the_unit_its_lens(frames_before):
    roof = Roof(cumulus())
    pipeline = roof.pipeline("sector", lens=None)
    pipeline.step(*roof.moment(0))
    pipeline._cameras.sky.calibrator.lens = roof.config().lens
    modes = [pipeline.step(*roof.moment(5 * number)).forecast.mode for number in range(1, frames_before)]
    roof.alter(width_px=320, height_px=320, centre_px=(160.0, 160.0))
    modes += [pipeline.step(*roof.moment(5 * number)).forecast.mode for number in range(frames_before, 30)]
    assert (modes[frames_before - 2], set(modes[-10:])) == ("camera+sensor", {"sensor"})
    assert pipeline._cameras.sky.view.time_s < roof.at(5 * frames_before)[0].timestamp()
