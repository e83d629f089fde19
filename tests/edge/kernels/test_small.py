"""The small kernels, each against numpy's or scipy's way to the same answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from edge.kernels import logistic, ridge, tables

DICE = st.integers(0, 2**32).map(np.random.default_rng)


@given(DICE, st.integers(1, 12))
def test_ridge_regressions_are_those_of_the_normal_equations(dice, width):
    x, y, weight = dice.normal(size=(20, 3, width)), dice.normal(size=(20, 3)), dice.random((20, 3))
    moments = np.zeros((3, width, width + 1))
    for case in zip(x, y, weight, strict=True):
        ridge.accumulate(moments, 0.9, *case)
    weight *= 0.9 ** np.arange(20)[::-1, None]
    square, toward = np.einsum("nk,nki,nkj->kij", weight, x, x), np.einsum("nk,nki,nk->ki", weight, x, y)
    expected = np.linalg.solve(square + 0.5 * np.eye(width), toward[..., None])[..., 0]
    assert ridge.solve(moments, 0.5) == pytest.approx(expected, abs=1e-9)


@given(DICE, st.integers(1, 9))
def test_rows_are_interpolated(dice, count):
    table, places = dice.normal(size=(count, 2)), np.append(dice.uniform(0, count - 1, 9), [0, count - 1])
    expected = [np.interp(places, np.arange(count), column) for column in table.T]
    assert pytest.approx(np.array(expected)) == tables.rows_at(table, places).T


@given(DICE)
def test_shares_of_a_histogram_invert_its_running_sum(dice):
    counts, shares = dice.random((2, 30)) ** 4 + 1e-6, np.sort(dice.random(5))
    expected = [np.interp(shares * row.sum(), np.append(0, row.cumsum()), np.arange(31)) for row in counts]
    assert tables.places_of_shares(counts, shares) == pytest.approx(np.array(expected), abs=1e-6)


@given(DICE)
def test_each_quantile_of_a_mixture_is_within_a_thousandth(dice):
    weight, means, scales = dice.random(200), dice.uniform(0, 1.5, (2, 200)), np.exp(dice.uniform(-10, -1, (2, 200)))
    levels = dice.uniform(0.001, 0.999, (3, 200))
    found = logistic.quantiles(np.column_stack([weight, means[0], scales[0], means[1], scales[1]]), levels)
    for side in (-1, 1):
        first, second = expit((found + side * 1e-3 - means[:, None]) / scales[:, None])
        assert (side * (first + weight * (second - first) - levels) > 0).all()
