"""The `regression` forecaster, and what it learns on the roof."""

from dataclasses import replace

import numpy as np
import pytest

from edge.nowcast.forecasters.interface import ForecastInputs
from edge.nowcast.forecasters.regression import RegressionForecaster, shipped_moments
from edge.nowcast.forecasters.regression.image_features import NAMES, ImageFeatures
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import IndexLevels
from tests.edge.nowcast.forecasters.test_sector_and_shape import LEAD_S, OVERHEAD, PLANE, view
from tests.pictures import pixels_of

ZENITH = OVERHEAD.direction[0]


def inputs(time_s, wind=(0.15, 0.0), edge_px=45, sun=1.0, sun_px=127.5):
    """The drawn bank of cloud, with a picture in which the `sun` shines this brightly."""
    drawn = view(time_s, wind, edge_px)
    glow = 200 * sun * np.exp(-((pixels_of(PLANE)[0] - sun_px) ** 2 + (pixels_of(PLANE)[1] - 127.5) ** 2) / 40)
    picture = np.where(drawn.cloud[..., None] > 0, 150, (150, 100, 70)) + glow[..., None]
    drawn = replace(drawn, picture=picture.clip(0, 255).astype(np.float32), visible=drawn.seen)
    return ForecastInputs(time_s, LEAD_S, OVERHEAD, IndexLevels(), None, drawn)


def features(*scenes):
    reader = ImageFeatures()
    return [dict(zip(NAMES, reader.of(each.view, ZENITH), strict=True)) for each in scenes][-1]


def test_features_vary_only_while_the_window_holds_a_change():
    flicker = [inputs(time_s, sun=time_s % 120 / 60, edge_px=999) for time_s in range(0, 300, 60)]
    steady = [inputs(time_s, edge_px=999) for time_s in range(300, 720, 60)]
    assert features(*flicker)["variance of aureole"] > 0.5
    assert features(*flicker, *steady)["variance of aureole"] == pytest.approx(0)


def test_the_sun_is_read_where_it_shows_though_the_lens_is_a_little_out():
    assert features(inputs(0, sun_px=137.5))["latest disc"] == pytest.approx(
        features(inputs(0))["latest disc"], abs=0.02
    )


def test_the_regression_learns_this_cameras_look_and_keeps_it():
    taught, rng = RegressionForecaster(shipped_moments()), np.random.default_rng(0)
    for time_s, sun in zip(range(0, 30_000, 120), rng.integers(0, 2, 250), strict=True):
        taught.update(Observation(time_s, 0.2 + 0.7 * sun, 0, 120))
        taught.forecast(inputs(time_s + 1, edge_px=10**5, sun=sun))
    recalled = RegressionForecaster(shipped_moments())
    recalled.set_state(taught.get_state())
    said = [recalled.forecast(inputs(1000 * sun, edge_px=10**5, sun=sun)).index[0] for sun in (0, 1)]
    assert said == pytest.approx([0.2, 0.9], abs=0.08)
