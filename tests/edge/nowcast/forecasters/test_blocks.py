"""Block matching, under a simulated sky with two layers that cross."""

import math
import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy.layers import crossing
from edge.nowcast.forecasters.advection import carried
from edge.nowcast.forecasters.blocks import BlocksForecaster, winds
from edge.nowcast.forecasters.blocks.matching import matched
from edge.nowcast.forecasters.blocks.tracks import Tracks
from edge.nowcast.forecasters.interface import Wind
from edge.nowcast.sky.texture import Snapshot, texture
from tests.pictures import pixels_of
from tests.skies import Roof

WEATHER, STEP_S = crossing(1), 30


@pytest.fixture(scope="module")
def lived():
    roof = Roof(WEATHER, width_px=384, height_px=384, centre_px=(193.0, 190.0), radial_px=(121.0, -3.0))
    pipeline = roof.pipeline("blocks")
    return [(pipeline.step(*roof.moment(STEP_S * step)).forecast, pipeline._cameras.sky.view) for step in range(20)]


def test_both_winds_are_found_and_the_lower_comes_first(lived):
    found = lived[-1][0].clouds.winds
    for wind, layer in zip(found, WEATHER.layers, strict=True):
        turn_deg = wind.toward_deg - math.degrees(math.atan2(*layer.wind_ms))
        assert abs((turn_deg + 180) % 360 - 180) < 10
        assert wind.speed_deg_s == pytest.approx(math.degrees(math.hypot(*layer.wind_ms) / layer.height_m), rel=0.15)


def test_layers_moved_separately_beat_one_motion(lived):
    blocks, wrong = BlocksForecaster(), np.zeros(2)
    views = [view for _, view in lived]
    for step, (view, later) in enumerate(zip(views, views[4:], strict=False)):
        maps = blocks.maps(view, [4 * STEP_S])[0], carried(view, [4 * STEP_S])[0]
        if step >= 8:
            wrong += [((each > 0.5) != (later.cloud > 0.5))[view.seen & later.seen].sum() for each in maps]
    assert wrong[0] < 0.8 * wrong[1]


def test_layers_that_are_gone_are_freed_at_once(lived):
    blocks = BlocksForecaster()
    for _, view in lived[:10]:
        blocks.maps(view, [60])
    layers = [weakref.ref(layer) for layer in blocks._layers.lowest_first]
    blocks.restart()
    assert [layer() for layer in layers] == [None, None]


def test_a_shift_is_found_beside_a_gap_and_despite_a_change_of_exposure(lived):
    view = lived[0][1]
    seen = view.seen & (abs(pixels_of(view.plane)[0] - 100) > 8)
    later = replace(view, time_s=view.time_s + 10, picture=0.7 * np.roll(view.picture, (-3, 7), (0, 1)), seen=seen)
    then, now = (Snapshot(v.time_s, texture(v.picture, v.seen), v.seen) for v in (replace(view, seen=seen), later))
    vectors = matched(then, now, later)
    right = np.linalg.norm(vectors - (0.7, -0.3), axis=2) < 0.05
    assert right.sum() > max(60, 0.9 * np.isfinite(vectors[..., 0]).sum())


@given(st.floats(0, 6.28), st.floats(0.8, 5.4), st.floats(0.1, 2), st.floats(0.1, 2))
def test_two_winds_are_told_from_each_other_and_from_strays(heading, turn, speed, other_speed):
    rng = np.random.default_rng(0)
    true = np.array([[s * math.cos(a), s * math.sin(a)] for s, a in ((speed, heading), (other_speed, heading + turn))])
    vectors = true[(rng.random((16, 16)) < 0.3).astype(int)] * rng.normal(1, 0.04, (16, 16, 2))
    vectors[::4, ::4], vectors[0] = rng.normal(0, 1, (4, 4, 2)), np.nan
    assert np.array([wind for wind, _ in winds.extracted(vectors)]) == pytest.approx(true, rel=0.05, abs=0.01)


def test_a_stray_vector_is_replaced_until_it_persists():
    tracks, steady = Tracks(), np.tile([0.2, 0.0], (4, 4, 1))
    for _ in range(5):
        tracks.steadied(steady, 20)
    turned = steady.copy()
    turned[1, 1] = 0, 0.2
    said = [tracks.steadied(turned, 20)[1, 1] for _ in range(3)]
    assert said[0] == pytest.approx([0.2, 0])
    assert said[-1] == pytest.approx([0, 0.2])


def test_a_wind_is_named_by_where_it_heads():
    assert [Wind.of(np.array(each)).toward_deg for each in ((0, -1), (1, 0), (0, 1), (-1, 0))] == [0, 90, 180, 270]
