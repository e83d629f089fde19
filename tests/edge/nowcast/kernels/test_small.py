"""The small kernels, each against numpy's or scipy's way to the same answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit, ndtr

from edge.nowcast.kernels import logistic, ridge, tables
from edge.nowcast.kernels.normal import normal_cdf

DICE = st.integers(0, 2**32).map(np.random.default_rng)


@given(DICE, st.integers(1, 12))
def test_ridge_regressions_are_those_of_the_normal_equations(rng, width):
    x, y, weight = rng.normal(size=(20, 3, width)), rng.normal(size=(20, 3)), rng.random((20, 3))
    moments = np.zeros((3, width, width + 1))
    for case in zip(x, y, weight, strict=True):
        ridge.accumulate(moments, 0.9, *case, np.zeros((3, width)))
    weight *= 0.9 ** np.arange(20)[::-1, None]
    square, toward = np.einsum("nk,nki,nkj->kij", weight, x, x), np.einsum("nk,nki,nk->ki", weight, x, y)
    expected = np.linalg.solve(square + 0.5 * np.eye(width), toward[..., None])[..., 0]
    assert ridge.solve(moments, 0.5) == pytest.approx(expected, abs=1e-9)


@given(DICE, st.integers(1, 9))
def test_rows_are_interpolated(rng, count):
    table, places = rng.normal(size=(count, 2)), np.append(rng.uniform(0, count - 1, 9), [0, count - 1])
    expected = [np.interp(places, np.arange(count), column) for column in table.T]
    assert pytest.approx(np.array(expected)) == tables.rows_at(table, places).T


@given(DICE)
def test_shares_of_a_histogram_invert_its_running_sum(rng):
    counts, shares = rng.random((2, 30)) ** 4 + 1e-6, np.sort(rng.random(5))
    expected = [np.interp(shares * row.sum(), np.append(0, row.cumsum()), np.arange(31)) for row in counts]
    assert tables.places_of_shares(counts, shares) == pytest.approx(np.array(expected), abs=1e-6)


@given(DICE)
def test_each_quantile_of_a_mixture_is_within_a_thousandth(rng):
    weight, means, scales = rng.random(200), rng.uniform(3, 4.5, (2, 200)), np.exp(rng.uniform(-10, -1, (2, 200)))
    levels = np.sort(rng.uniform(0.001, 0.999, (3, 200)), axis=0)
    found = logistic.quantiles(np.array([weight, means[0], scales[0], means[1], scales[1]]), logit(levels), 99.0)
    for side in (-1, 1):
        first, second = expit((found + side * 1e-3 - means[:, None]) / scales[:, None])
        assert (side * (first + weight * (second - first) - levels) > 0).all()


@given(DICE, st.integers(1, 30))
def test_values_are_interpolated_in_any_order_and_stay_level_beyond_the_ends(rng, count):
    known, values, wanted = np.sort(rng.normal(size=count)), rng.normal(size=count), rng.normal(0, 2, 20)
    assert tables.values_at(wanted, known, values) == pytest.approx(np.interp(wanted, known, values))
    assert tables.places_among(known, wanted) == pytest.approx(np.interp(wanted, known, np.arange(count)))
    assert tables.integral(values, known) == pytest.approx(np.diff(known) @ (values[1:] + values[:-1]) / 2)


def test_arrays_of_other_types_give_the_same_answer():
    fixed = np.broadcast_to(np.float32(1.5), 2)
    assert tables.values_at(fixed, np.array([1, 2]), np.array([10, 20], np.uint8)).tolist() == [15, 15]


@given(DICE)
def test_the_normal_distribution_is_scipys(rng):
    deviations = rng.normal(0, 4, (3, 5))
    assert normal_cdf(deviations) == pytest.approx(ndtr(deviations), abs=1e-12)


@given(DICE)
def test_the_moments_and_shares_of_a_mixture_are_those_of_its_density(rng):
    parts, grid = rng.uniform([0, 0.8, 0.02, 0.2, 0.02], [1, 1.1, 0.1, 0.5, 0.1])[:, None], np.linspace(-2, 4, 6001)
    weight, first, first_scale, second, second_scale = parts
    below = (1 - weight) * expit((grid - first) / first_scale) + weight * expit((grid - second) / second_scale)
    assert logistic.shares_below(parts.repeat(len(grid), 1), grid) == pytest.approx(below)
    middles, shares = (grid[1:] + grid[:-1]) / 2, np.diff(below)
    assert logistic.means(parts).item() == pytest.approx(mean := middles @ shares, abs=1e-4)
    assert logistic.deviations(parts).item() == pytest.approx(np.sqrt((middles - mean) ** 2 @ shares), abs=1e-4)


@given(DICE)
def test_windows_sum_up_the_start_of_a_series(rng):
    series, lengths = rng.random(40), np.array([1, 7, 40])
    steps = abs(np.diff(series, append=series[-1]))
    for length, found in zip(lengths, tables.windows(series, 0.6, lengths).T, strict=True):
        part = series[:length]
        expected = part.mean(), part.std(), steps[:length].mean(), (part < 0.6).mean(), part.min(), part.max()
        assert found == pytest.approx(expected, abs=1e-7)


@given(DICE)
def test_a_tilted_mixture_has_the_mean_that_was_asked_for(rng):
    parts = rng.uniform([0, 0.8, 0.02, 0.2, 0.02], [1, 1.1, 0.1, 0.5, 0.1], (50, 5))
    means = parts[:, 1] + parts[:, 0] * (parts[:, 3] - parts[:, 1]) + rng.uniform(-0.05, 0.05, 50)
    weight, first, _, second, _ = logistic.with_means(parts.T, means, 2.0)
    assert first + weight * (second - first) == pytest.approx(means)
    assert ((weight >= 0) & (weight <= 1)).all()
