"""The forecasters, under a drawn cloud whose arrival can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from edge.nowcast.forecasters.advection import carried
from edge.nowcast.forecasters.interface import ForecastInputs, leads
from edge.nowcast.forecasters.sector import SectorForecaster
from edge.nowcast.forecasters.shape import ShapeForecaster
from edge.nowcast.forecasters.shape.bias_correction import BiasCorrection
from edge.nowcast.irradiance.statistics import IndexLevels
from edge.nowcast.sky.motion import Motion
from edge.nowcast.sky.plane import Plane
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import SunPath
from models.shape import ShapeNetwork
from tests.pictures import pixels_of

PLANE, LEAD_S = Plane(256), leads(5)
OVERHEAD = SunPath(np.tile([0.0, 0, 1], (len(LEAD_S), 1)), np.full(len(LEAD_S), 1000.0))
MAKERS = {"sector": SectorForecaster, "shape": lambda: ShapeForecaster(ShapeNetwork())}


def view(time_s, wind, edge_px=45):
    """A bank of cloud whose straight edge starts `edge_px` upwind of the zenith."""
    upwind_px = -np.tensordot(wind, pixels_of(PLANE) - 127.5, 1) / np.hypot(*wind)
    cloud = (upwind_px > edge_px - np.hypot(*wind) * time_s).astype(np.float32)
    motion = Motion(np.array(wind), np.float32(wind)[:, None, None] + 0 * pixels_of(PLANE), 0.9)
    seen = np.ones(PLANE.shape, bool)
    return SkyView(time_s, PLANE, cloud, cloud, np.ones_like(cloud), seen, motion, 1.0, np.dstack([cloud] * 3), seen)


@pytest.mark.parametrize("wind", [(0.3, 0.0), (-0.18, 0.24)])
@pytest.mark.parametrize("name", MAKERS)
def test_a_cloud_bank_arrives_when_the_wind_brings_it(name, wind):
    forecaster = MAKERS[name]()
    for time_s in (0, 10, 20, 30):
        index_forecast = forecaster.forecast(
            ForecastInputs(time_s, LEAD_S, OVERHEAD, IndexLevels(), None, view(time_s, wind))
        )
    assert LEAD_S[np.argmax(index_forecast.p_occluded > 0.5)] == pytest.approx(45 / 0.3 - 30, abs=25)
    assert index_forecast.p_occluded[LEAD_S <= 40].max() < 0.15
    assert index_forecast.confidence[LEAD_S <= 300].min() > 0.5
    assert not index_forecast.confidence[LEAD_S > 600].any()


@pytest.mark.parametrize("name", MAKERS)
def test_with_no_view_there_is_no_answer(name):
    assert MAKERS[name]().forecast(ForecastInputs(0, LEAD_S, OVERHEAD, IndexLevels(), None, None)) is None


@pytest.mark.parametrize(
    "maps", [carried, lambda *given: ShapeForecaster(ShapeNetwork()).maps(*given)], ids=["flow", "network"]
)
def test_the_maps_ahead_are_the_views_that_follow(maps):
    for lead_s, ahead in zip((60, 120), maps(view(0, (0.3, 0.1)), (60, 120)), strict=True):
        wrong = (ahead > 0.5) != (view(lead_s, (0.3, 0.1)).cloud > 0.5)
        assert wrong[64:192, 64:192].mean() < 0.05


@pytest.mark.parametrize(("truth", "low", "high"), [(0.0, 0, 0.3), (1.0, 0.8, 1)])
def test_maps_that_have_lately_been_wrong_one_way_are_corrected_the_other(truth, low, high):
    hindsight, even = BiasCorrection(60), np.full(PLANE.shape, 0.4, np.float32)
    sky = replace(view(0, (0.3, 0.0)), cloud=np.full_like(even, truth))
    maps = [hindsight.corrected(replace(sky, time_s=time_s), even, even).mean() for time_s in range(0, 600, 30)]
    assert maps[:2] == pytest.approx([0.5, 0.5], abs=0.01)
    assert low < maps[-1] < high
