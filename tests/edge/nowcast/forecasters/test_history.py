import numpy as np
import pytest

from edge.nowcast.forecasters.history.climate import Climate
from edge.nowcast.forecasters.history.past import WINDOWS, described, minute_means
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import IndexLevels
from tests.edge.nowcast.irradiance.test_fixed_shadows import index_at, lived

DAY_S = 86_400


def test_the_climate_knows_that_this_sites_fog_lifts_at_ten():
    climate, recalled = Climate(), Climate()
    for time_s in np.add.outer(DAY_S * np.arange(20), 3600 * np.arange(6, 18, 0.1)).ravel():
        climate.add(Observation(time_s, 0.3 if time_s % DAY_S < 10 * 3600 else 1.0, 0, 360), 0.01)
    recalled.set_state(climate.get_state())
    lifting, settled = (recalled.features(hour * 3600)[-1] for hour in (9.5, 14))
    assert lifting > 3
    assert abs(settled) < 0.5


def test_history_expects_a_passing_cloud_to_pass_and_an_overcast_to_stay():
    only = {"forecast": {"forecasters": ["history"]}}
    days = np.append(np.ones(98), [0.3, 0.3]), 0.3 + 0.01 * np.sin(np.arange(100) / 2)
    passing, overcast = (lived([day], **only)[-1] for day in days)
    assert index_at(passing, 1800) > 0.65
    assert index_at(overcast, 1800) < 0.42


def test_the_hours_energy_under_a_steady_clear_sky_is_nearly_a_clear_skys():
    forecast = lived([np.ones(100)])[-1]
    clear = np.interp(np.arange(3600), forecast.lead_s, forecast.ghi_clear).mean()
    assert forecast.energy_wh_m2 == pytest.approx(clear, rel=0.07)


def test_minutes_are_averaged_latest_first_and_before_the_record_have_its_mean():
    indices = np.repeat([0.2, 0.5, 1.1], 6)  # One reading every 10 s.
    record = np.array([10.0 * np.arange(19), np.append(0, 10 * indices.cumsum())])
    means, known_s = minute_means(*record, 1.1)
    assert known_s == 180
    assert means == pytest.approx([1.1, 0.5, 0.2] + [0.6] * 117)


def test_the_past_is_described_in_the_order_that_the_shipped_network_was_trained_on():
    minutes = np.append([0.9, 1.0, 0.7], np.random.default_rng(0).uniform(0.2, 0.6, 117))
    steps, parts = abs(np.diff(minutes, append=minutes[-1])), [minutes[:length] for length in WINDOWS]
    mean, deviation, step, cover, low, high = np.transpose(
        [
            (each.mean(), each.std(), steps[: len(each)].mean(), (each < 0.65).mean(), each.min(), each.max())
            for each in parts
        ]
    )
    expected = [
        *2.5 * (np.array([0.9, 1.05, 0.35, *mean, *low[1::2], *high[1::2]]) - 0.65),
        *np.tanh(8 * (np.append(minutes[1:5], mean[2:4]) - 0.9)),
        *np.log(np.array([*step, *deviation[2:], 0.1, 0.3]) / 0.02 + 0.03) / 2,
        *2 * cover[1:] - 1,
        -0.5,
        np.log(1 + 3) / 2 - 1,
    ]
    assert described(minutes, 0.9, IndexLevels(1.05, 0.35)) == pytest.approx(expected)
