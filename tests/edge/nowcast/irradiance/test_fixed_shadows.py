"""What a unit learns of its site from the pyranometer, over days."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.nowcast.irradiance.fixed_shadows import FixedShadows
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from hal.sensors import Reading
from tests.skies import MORNING, SITE

DAY_S = 86_400
MINUTES_S = MORNING.timestamp() + 60.0 * np.arange(100)
POLE = np.where(abs(np.arange(100) - 65) <= 5, 0.3, 1.0)


def lived(days, **tables):
    """The forecasts of the last of these days, each an index for every one of `MINUTES_S`."""
    pipeline = Pipeline(Config.model_validate({"site": SITE} | tables), Networks())
    for day, indices in enumerate(days):
        times_s = MINUTES_S + day * DAY_S
        times = [datetime.fromtimestamp(time_s, UTC) for time_s in times_s]
        readings = map(Reading, times, indices * pipeline.sun.at(times_s).ghi_clear)
        pipeline.step(times[0] - timedelta(hours=10), {})  # The night before.
        said = [pipeline.step(reading.time, {}, reading).forecast for reading in readings]
    return said


def index_at(forecast, lead_s):
    return np.interp(lead_s, forecast.lead_s, forecast.ghi / forecast.ghi_clear)


def test_a_poles_shadow_is_foreseen_and_so_is_its_end():
    said = lived([POLE] * 4)
    assert index_at(said[45], [600, 1200, 2100]) == pytest.approx([1, 0.3, 1], abs=0.1)
    assert index_at(said[63], [120, 900]) == pytest.approx([0.3, 1], abs=0.1)
    assert not any(forecast.drop.alert or forecast.held for forecast in said)


@pytest.mark.parametrize(("first", "last"), [(65, 69), (55, 68)], ids=["inside its span", "from before it"])
def test_a_real_cloud_raises_the_alert_where_a_learned_shadow_has_gone(first, last):
    minutes = np.arange(100)
    said = lived([POLE] * 4 + [np.where((first <= minutes) & (minutes <= last), 0.3, 1.0)])
    assert all(forecast.held for forecast in said[first : last + 1])


def test_a_unit_that_restarts_every_night_learns_its_shadows_too():
    memory = FixedShadows(0).get_state()
    for day in range(4):
        (shadows := FixedShadows(0)).set_state(memory)
        for time_s, index in zip(MINUTES_S + day * DAY_S, POLE, strict=True):
            shadows.removed(time_s, index)
        memory = shadows.get_state()
    assert shadows.falls_at(MINUTES_S[65])


def test_a_shadow_that_is_gone_is_forgotten():
    assert index_at(lived([POLE] * 3 + [np.ones(100)] * 2)[45], 1200) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_clouds_are_seldom_taken_for_shadows(seed):
    shadows, rng, minutes_s, fell = FixedShadows(0), np.random.default_rng(seed), 60.0 * np.arange(480, 960), []
    for day in range(12):
        covered = np.convolve(rng.random(len(minutes_s)) < 0.03, np.ones(5), "same") > 0
        for time_s, index in zip(minutes_s + day * DAY_S, np.where(covered, 0.35, 1), strict=True):
            shadows.removed(time_s, index)
            fell.append(shadows.falls_at(time_s))
    assert np.mean(fell) < 0.03
