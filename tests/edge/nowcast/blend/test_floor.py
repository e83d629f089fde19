"""The floor keeps its risk, adapts to a sky that it was not trained on, and hears the camera's first cloud."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.config.sections import Dispatch
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.floor import FloorModel
from edge.nowcast.blend.floor.features import RecentLows
from edge.nowcast.blend.floor.record import FloorRecord
from edge.nowcast.forecasters.interface import ForecastInputs, leads
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import RunningStatistics
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import Sun
from hal.sensors import Reading
from tests.skies import MORNING, SITE

CONFIG = Config.model_validate({"site": SITE})
LEAD_S = leads(5)


def floors_after_two_clear_hours(p_occluded):
    model, statistics = FloorModel(Dispatch()), RunningStatistics()
    for time_s in MORNING.timestamp() + np.arange(0, 7200, 10):
        model.update(Observation(time_s, 1.0, 800, statistics.add(time_s, 1.0)))
    recent = statistics.recent(time_s)
    inputs = ForecastInputs(time_s, LEAD_S, Sun(CONFIG.site).at(time_s + LEAD_S), statistics.levels, recent, None)
    mixture = replace(Mixture.usual(p_occluded + 0 * LEAD_S, statistics.levels), sunny_scale=0.002 + 0 * LEAD_S)
    floors = model.forecast(inputs, recent, mixture, CameraForecast(0 * LEAD_S, 0 * LEAD_S, {}, 0))
    return dict(zip(floors.risks.tolist(), floors.index.tolist(), strict=True))


def test_a_clear_sky_needs_little_reserve_until_the_first_sign_of_cloud():
    assert floors_after_two_clear_hours(0.0005)[0.01] > 0.95
    threatened = floors_after_two_clear_hours(0.04)
    assert threatened[0.005] <= threatened[0.01] < 0.45
    assert threatened[0.2] > 0.9


def test_the_floor_comes_to_keep_its_risk_under_dips_that_nothing_foretells():
    rng, pipeline = (
        np.random.default_rng(0),
        Pipeline(CONFIG.model_copy(update={"dispatch": Dispatch(risk=0.1)}), Networks()),
    )
    for day in range(3):
        for minute in range(-120, 420):
            time = MORNING + timedelta(days=day, minutes=minute)
            index = rng.uniform(0.2, 0.9) if rng.random() < 0.15 else rng.normal(1, 0.01)
            result = pipeline.step(time, {}, Reading(time, index * pipeline.sun.at(time.timestamp()).ghi_clear[0]))
    alone, with_camera = result.floor_record
    assert alone.hours > 20
    assert 0.05 < alone.short < 0.15
    assert with_camera.short is None


def test_shortfalls_add_caution_only_for_the_instruments_that_made_them_and_outlast_a_restart():
    risks = np.array([0.01, 0.2])
    record = FloorRecord(120, risks)
    first = record.caution(True).copy()
    for time_s in range(0, 1200, 10):
        record.update(Observation(time_s, 0.5, 400, 10))
        record.open(time_s, np.array([0.4, 0.6]), with_camera=True)
    assert np.sign(record.caution(True) - first).tolist() == [-1, 1]
    assert (record.caution(False) == first).all()
    same, other = FloorRecord(120, risks), FloorRecord(300, risks)
    for each in same, other:
        each.set_state(record.get_state())
    assert same.tallies == record.tallies != other.tallies


@pytest.mark.parametrize(("gap_s", "lowest"), [(60, 0.3), (3600, 0.3), (3 * 3600 + 60, 0.9), (10 * 86_400, 0.9)])
def test_a_low_is_remembered_for_three_hours(gap_s, lowest):
    lows = RecentLows()
    lows.add(Observation(1e9, 0.3, 0, 5))
    lows.add(Observation(1e9 + gap_s, 0.9, 0, 5))
    assert (lows.lowest(1), lows.lowest()) == (0.9, lowest)


def test_the_time_to_a_drop_runs_down_as_the_light_fails():
    pipeline, in_s = Pipeline(CONFIG, Networks()), []
    broken = ([1.0] * 12 + [0.35] * 6) * 20
    for step, index in enumerate([*broken, *[1.0] * 12, 0.9, 0.8, 0.72, 0.66]):
        time = MORNING + timedelta(seconds=5 * step)
        reading = Reading(time, index * pipeline.clear_sky(time.timestamp()).ghi_clear[0])
        in_s.append(pipeline.step(time, {}, reading).forecast.drop.in_s)
    assert in_s[-5] >= 15
    assert in_s[-1] <= 5
