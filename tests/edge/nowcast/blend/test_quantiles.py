import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import logistic

from edge.nowcast.blend.quantiles import QuantileCalibration
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.knots import KNOTS_S


@given(st.floats(0, 1), st.floats(0.7, 1.2), st.floats(0.25, 0.6), st.floats(0.005, 0.04), st.floats(0.02, 0.98))
def test_a_quantile_has_its_share_of_the_mixture_below_it(p_occluded, sunny, shaded, scale, level):
    mixture = Mixture(*(np.array([value]) for value in (p_occluded, sunny, scale, shaded, scale)))
    index = mixture.quantiles(np.array([[level]])).item()
    below = p_occluded * logistic.cdf(index, shaded, scale) + (1 - p_occluded) * logistic.cdf(index, sunny, scale)
    assert below == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("true_scale", [0.01, 0.04])
def test_a_band_that_is_too_wide_or_too_narrow_comes_to_cover_nine_in_ten(true_scale):
    calibration, rng = QuantileCalibration([5, 95]), np.random.default_rng(0)
    claimed = Mixture(*(np.full(len(KNOTS_S), value) for value in (0.0, 1.0, 0.02, 0.4, 0.02)))
    for time_s in range(0, 30_000, 30):
        calibration.update(Observation(time_s, rng.logistic(1, true_scale), 0, 30))
        low, high = (row[KNOTS_S == 120].item() for row in calibration.calibrated(time_s, KNOTS_S, claimed).values())
    assert np.diff(logistic.cdf([low, high], 1, true_scale)).item() == pytest.approx(0.9, abs=0.04)
