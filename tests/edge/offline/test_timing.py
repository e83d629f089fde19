"""Temporal distortion and the ramp score, against known delays, cases worked out by hand, and brute force."""

from itertools import pairwise

import numpy as np
import pytest

from edge.nowcast.kernels.time_warping import warped_areas
from edge.offline.scores.ramps import find_ramps, score_ramps
from edge.offline.scores.segments import minute_segments
from edge.offline.scores.timing import score_timing

DAY_S = 86_400
HOURS_10 = np.arange(0, 36_001, 60.0)


def paths(last, band, i=0, j=0):
    """Every way from (i, j) to (last, last)."""
    if i == j == last:
        yield [(i, j)]
    elif max(i, j) <= last and abs(i - j) <= band:
        for di, dj in ((1, 1), (1, 0), (0, 1)):
            yield from ([(i, j), *rest] for rest in paths(last, band, i + di, j + dj))


def by_brute_force(test, reference, band):
    def judged(path):
        strips = [(i1 - i0) * (j0 - i0 + j1 - i1) / 2 for (i0, j0), (i1, j1) in pairwise(path)]
        cost = sum(abs(reference[i] - test[j]) for i, j in path)
        return cost, sum(map(abs, strips)), sum(strip for strip in strips if strip > 0)

    _, area, late = min(map(judged, paths(len(test) - 1, band)))
    return late, area - late


def broken_sky(time_s):
    """A new brightness every minute."""
    return np.random.default_rng(0).uniform(200, 1000, 1440)[(time_s % DAY_S // 60).astype(int)]


def timed(time_s, predicted, measured):
    """Persistence is given the truth."""
    return score_timing(time_s, predicted, measured, measured, np.full(len(time_s), 1000.0))


def ramp_scores(predicted, measured):
    return score_ramps(find_ramps(np.array(predicted, float)), find_ramps(np.array(measured, float))).tolist()


def test_the_warping_finds_the_best_of_all_paths():
    """Few levels make many ties."""
    rng = np.random.default_rng(1)
    for _ in range(300):
        test, reference = rng.integers(0, rng.choice([2, 4, 1000]), (2, rng.integers(1, 7)))
        band = int(rng.integers(0, 7))
        assert warped_areas(test, reference, band) == by_brute_force(test, reference, band)


def test_a_dip_that_comes_two_steps_late_encloses_a_trapezium():
    """The path must be 2 off from just before the dip to just after: (0, 0), (0, 2), (2, 4), (4, 4)."""
    late, timely = np.array([9, 9, 9, 1, 9]), np.array([9, 1, 9, 9, 9])
    assert warped_areas(late, timely, 4) == (6, 0)
    assert warped_areas(timely, late, 4) == (0, 6)


@pytest.mark.parametrize("steps_s", [[3], [60], [240], [3, 7, 50, 240]])
def test_the_truth_is_a_perfect_forecast_at_any_cadence(steps_s):
    time_s = np.cumsum(np.random.default_rng(2).choice(steps_s, 2000)).astype(float)
    scores = timed(time_s, broken_sky(time_s), broken_sky(time_s))
    assert (scores["tdi"], scores["distortion_s"], scores["ramp_score"]) == (0, 0, 1)


@pytest.mark.parametrize("delay_min", [1, 5, 60, -5])
def test_a_known_delay_is_found(delay_min):
    """The path runs beside the diagonal, and cuts a smaller triangle from that of 600 min. The ends are level."""

    def sky(time_s):
        return np.where((time_s >= 60 * max(1, -delay_min)) & (time_s < 36_000 - 60 * delay_min), broken_sky(time_s), 0)

    scores = timed(HOURS_10, sky(HOURS_10 - 60 * delay_min), sky(HOURS_10))
    share = 1 - (1 - abs(delay_min) / 600) ** 2
    parts = (share, 0) if delay_min > 0 else (0, share)
    assert (scores["tdi"], scores["tdi_late"], scores["tdi_early"]) == pytest.approx((share, *parts), rel=0.01)
    assert scores["distortion_s"] == pytest.approx(60 * abs(delay_min), rel=0.06)
    assert (scores["tdi_persistence"], scores["ramp_score_persistence"]) == (0, 1)


@pytest.mark.parametrize(
    ("predicted", "expected"),
    [
        ([1, 1, 0.4, 0.4, 0.4], [1]),
        ([1, 1, 0.7, 0.7, 0.7], [0.7 ** (1 / 3)]),
        ([1, 1, 0.7, 0.4, 0.4], [(1 / 2 * 2 / 3) ** (1 / 3)]),
        ([0.4, 0.4, 1, 1, 1], [-(0.6 ** (1 / 3))]),
        ([1, 1, 1, 0.4, 0.4], [0, 0]),
        ([1, 1, 0.91, 0.82, 0.73], [0]),
        ([2, 2, 0.1, 0.1, 0.1], [0]),
    ],
    ids=["exact", "half as deep", "twice as long", "the wrong way", "a minute late", "too gentle", "far too deep"],
)
def test_the_ramp_scores_for_one_fall(predicted, expected):
    assert ramp_scores(predicted, [1, 1, 0.4, 0.4, 0.4]) == pytest.approx(expected)


def test_a_ramp_between_two_is_paired_once_and_with_the_more_alike():
    assert ramp_scores([0.4, 1, 0.4], [1, 0.7, 0.4]) == pytest.approx([(1 / 2 * 2 / 3) ** (1 / 3), 0])


def test_segments_are_minute_means_that_bridge_four_minutes_but_no_gap():
    time_s = np.array([0, 30, 240, 480, 540, 900, 960, *range(DAY_S, DAY_S + 600, 60)], float)
    first, second = minute_segments(time_s, np.array([[0, 20, 50, 10, 7, 99, 99, *range(10)]], float))
    assert first.tolist() == [[10, 20, 30, 40, 50, 40, 30, 20, 10, 7]]
    assert second.tolist() == [list(range(10))]


def test_a_midnight_sun_is_cut_into_days():
    time_s = np.arange(0, 3 * DAY_S, 60.0)
    assert [segment.shape for segment in minute_segments(time_s, time_s[None])] == [(1, 1440)] * 3


def test_more_days_of_the_same_and_a_cloudless_one_change_only_the_count():
    predicted, measured = broken_sky(HOURS_10 - 180), broken_sky(HOURS_10)
    one, time_s = timed(HOURS_10, predicted, measured), np.concatenate([HOURS_10 + DAY_S * day for day in range(3)])
    three = timed(
        time_s, np.r_[predicted, 920 + HOURS_10 / 600, predicted], np.r_[measured, 900 + HOURS_10 / 600, measured]
    )
    assert three == pytest.approx(one | {"ramps": 2 * one["ramps"]})


def test_a_cloudless_day_has_no_timing():
    scores = timed(HOURS_10, broken_sky(HOURS_10), 900 + HOURS_10 / 600)
    assert (scores.pop("ramps"), set(scores.values())) == (0, {None})


@pytest.mark.parametrize("time_s", [np.arange(0, 29 * 60, 3.0), np.arange(0, DAY_S, 600.0)], ids=["short", "sparse"])
def test_too_few_minutes_have_no_timing(time_s):
    assert set(timed(time_s, broken_sky(time_s), broken_sky(time_s)).values()) == {None}


@pytest.mark.parametrize("seed", range(20))
def test_any_forecast_scores_within_bounds_and_the_same_if_it_swaps_with_the_truth(seed):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.choice([3, 60, 240, 900, 40_000], 500, p=[0.4, 0.4, 0.17, 0.02, 0.01])).astype(float)
    one, other = rng.uniform(-5, 1500, (2, 500))
    scores, swapped = timed(time_s, one, other), timed(time_s, other, one)
    assert 0 < scores["tdi"] <= 1
    assert -1 <= scores["ramp_score"] <= 1
    assert scores["tdi_late"] + scores["tdi_early"] == pytest.approx(scores["tdi"])
    assert (swapped["tdi_early"], swapped["ramp_score"]) == pytest.approx((scores["tdi_late"], scores["ramp_score"]))
