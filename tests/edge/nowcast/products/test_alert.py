from datetime import timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.config.sections import Alert
from edge.nowcast.blend.drop_probability import Drop
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.products.alert import AlertState, Outlook
from hal.sensors import Reading
from tests.skies import MORNING, SITE


def states(minutes, **settings):
    """One letter a minute: sun, a likely drop, a slight chance of one, shade, night, or no forecast."""
    alert, shown = AlertState(Alert(**settings)), ""
    for minute, sky in enumerate("." * 6 + minutes):
        if sky == "?":
            alert.update_without_a_forecast(60 * minute, sun_may_be_high=True)
        elif sky == "n":
            alert.update_at_night(60 * minute)
        else:
            drop = Drop(sky == "!", probability := {"!": 0.9, "~": 0.3}.get(sky, 0), None, probability)
            alert.update(60 * minute, 50, Outlook(drop, sky == "#", sky == "#", False))
        shown += "-A"[alert.active]
        assert (alert.reason is not None) == alert.active
    return shown[6:]


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        (".!....", "-AAA--"),
        ("!.!.!.!....", "AAAAAAAAA--"),
        ("!#####....", "AAAAAAAA--"),
        ("..###....", "--AAAAA--"),
        ("!?????....", "AAAAAAAA--"),
        ("!##nnnn", "AAAAA--"),
        ("~~~???", "------"),
    ],
    ids=["held", "not cycled", "through the shade", "unforeseen", "blind", "dusk", "below the threshold"],
)
def test_a_fixed_threshold_and_hold_rule_as_they_always_did_and_a_real_fall_raises_the_alert_too(minutes, expected):
    assert states(minutes, threshold=0.6, hold_s=180, on_no_forecast=False) == expected


@pytest.mark.parametrize(
    ("minutes", "settings", "expected"),
    [
        ("~....", {}, "AAA--"),
        ("~####...", {}, "AAAAA---"),
        ("~.......", {"least_run_s": 360}, "AAAAAA--"),
        ("~...", {"miss_rate": 0.6}, "----"),
        (".??...", {}, "-AAA--"),
        ("~....", {"hold_s": 60}, "AAA--"),
        ("!....", {"threshold": 0.5}, "AAA--"),
    ],
    ids=[
        "least running time",
        "early release",
        "a longer running time",
        "a careless operator",
        "no forecast",
        "the default hold written out",
        "a fixed threshold",
    ],
)
def test_at_the_defaults_a_slight_chance_is_enough_and_the_release_is_early(minutes, settings, expected):
    assert states(minutes, **settings) == expected


def falls_warned(alert, count, overconfidence):
    """Each fall is announced by a probability of its own, which a threshold either catches or does not."""
    rng, time_s, warned = np.random.default_rng(0), 0, []
    for peak in overconfidence * rng.uniform(0.1, 0.6, count):
        for probability, covered in [(0, False)] * 8 + [(peak, False)] * 2 + [(0, True)]:
            warned += [alert.active] * covered
            alert.update(time_s := time_s + 60, 50, Outlook(Drop(False, 0, None, probability), covered, covered, False))
    return np.mean(warned[count // 4 :])


@pytest.mark.parametrize("overconfidence", [0.6, 1.5])
@pytest.mark.parametrize("miss_rate", [0.1, 0.3])
def test_the_miss_rate_is_held_however_the_sites_probabilities_are_scaled(miss_rate, overconfidence):
    alert = AlertState(Alert(miss_rate=miss_rate))
    assert 1 - falls_warned(alert, 400, overconfidence) == pytest.approx(miss_rate, abs=0.05)
    assert 1 - alert.record.warned == pytest.approx(miss_rate, abs=0.06)


def test_the_threshold_and_the_record_outlast_a_restart_but_not_another_kind_of_drop():
    falls_warned(before := AlertState(Alert()), 60, 1.5)
    same, other = AlertState(Alert()), AlertState(Alert(depth=0.7))
    for each in (same, other):
        each.set_state(before.get_state())
    assert same.record == before.record
    assert other.record.threshold == AlertState(Alert()).record.threshold != before.record.threshold


def held(indices, step_s, start=MORNING):
    pipeline = Pipeline(Config.model_validate({"site": SITE}), Networks())
    times = [start + timedelta(seconds=step_s * step) for step in range(len(indices))]
    ghi = indices * pipeline.sun.at(np.array([time.timestamp() for time in times])).ghi_clear
    return np.array(
        [pipeline.step(time, {}, Reading(time, each)).forecast.held for time, each in zip(times, ghi, strict=True)]
    )


def test_shade_that_nobody_foresaw_raises_the_alert_in_the_same_cycle():
    np.testing.assert_array_equal(held(np.repeat([1, 0.22], [120, 20]), 5), np.arange(140) >= 120)


@pytest.mark.parametrize("level", [0.85, 1.1])
def test_a_cloudless_day_raises_no_alert_from_dawn_to_dusk_even_with_haze_at_the_horizon(level):
    minutes = np.arange(16 * 60)
    haze = np.interp(minutes, (45, 100, 860, 915), (0.4, 1, 1, 0.4))
    noise = np.random.default_rng(0).normal(1, 0.003, len(minutes))
    assert not held(level * haze * noise, 60, MORNING.replace(hour=4)).any()
