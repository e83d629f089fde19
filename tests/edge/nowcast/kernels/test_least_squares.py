import numpy as np
import pytest
from scipy import optimize

from edge.nowcast.kernels.least_squares import least_squares


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("fastest", [np.inf, 0.4])
def test_a_decay_is_fitted_as_scipy_fits_it_with_a_bound_in_the_way_or_not(seed, fastest):
    rng, time = np.random.default_rng(seed), np.linspace(0, 8, 60)
    measured = 900 * np.exp(-rng.uniform(0.5, 1) * time) + 50 + rng.normal(0, 5, 60)

    def errors(values):
        return values[0] * np.exp(-values[1] * time) + values[2] - measured

    start, bounds = np.array([500, 0.3, 0]), np.array([[0, 0, -np.inf], [np.inf, fastest, np.inf]])
    found = least_squares(errors, start, bounds)
    assert found[1] <= fastest
    assert np.sum(errors(found) ** 2) / 2 < 1.001 * optimize.least_squares(errors, start, bounds=bounds).cost
