"""The blend takes up a forecaster that it has never heard of."""

from datetime import timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.nowcast.forecasters import registry
from edge.nowcast.forecasters.interface import Evidence, IndexForecast
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from hal.sensors import Reading
from tests.skies import MORNING, SITE

STEP_S, STEPS = 30, 400
TIMES_S = MORNING.timestamp() + STEP_S * np.arange(STEPS + 120)
INDICES = np.where(np.cumsum(np.random.default_rng(0).random(len(TIMES_S)) < 0.15) % 2, 0.3, 1.0)


class Oracle:
    def forecast(self, inputs):
        index = np.interp(inputs.time_s + inputs.lead_s, TIMES_S, INDICES)
        return IndexForecast(index, (index < 0.65).astype(float), np.ones_like(index))


def error_at_two_minutes(forecasters):
    pipeline = Pipeline(Config.model_validate({"site": SITE, "forecast": {"forecasters": forecasters}}), Networks())
    errors = []
    for step, ghi in enumerate((INDICES * pipeline.sun.at(TIMES_S).ghi_clear)[:STEPS]):
        time = MORNING + timedelta(seconds=STEP_S * step)
        forecast = pipeline.step(time, {}, Reading(time, ghi)).forecast
        errors.append(np.interp(120, forecast.lead_s, forecast.ghi / forecast.ghi_clear) - INDICES[step + 4])
    return np.sqrt(np.mean(np.square(errors[STEPS // 2 :])))


@pytest.mark.parametrize("evidence", [Evidence.SENSOR_HISTORY, Evidence.GROUND_SHADOWS])
def test_a_forecaster_that_is_always_right_comes_to_be_followed(monkeypatch, evidence):
    monkeypatch.setitem(registry.FORECASTERS, "oracle", registry.Entry(lambda _: Oracle(), evidence))
    assert error_at_two_minutes(["history", "oracle"]) < 0.5 * error_at_two_minutes(["history"])
