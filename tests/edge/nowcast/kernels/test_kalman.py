import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.nowcast.kernels.kalman import KalmanState


@given(st.lists(st.tuples(st.floats(-10, 10), st.floats(0.01, 10)), min_size=1, max_size=10))
def test_updates_give_the_mean_weighted_by_precision(measurements):
    belief = KalmanState(np.zeros(1), np.ones(1))
    for value, variance in measurements:
        belief = belief.updated(np.array([value]), variance)
    values, variances = np.array([(0, 1), *measurements]).T
    assert np.allclose(belief.mean, np.average(values, weights=1 / variances))
    assert np.allclose(belief.variance, 1 / (1 / variances).sum())


def test_leads_slide_by_the_time_that_passed_and_new_ones_are_unknown():
    lead_s = np.array([0.0, 10, 20, 30])
    belief = KalmanState(np.array([0.0, 0, 1, 1]), np.full(4, 0.1)).shifted(lead_s, 15, mean=0.3, variance=9)
    assert np.allclose(belief.mean, [0.5, 1, 0.3, 0.3])
    assert np.allclose(belief.variance, [0.1, 0.1, 9, 9])
