"""What a unit makes of its pyranometer alone."""

from datetime import timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import Sun
from hal.sensors import Reading
from tests.skies import MORNING, SITE

STEP_S = 30
AT_120_S = 24


def forecasts(indices, **tables):
    config = Config.model_validate({"site": SITE} | tables)
    pipeline, start = Pipeline(config, Networks()), MORNING - timedelta(hours=3)
    clear = Sun(config.site).at(start.timestamp() + STEP_S * np.arange(len(indices))).ghi_clear
    times = (start + timedelta(seconds=STEP_S * step) for step in range(len(indices)))
    return [
        pipeline.step(time, {}, Reading(time, ghi)).forecast for time, ghi in zip(times, indices * clear, strict=True)
    ]


@pytest.fixture(scope="module")
def broken():
    """Ten hours in which the sun comes or goes by chance, every 200 s on average."""
    rng = np.random.default_rng(1)
    indices = np.where(np.cumsum(rng.random(1200) < 0.15) % 2, 0.3, 1.0) + rng.normal(0, 0.02, 1200)
    return indices, forecasts(indices)


def band(forecast, lead):
    return np.array([forecast.quantiles[percent][lead] for percent in (5, 95)]) / forecast.ghi_clear[lead]


def test_the_band_is_narrow_under_a_steady_sky():
    assert np.ptp(band(forecasts(np.ones(200))[-1], AT_120_S)) < 0.05


def test_under_broken_cloud_the_band_spans_sun_and_shade_and_little_more(broken):
    indices, said = broken
    (low, high), truth = np.array([band(forecast, AT_120_S) for forecast in said[200:-4]]).T, indices[204:]
    assert np.median(high - low) == pytest.approx(0.75, abs=0.05)  # The true band, from 0.275 to 1.025.
    assert np.mean((low <= truth) & (truth <= high)) > 0.87


def test_the_odds_of_a_covered_sun_come_to_be_those_of_the_sky(broken):
    indices, said = broken
    when_sunny = [forecast.p_occluded[AT_120_S] for index, forecast in zip(indices, said, strict=True) if index > 0.65]
    assert np.mean(when_sunny[-300:]) == pytest.approx((1 - 0.7**4) / 2, abs=0.08)


def test_the_odds_of_a_drop_come_to_be_those_of_the_sky_and_are_nil_in_shade(broken):
    indices, said = broken
    odds = np.array([forecast.drop.probability for forecast in said])
    assert odds[indices > 0.65][-300:].mean() == pytest.approx(1 - 0.85**4, abs=0.1)
    assert not odds[indices < 0.65].any()


def test_the_operator_sets_the_depth_the_window_and_the_caution(broken):
    def last_sunny(**alert):
        indices = broken[0][:500]
        drops = [
            each.drop for each, index in zip(forecasts(indices, alert=alert), indices, strict=True) if index > 0.65
        ]
        return np.mean([drop.probability for drop in drops[-100:]]), np.mean([drop.alert for drop in drops[-100:]])

    assert last_sunny(depth=0.85)[0] < 0.1
    assert last_sunny(window_s=400)[0] > 0.7
    assert last_sunny(threshold=0.9)[1] < 0.05 < 0.95 < last_sunny(threshold=0.1)[1]


def test_more_quantiles_come_by_configuration_and_in_order(broken):
    quantiles = forecasts(broken[0][:20], forecast={"quantiles": [75, 1, 50]})[-1].quantiles
    assert list(quantiles) == [1, 5, 50, 75, 95]
    assert (np.diff(list(quantiles.values()), axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("indices", "level"),
    [(np.full(300, 1.12), 1.12), (0.5 + 0.1 * np.sin(np.arange(300) / 9), 1), (np.tile([1.2, 1.0], 150), 1)],
)
def test_the_clear_sky_level_follows_clear_spells_and_nothing_else(indices, level):
    last, model = forecasts(indices)[-1], Sun(Config.model_validate({"site": SITE}).site)
    assert last.ghi_clear[0] / model.at(last.issued.timestamp()).ghi_clear[0] == pytest.approx(level, abs=0.03)
