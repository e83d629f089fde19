import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import logistic

from edge.nowcast.blend.width import WidthCalibration
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.knots import KNOTS_S


@given(st.floats(0, 1), st.floats(0.7, 1.2), st.floats(0.25, 0.6), st.floats(0.005, 0.04), st.floats(0.02, 0.98))
def test_a_quantile_has_its_share_of_the_mixture_below_it(p_occluded, sunny, shaded, scale, level):
    mixture = Mixture(*(np.array([value]) for value in (p_occluded, sunny, scale, shaded, scale)))
    index = mixture.quantiles(np.array([level])).item()
    below = p_occluded * logistic.cdf(index, shaded, scale) + (1 - p_occluded) * logistic.cdf(index, sunny, scale)
    assert below == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("true_scale", [0.012, 0.035])
def test_a_band_that_is_too_wide_or_too_narrow_comes_to_cover_nine_in_ten(true_scale):
    calibration, rng = WidthCalibration(), np.random.default_rng(0)
    claimed = Mixture(*(np.full(len(KNOTS_S), value) for value in (0.0, 1.0, 0.02, 0.4, 0.02)))
    for time_s in range(0, 30_000, 30):
        calibration.update(Observation(time_s, rng.logistic(1, true_scale), 0, 30))
        calibrated = calibration.calibrated(time_s, KNOTS_S, claimed)
    low, high = calibrated.quantiles(np.array([0.05, 0.95]))[:, KNOTS_S == 120].ravel()
    assert np.diff(logistic.cdf([low, high], 1, true_scale)).item() == pytest.approx(0.9, abs=0.05)


def test_a_clear_spell_does_not_hide_the_first_cloud_from_the_low_quantile():
    calibration = WidthCalibration()
    clear, threatened = (Mixture(*(np.full(len(KNOTS_S), x) for x in (p, 1.0, 0.02, 0.4, 0.05))) for p in (0.001, 0.2))
    for time_s in range(0, 30_000, 30):
        calibration.update(Observation(time_s, 1.0, 0, 30))
        calibration.calibrated(time_s, KNOTS_S, clear)
    assert (calibration.calibrated(30_000, KNOTS_S, threatened).quantiles(np.array([0.05])) < 0.45).all()
