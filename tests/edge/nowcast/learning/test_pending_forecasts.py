import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.nowcast.learning.pending_forecasts import PendingForecasts


@given(st.lists(st.sampled_from([1, 5, 5, 30, 200]), min_size=1, max_size=150))
def test_the_forecast_that_aimed_at_a_reading_is_found(steps_s):
    lead_s, times_s = np.array([10.0, 60]), np.cumsum(steps_s)
    pending = PendingForecasts(lead_s, lambda *tables: tables)
    for time_s in times_s:
        pending.add(time_s, (np.full((2, 1), time_s),))
    (issued_s,), found = pending.due(times_s[-1] + 10)
    assert found[0]
    assert (abs(issued_s[:, 0] + lead_s - times_s[-1] - 10) <= 2.5 + 0.15 * lead_s)[found].all()
