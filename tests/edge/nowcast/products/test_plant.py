"""PV power, and the split into beam and diffuse light."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from benchmarks.accuracy.plant import clear_spells, fitted_array, step_rows
from edge.config import Config
from edge.nowcast.blend.blender import BlendedForecast
from edge.nowcast.blend.drop_probability import NO_DROP
from edge.nowcast.blend.floor import Floors
from edge.nowcast.forecasters.interface import ForecastInputs, leads
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.statistics import IndexLevels
from edge.nowcast.products.decomposition import dni_dhi, mean_dni_dhi
from edge.nowcast.sensors import Sensors
from edge.nowcast.solar.sun import Sun
from edge.outputs.messages import forecast_message
from tests.edge.nowcast.irradiance.test_fixed_shadows import POLE, lived
from tests.edge.outputs.contract import conforms
from tests.skies import MORNING, SITE

LEAD_S, TIME_S = leads(5), MORNING.timestamp()
SUN = Sun(Config.model_validate({"site": SITE}).site).at(TIME_S + LEAD_S)
SOUTH = {"capacity_kw": 100, "tilt_deg": 30, "azimuth_deg": 180}


def power(p_occluded, arrays=(SOUTH,), time_s=TIME_S, **plant):
    mixture = Mixture.usual(p_occluded + 0.0 * LEAD_S, IndexLevels())
    quantiles = dict(zip((5, 95), mixture.quantiles(np.array([0.05, 0.95])), strict=True))
    sky = BlendedForecast(mixture, quantiles, NO_DROP, Floors(np.array([0.01]), np.array([0.3])))
    config = Config.model_validate({"site": SITE, "plant": {"arrays": arrays} | plant})
    forecaster = Sensors(config, Sun(config.site), LEAD_S, metered=False).plant
    inputs = ForecastInputs(time_s, LEAD_S, Sun(config.site).at(time_s + LEAD_S), IndexLevels(), None, None)
    return forecaster.forecast(inputs, sky, None, stands_in=False).power


def test_a_clear_sky_splits_as_pvlib_has_it_and_an_overcast_has_no_beam():
    clear = pvlib.location.Location(40, 0, altitude=0).get_clearsky(pd.DatetimeIndex([MORNING])).iloc[0]
    dni, dhi = dni_dhi(np.array([[1.0], [0.25]]), SUN)
    assert (dni[0, 0], dhi[0, 0]) == pytest.approx((clear.dni, clear.dhi), rel=0.01)
    assert (dni[1, 0], dhi[1, 0]) == pytest.approx((0, clear.ghi / 4), rel=0.01)


def test_even_odds_give_half_the_beam_and_the_parts_add_up():
    dni, dhi = mean_dni_dhi(mixture := Mixture.usual(np.full(len(LEAD_S), 0.5), IndexLevels()), SUN)
    assert dni == pytest.approx(SUN.dni_clear / 2, rel=0.02)
    assert dni * SUN.direction[:, 2] + dhi == pytest.approx(mixture.mean * SUN.ghi_clear)


def test_the_morning_sun_favours_the_east_and_arrays_add_up():
    east, west = (SOUTH | {"azimuth_deg": azimuth} for azimuth in (90, 270))
    alone, both = [power(0, [each]).mean_kw[0] for each in (east, west)], power(0, [east, west]).mean_kw[0]
    assert 70 < alone[0] < 90
    assert alone[1] < 0.7 * alone[0]
    assert both == pytest.approx(sum(alone), rel=0.01)


def test_the_inverter_clips_the_sunny_half_of_the_odds_and_not_their_mean():
    shaded, even = (power(chance, inverter_kw=50) for chance in (1, 0.5))
    assert even.quantiles_kw[95] == pytest.approx(50)
    assert even.mean_kw == pytest.approx((50 + shaded.mean_kw) / 2)


def test_a_large_plant_ramps_while_the_edge_crosses_it_and_varies_less():
    small, large = (power(LEAD_S >= 300, footprint_m2=area).mean_kw for area in (0, 1000**2))
    sunny, shaded = small[LEAD_S == 290], small[LEAD_S == 300]
    assert shaded < 0.45 * sunny
    assert np.interp([210, 385], LEAD_S, large) == pytest.approx(np.interp([210, 385], LEAD_S, small), rel=0.01)
    assert shaded + 10 < large[LEAD_S == 300] < sunny - 10
    widths = [np.ptp([*power(0.5, footprint_m2=area).quantiles_kw.values()], axis=0)[12] for area in (0, 100, 1000**2)]
    assert widths[1] == pytest.approx(widths[0], rel=0.03)
    assert widths[2] < 0.7 * widths[0]


@pytest.mark.parametrize("hours", [8.9, 14, 18.2])
def test_at_dusk_night_and_dawn_power_is_finite_and_in_order(hours):
    sun = Sun(Config.model_validate({"site": SITE}).site).at(TIME_S + 3600 * hours + LEAD_S)
    said = power(0.3, [SOUTH | {"tilt_deg": 90, "azimuth_deg": 290}], TIME_S + 3600 * hours)
    assert ((said.quantiles_kw[5] >= 0) & (said.quantiles_kw[5] <= said.quantiles_kw[95]) & (said.mean_kw < 60)).all()
    assert not said.mean_kw[sun.ghi_clear == 0].any()


def test_the_message_has_power_only_with_a_plant_which_the_sensors_shadow_does_not_reach():
    message = forecast_message("unit", lived([POLE] * 4, plant={"arrays": [SOUTH]})[45], 5)
    assert conforms("forecast", message)
    ghi, kw = (np.interp([600, 1200], LEAD_S, message[field]) for field in ("ghi", "power_kw_p50"))
    assert ghi[1] < 0.5 * ghi[0]
    assert kw[1] > 0.9 * kw[0]
    assert "power_kw" not in forecast_message("unit", lived([POLE])[45], 5)


def test_in_a_long_shadow_the_plants_band_allows_for_sun_and_for_cloud():
    said = lived([np.where(abs(np.arange(100) - 65) < 12, 0.3, 1.0)] * 4, plant={"arrays": [SOUTH]})
    lit, lost = ({percent: kw[0] for percent, kw in said[minute].power.quantiles_kw.items()} for minute in (30, 70))
    assert lit[5] > 0.95 * lit[95]
    assert lost[5] < 0.5 * lit[5] < lit[95] < lost[95]


def test_the_model_follows_a_real_plants_clear_spells(data):
    _, measured, modelled = (np.hstack(each) for each in zip(*clear_spells(data / "sky" / "stanford"), strict=True))
    assert len(measured) > 300
    assert abs(modelled - measured).mean() < 0.1 * measured.mean()


def test_real_arrays_are_found_from_their_power_alone(data):
    fixed, tracker = (fitted_array(data / "power" / "golden", name)[1] for name in ("fixed-15min", "tracker-15min"))
    assert (fixed.tilt_deg, fixed.azimuth_deg) == pytest.approx((45, 158), abs=5)
    assert (fixed.tracker, tracker.tracker) == (False, True)


@pytest.mark.parametrize("hour", ["a", "b"])
def test_one_combiner_and_the_footprint_give_the_steps_of_a_real_large_plant(data, hour):
    for _, _, (_, measured, ours, wavelets) in step_rows(data / "power" / "plant-grid", hour):
        assert ours == pytest.approx(measured, rel=0.3)
        assert ours == pytest.approx(wavelets, rel=0.3)
