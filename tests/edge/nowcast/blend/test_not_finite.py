"""NaN in what was learned is caught before a bound or a comparison can turn it into a likely number."""

import numpy as np
import pytest

from tests.skies import Roof, cumulus


@pytest.mark.parametrize("part", ["history", "sensor", "stays", "changes spread", "mean"])
def test_nan_in_what_was_learned_stops_the_forecast(part):
    roof = Roof(cumulus())
    pipeline = roof.pipeline()
    for time_s in range(0, 120, 30):
        time, _, reading = roof.at(time_s)
        assert pipeline.step(time, {}, reading).forecast.is_finite
    if part == "history":
        pipeline.learners["history"].get_state()["means"][:] = np.nan
    else:
        pipeline._blender.distribution.regressions[part].get_state()["xx"][:] = np.nan
    time, _, reading = roof.at(120)
    with pytest.raises(FloatingPointError, match="not finite"):
        pipeline.step(time, {}, reading)
