import numpy as np
import pytest
from scipy.special import expit

from edge.nowcast.learning.online_regression import OnlineRegression

ONE_KNOT, NONE, WHOLE = np.ones((1, 1)), np.zeros(1), np.ones(1)
FEATURES = {"one": 0.0, "x": 0.0}


def taught(regression, truth, cases=2000):
    rng = np.random.default_rng(0)
    regression.weights(FEATURES)
    for x in rng.standard_normal(cases):
        regression.learn(np.array([[1, x]]), NONE, truth(x, rng), WHOLE, step_s=1)
    return regression.weights(FEATURES)[0]


def test_a_regression_starts_at_its_prior_and_ends_at_the_truth():
    regression = OnlineRegression({"x": [5.0]}, ONE_KNOT, 1, logistic=False)
    assert regression.weights(FEATURES).tolist() == [[0, 5]]
    assert taught(regression, lambda x, rng: 2 - x + rng.normal()) == pytest.approx([2, -1], abs=0.07)


def test_a_logistic_regression_finds_the_odds():
    weights = taught(OnlineRegression({}, ONE_KNOT, 1, logistic=True), lambda x, rng: rng.random() < expit(2 * x - 1))
    assert weights == pytest.approx([-1, 2], abs=0.3)


def test_evidence_outlives_new_priors_and_new_features():
    old, new = (OnlineRegression({"x": [prior], "later": [3.0]}, ONE_KNOT, 1, logistic=False) for prior in (5.0, -9.0))
    taught(old, lambda x, _: 2 - x)
    new.set_state(old.get_state())
    assert new.weights({"later": 0.0} | FEATURES)[0] == pytest.approx([3, 2, -1], abs=0.02)


def test_a_knot_learns_from_its_neighbour():
    regression = OnlineRegression({}, np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]), 1, logistic=False)
    regression.weights({"one": 1.0})
    regression.learn(np.ones((3, 1)), np.zeros(3), 1.0, np.array([2.0, 0, 0]), step_s=1)
    assert regression.weights({"one": 1.0}).ravel() == pytest.approx([2 / 3, 1 / 2, 0])


def test_a_full_memory_is_solved_seldom_but_never_lags_by_more_than_a_hundredth_of_it():
    regression, found = OnlineRegression({}, ONE_KNOT, 1, logistic=False, memory_s=1000), []
    for truth in range(1500):
        found.append(regression.weights({"one": 1.0}).item())
        regression.learn(np.ones((1, 1)), NONE, float(truth), WHOLE, step_s=1)
    assert (len(set(found[1:601])), len(set(found[1000:]))) in [(600, 50), (600, 51)]
