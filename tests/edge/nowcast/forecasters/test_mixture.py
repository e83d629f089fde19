import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, ndtr

from edge.nowcast.arrays import normal_cdf
from edge.nowcast.forecasters.mixture import Mixture

DICE = st.integers(0, 2**32).map(np.random.default_rng)


def any_mixture(rng, count):
    return Mixture(*rng.uniform([0, 0.8, 0.002, 0.2, 0.002], [1, 1.1, 0.1, 0.5, 0.1], (count, 5)).T)


def share_below(mixture, index):
    in_sun, in_shade = (
        expit((index - mixture.sunny) / mixture.sunny_scale),
        expit((index - mixture.shaded) / mixture.shaded_scale),
    )
    return (1 - mixture.p_occluded) * in_sun + mixture.p_occluded * in_shade


@given(DICE)
def test_each_quantile_is_within_a_thousandth_of_the_index_or_of_its_level(rng):
    mixture, levels = any_mixture(rng, 200), np.sort(rng.uniform(0.01, 0.99, (3, 1)), axis=0)
    found = mixture.quantiles(levels[:, 0])
    assert (share_below(mixture, found + 1e-3) > levels - 1e-3).all()
    assert (share_below(mixture, found - 1e-3) < levels + 1e-3)[found > 0].all()


@given(DICE)
def test_the_moments_and_shares_of_a_mixture_are_those_of_its_density(rng):
    mixture, grid = any_mixture(rng, 1), np.linspace(-2, 4, 12001)
    below = share_below(mixture, grid)
    assert mixture.cdf(grid) == pytest.approx(below)
    middles, shares = (grid[1:] + grid[:-1]) / 2, np.diff(below)
    assert mixture.mean.item() == pytest.approx(mean := middles @ shares, abs=1e-4)
    assert mixture.variance.item() == pytest.approx((middles - mean) ** 2 @ shares, abs=1e-5)


@given(DICE)
def test_a_mixture_takes_the_mean_that_was_asked_for(rng):
    mixture = any_mixture(rng, 50)
    moved = mixture.with_mean(means := mixture.mean + rng.uniform(-0.01, 0.01, 50))
    assert moved.mean == pytest.approx(means, abs=1e-6)
    assert ((moved.p_occluded >= 0) & (moved.p_occluded <= 1)).all()


@given(DICE)
def test_the_normal_distribution_is_scipys(rng):
    deviations = rng.normal(0, 4, (3, 5))
    assert normal_cdf(deviations) == pytest.approx(ndtr(deviations), abs=1e-6)
