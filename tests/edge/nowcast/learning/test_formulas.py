"""The small regressions and tables, each against another way to the same answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.nowcast.learning.knots import Resampler
from edge.nowcast.learning.online_regression import OnlineRegression

DICE = st.integers(0, 2**32).map(np.random.default_rng)


@settings(max_examples=10)
@given(DICE, st.integers(1, 12), st.sampled_from([100.0, 1e9]))
def test_ridge_regressions_are_those_of_the_normal_equations(rng, width, memory_s):
    x, y, weight = rng.normal(size=(600, 3, width)), rng.normal(size=(600, 3)), rng.random((600, 3))
    regression = OnlineRegression({}, np.eye(3), 0.5, logistic=False, memory_s=memory_s)
    regression.weights(features := dict.fromkeys(map(str, range(width)), 0))
    for table, truth, weights in zip(x, y, weight, strict=True):
        regression.learn(table, np.zeros(3), truth, weights, 0.25)
    regression.set_state(regression.get_state())
    weight *= np.exp(-0.25 * np.arange(600)[::-1, None] / memory_s)
    xx, xy = np.einsum("nk,nki,nkj->kij", weight, x, x), np.einsum("nk,nki,nk->ki", weight, x, y)
    expected = np.linalg.solve(xx + 0.5 * np.eye(width), xy[..., None])[..., 0]
    assert regression.weights(features) == pytest.approx(expected, abs=1e-9)


@given(DICE, st.integers(1, 9))
def test_rows_are_interpolated_in_any_order_and_stay_level_beyond_the_ends(rng, count):
    known, table, wanted = np.sort(rng.normal(size=count)), rng.normal(size=(count, 2)), rng.normal(0, 2, 20)
    expected = [np.interp(wanted, known, column) for column in table.T]
    assert Resampler(known, wanted)(table) == pytest.approx(np.transpose(expected))
