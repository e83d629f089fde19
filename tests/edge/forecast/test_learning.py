"""The parts that the blend is built from."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import logistic

from edge.forecast.intervals import Intervals
from edge.forecast.knots import KNOTS_S
from edge.forecast.ledger import Ledger
from edge.forecast.mixture import Mixture
from edge.forecast.regression import Regression

ONE_KNOT, NONE, WHOLE = np.ones((1, 1)), np.zeros(1), np.ones(1)
TOLD = {"one": 0.0, "x": 0.0}


def taught(regression, truth, cases=2000):
    dice = np.random.default_rng(0)
    regression.weights(TOLD)
    for x in dice.standard_normal(cases):
        regression.learn(np.array([[1, x]]), NONE, truth(x, dice), WHOLE, step_s=1)
    return regression.weights(TOLD)[0]


def test_a_regression_starts_at_its_prior_and_ends_at_the_truth():
    regression = Regression({"x": [5.0]}, ONE_KNOT, 1, logistic=False)
    assert regression.weights(TOLD).tolist() == [[0, 5]]
    assert taught(regression, lambda x, dice: 2 - x + dice.normal()) == pytest.approx([2, -1], abs=0.07)


def test_a_logistic_regression_finds_the_odds():
    weights = taught(Regression({}, ONE_KNOT, 1, logistic=True), lambda x, dice: dice.random() < expit(2 * x - 1))
    assert weights == pytest.approx([-1, 2], abs=0.3)


def test_evidence_outlives_new_priors_and_new_features():
    old, new = (Regression({"x": [prior], "later": [3.0]}, ONE_KNOT, 1, logistic=False) for prior in (5.0, -9.0))
    taught(old, lambda x, _: 2 - x)
    new.recall(old.memory())
    assert new.weights({"later": 0.0} | TOLD)[0] == pytest.approx([3, 2, -1], abs=0.02)


def test_a_knot_learns_from_its_neighbour():
    regression = Regression({}, np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]), 1, logistic=False)
    regression.weights({"one": 1.0})
    regression.learn(np.ones((3, 1)), np.zeros(3), 1.0, np.array([2.0, 0, 0]), step_s=1)
    assert regression.weights({"one": 1.0}).ravel() == pytest.approx([2 / 3, 1 / 2, 0])


@given(st.lists(st.sampled_from([1, 5, 5, 30, 200]), min_size=1, max_size=150))
def test_the_ledger_finds_the_forecast_that_aimed_at_a_reading(steps_s):
    lead_s, times_s = np.array([10.0, 60]), np.cumsum(steps_s)
    ledger = Ledger(lead_s)
    for time_s in times_s:
        ledger.enter(time_s, {"issued": np.full((2, 1), time_s)}, lambda table: table)
    lines, found = ledger.due(times_s[-1] + 10)
    assert found[0]
    assert (abs(lines["issued"][:, 0] + lead_s - times_s[-1] - 10) <= 2.5 + 0.15 * lead_s)[found].all()


@given(st.floats(0, 1), st.floats(0.7, 1.2), st.floats(0.25, 0.6), st.floats(0.005, 0.04), st.floats(0.02, 0.98))
def test_a_quantile_has_its_share_of_the_mixture_below_it(p_occluded, sunny, shaded, scale, level):
    mixture = Mixture(*(np.array([value]) for value in (p_occluded, sunny, scale, shaded, scale)))
    index = mixture.quantiles(np.array([[level]])).item()
    below = p_occluded * logistic.cdf(index, shaded, scale) + (1 - p_occluded) * logistic.cdf(index, sunny, scale)
    assert below == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("true_scale", [0.01, 0.04])
def test_a_band_that_is_too_wide_or_too_narrow_comes_to_cover_nine_in_ten(true_scale):
    intervals, dice = Intervals([5, 95]), np.random.default_rng(0)
    claimed = Mixture(*(np.full(len(KNOTS_S), value) for value in (0.0, 1.0, 0.02, 0.4, 0.02)))
    for time_s in range(0, 30_000, 30):
        intervals.grade(time_s, dice.logistic(1, true_scale), 30)
        low, high = intervals.quantiles(time_s, KNOTS_S, claimed, graded=True)[:, KNOTS_S == 120].ravel()
    assert np.diff(logistic.cdf([low, high], 1, true_scale)).item() == pytest.approx(0.9, abs=0.04)
