import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.nowcast.forecasters.interface import leads
from edge.nowcast.products.intervals import Intervals

LEAD_S = leads(5)


@given(st.floats(1.7e9, 1.8e9), st.sampled_from([60, 300, 900, 1800]))
def test_intervals_lie_on_the_clock_and_hold_the_curves_mean_in_a_narrower_band(time_s, interval_s):
    rising = 500 + LEAD_S / 10
    intervals = Intervals.of(time_s, LEAD_S, interval_s, np.array([rising, rising - 100, rising + 100]), None)
    edges_s = intervals.edges_s - time_s
    assert not (intervals.edges_s % interval_s).any()
    assert 0 < edges_s[0] <= interval_s
    assert 3600 - interval_s < edges_s[-1] <= 3600
    mean, low, high = intervals.ghi
    assert mean == pytest.approx(500 + (edges_s[:-1] + interval_s / 2) / 10, abs=1)
    assert ((high - low > 140) & (high - low < 195)).all()
