from dataclasses import replace

import numpy as np
import pytest

from edge.nowcast.forecasters.rings import RingsForecaster, analogues
from edge.nowcast.forecasters.rings.cover import CoverAhead
from edge.nowcast.irradiance.observer import Observation
from models import dense
from tests.edge.nowcast.forecasters.test_regression import inputs
from tests.edge.nowcast.forecasters.test_sector_and_shape import LEAD_S, view


def test_rings_tell_cloud_that_is_coming_from_cloud_that_has_passed():
    coming = inputs(0, edge_px=25)
    passed = replace(coming, view=replace(coming.view, motion=view(0, (-0.15, 0.0)).motion))
    coming, passed = (RingsForecaster(dense.shipped("rings")).forecast(each) for each in (coming, passed))
    assert np.interp(300, LEAD_S, passed.index - coming.index) > 0.15
    assert coming.cover_ahead > passed.cover_ahead + 0.15


def test_similar_skies_say_what_followed_them_and_the_store_is_bounded(monkeypatch):
    monkeypatch.setattr(analogues, "CAPACITY", 30)
    store, skies = analogues.AnalogueStore(3), {0.3: np.zeros(3, np.float32), 1.0: np.ones(3, np.float32)}
    assert not store.outcome(-86_400, skies[1.0])[2].any()
    for day, index in enumerate([0.3, 1.0, 1.0, 1.0]):
        for time_s in range(86_400 * day, 86_400 * day + 10_000, 60):
            store.outcome(time_s, skies[index])
            store.update(Observation(time_s, index, 0, 60))
    assert len(store.get_state()["outcomes"]) == 30
    with pytest.raises(ValueError, match="reshape"):
        analogues.AnalogueStore(4).set_state(store.get_state())
    for index, sky in skies.items():
        assert store.outcome(10**6, sky)[0] == pytest.approx(index, abs=0.02)


def test_the_cover_ahead_comes_to_follow_whichever_guess_has_been_right():
    ahead, rng = CoverAhead(), np.random.default_rng(0)
    cover = 0.5 + 0.3 * np.sin(np.arange(610) / 7)
    said = [ahead.growth(30 * i, cover[i], rng.random(), cover[i + 10]) for i in range(600)]
    assert said[-50:] == pytest.approx((cover[10:] - cover[:-10])[-50:], abs=0.04)
