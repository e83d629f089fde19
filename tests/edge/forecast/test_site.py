"""What a unit learns of its site from the pyranometer, over days."""

from datetime import UTC, datetime

import numpy as np
import pytest

from edge.config import Config
from edge.forecast.climate import Climate
from edge.forecast.fixed_shadows import FixedShadows
from edge.forecast.sensor import Grade
from edge.networks import Networks
from edge.pipeline import Pipeline
from hal.pyranometer import Reading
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
        said = [pipeline.step(reading.time, None, reading) for reading in readings]
    return said


def index_at(forecast, lead_s):
    return np.interp(lead_s, forecast.lead_s, forecast.ghi / forecast.ghi_clear)


def test_a_poles_shadow_is_foreseen_and_so_is_its_end():
    said = lived([POLE] * 4)
    assert index_at(said[45], [600, 1200, 2100]) == pytest.approx([1, 0.3, 1], abs=0.1)
    assert index_at(said[63], [120, 900]) == pytest.approx([0.3, 1], abs=0.1)
    assert not any(forecast.drop.alert for forecast in said)


def test_a_unit_that_restarts_every_night_learns_its_shadows_too():
    memory = FixedShadows(0).memory()
    for day in range(4):
        (shadows := FixedShadows(0)).recall(memory)
        for time_s, index in zip(MINUTES_S + day * DAY_S, POLE, strict=True):
            shadows.removed(time_s, index)
        memory = shadows.memory()
    assert shadows.falls_at(MINUTES_S[65])


def test_a_shadow_that_is_gone_is_forgotten():
    assert index_at(lived([POLE] * 3 + [np.ones(100)] * 2)[45], 1200) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_clouds_are_seldom_taken_for_shadows(seed):
    shadows, dice, minutes_s, fell = FixedShadows(0), np.random.default_rng(seed), 60.0 * np.arange(480, 960), []
    for day in range(12):
        covered = np.convolve(dice.random(len(minutes_s)) < 0.03, np.ones(5), "same") > 0
        for time_s, index in zip(minutes_s + day * DAY_S, np.where(covered, 0.35, 1), strict=True):
            shadows.removed(time_s, index)
            fell.append(shadows.falls_at(time_s))
    assert np.mean(fell) < 0.03


def test_the_climate_knows_that_this_sites_fog_lifts_at_ten():
    climate, recalled = Climate(), Climate()
    for time_s in np.add.outer(DAY_S * np.arange(20), 3600 * np.arange(6, 18, 0.1)).ravel():
        climate.add(Grade(time_s, 0.3 if time_s % DAY_S < 10 * 3600 else 1.0, 0, 360), 0.01)
    recalled.recall(climate.memory())
    lifting, settled = (recalled.features(hour * 3600)[-1] for hour in (9.5, 14))
    assert lifting > 3
    assert abs(settled) < 0.5


def test_history_expects_a_passing_cloud_to_pass_and_an_overcast_to_stay():
    only = {"forecast": {"forecasters": ["history"]}}
    passing, overcast = (lived([days], **only)[-1] for days in (np.append(np.ones(98), [0.3, 0.3]), np.full(100, 0.3)))
    assert index_at(passing, 1800) > 0.65
    assert index_at(overcast, 1800) < 0.42


def test_the_hours_energy_under_a_steady_clear_sky_is_nearly_a_clear_skys():
    forecast = lived([np.ones(100)])[-1]
    clear = np.interp(np.arange(3600), forecast.lead_s, forecast.ghi_clear).mean()
    assert forecast.energy_wh_m2 == pytest.approx(clear, rel=0.07)
