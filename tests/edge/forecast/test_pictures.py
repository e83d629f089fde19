"""The forecasters that read whole pictures, `regression` and `rings`, and what they learn on the roof."""

from dataclasses import replace

import numpy as np
import pytest

from edge.forecast.clearness import Clearness, shipped_evidence
from edge.forecast.recent import Levels
from edge.forecast.rings import Rings, similar
from edge.forecast.rings.cover import CoverAhead
from edge.forecast.scene import Scene
from edge.forecast.sensor import Grade
from edge.forecast.traits import NAMES, Traits
from models import dense
from tests.edge.forecast.test_camera import LEAD_S, OVERHEAD, PLANE, view

ZENITH = OVERHEAD.direction[0]


def scene(time_s, wind=(0.15, 0.0), edge_px=45, sun=1.0, sun_px=127.5):
    """The drawn bank of cloud, with a picture in which the `sun` shines this brightly."""
    drawn = view(time_s, wind, edge_px)
    glow = 200 * sun * np.exp(-((PLANE.pixels[0] - sun_px) ** 2 + (PLANE.pixels[1] - 127.5) ** 2) / 40)
    picture = np.where(drawn.cloud[..., None] > 0, 150, (150, 100, 70)) + glow[..., None]
    drawn = replace(drawn, picture=picture.clip(0, 255).astype(np.float32), visible=drawn.seen)
    return Scene(time_s, LEAD_S, OVERHEAD, Levels(), None, drawn)


def traits(*scenes):
    reader = Traits()
    return [dict(zip(NAMES, reader.of(each.view, ZENITH), strict=True)) for each in scenes][-1]


def test_traits_vary_only_while_the_window_holds_a_change():
    flicker = [scene(time_s, sun=time_s % 120 / 60, edge_px=999) for time_s in range(0, 300, 60)]
    steady = [scene(time_s, edge_px=999) for time_s in range(300, 720, 60)]
    assert traits(*flicker)["variance of aureole"] > 0.5
    assert traits(*flicker, *steady)["variance of aureole"] == pytest.approx(0)


def test_the_sun_is_read_where_it_shows_though_the_lens_is_a_little_out():
    assert traits(scene(0, sun_px=137.5))["latest disc"] == pytest.approx(traits(scene(0))["latest disc"], abs=0.02)


def test_the_regression_learns_this_cameras_look_and_keeps_it():
    taught, dice = Clearness(shipped_evidence()), np.random.default_rng(0)
    for time_s, sun in zip(range(0, 30_000, 120), dice.integers(0, 2, 250), strict=True):
        taught.grade(Grade(time_s, 0.2 + 0.7 * sun, 0, 120))
        taught.forecast(scene(time_s + 1, edge_px=10**5, sun=sun))
    recalled = Clearness(shipped_evidence())
    recalled.recall(taught.memory())
    said = [recalled.forecast(scene(1000 * sun, edge_px=10**5, sun=sun)).index[0] for sun in (0, 1)]
    assert said == pytest.approx([0.2, 0.9], abs=0.08)


def test_rings_tell_cloud_that_is_coming_from_cloud_that_has_passed():
    coming = scene(0, edge_px=25)
    passed = replace(coming, view=replace(coming.view, motion=view(0, (-0.15, 0.0)).motion))
    coming, passed = (Rings(dense.shipped("rings")).forecast(each) for each in (coming, passed))
    assert np.interp(300, LEAD_S, passed.index - coming.index) > 0.15
    assert coming.cover_ahead > passed.cover_ahead + 0.15


def test_similar_skies_say_what_followed_them_and_the_store_is_bounded(monkeypatch):
    monkeypatch.setattr(similar, "CAPACITY", 30)
    store, skies = similar.SimilarSkies(3), {0.3: np.zeros(3, np.float32), 1.0: np.ones(3, np.float32)}
    assert not store.outcome(-86_400, skies[1.0])[2].any()
    for day, index in enumerate([0.3, 1.0, 1.0, 1.0]):
        for time_s in range(86_400 * day, 86_400 * day + 10_000, 60):
            store.outcome(time_s, skies[index])
            store.grade(Grade(time_s, index, 0, 60))
    assert len(store.memory()["outcomes"]) == 30
    with pytest.raises(ValueError, match="reshape"):
        similar.SimilarSkies(4).recall(store.memory())
    for index, sky in skies.items():
        assert store.outcome(10**6, sky)[0] == pytest.approx(index, abs=0.02)


def test_the_cover_ahead_comes_to_follow_whichever_guess_has_been_right():
    ahead, dice = CoverAhead(), np.random.default_rng(0)
    cover = 0.5 + 0.3 * np.sin(np.arange(610) / 7)
    said = [ahead.growth(30 * i, cover[i], dice.random(), cover[i + 10]) for i in range(600)]
    assert said[-50:] == pytest.approx((cover[10:] - cover[:-10])[-50:], abs=0.04)
