"""A unit learns a plant from its meter. The plant's true output comes from pvlib, with other models than ours."""

from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.unit.store.state import StateStore
from hal.sensors import PowerReading, Reading
from tests.skies import SITE

SOUTH = {"capacity_kw": 10, "tilt_deg": 30, "azimuth_deg": 180}
PLACE = pvlib.location.Location(SITE["latitude"], SITE["longitude"], altitude=SITE.get("altitude_m", 0))


@cache
def clear_days(days=1, step_s=60, faces=((30, 180),), hours=(7, 17), first="2026-04-10"):
    times = pd.date_range(first, periods=days * 86_400 // step_s, freq=f"{step_s}s", tz="UTC")
    times = times[(times.hour >= hours[0]) & (times.hour < hours[1])]
    sun, sky, kw = PLACE.get_solarposition(times), PLACE.get_clearsky(times), 0
    for face in faces:
        if face == "tracker":
            face = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, max_angle=55, gcr=0.35).fillna(0)
            face = face.surface_tilt, face.surface_azimuth
        light = pvlib.irradiance.get_total_irradiance(
            *face, sun.apparent_zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi, 1361, model="perez"
        ).fillna(0)
        reflected = light.poa_direct * (
            1 - pvlib.iam.ashrae(pvlib.irradiance.aoi(*face, sun.apparent_zenith, sun.azimuth))
        )
        cell_c = pvlib.temperature.pvsyst_cell(light.poa_global, 18)
        kw = kw + 0.9 * pvlib.pvsystem.pvwatts_dc(light.poa_global - reflected, cell_c, 10 / len(faces), -0.004)
    return pd.DataFrame({"ghi": sky.ghi, "kw": kw, "azimuth": sun.azimuth, "hour": times.hour + times.minute / 60})


class Site:
    def __init__(self, *, pyranometer=True, dispatch=(), **plant):
        tables = {
            "site": SITE,
            "plant": plant,
            "dispatch": dict(dispatch),
            "forecast": {"step_s": 60, "forecasters": []},
        }
        config = Config.model_validate(tables | {"pyranometer": {"kind": "modbus" if pyranometer else "none"}})
        self.pipeline, self.has_pyranometer = Pipeline(config, Networks(), metered=True), pyranometer
        self.plant, self._rng = self.pipeline._sensors.plant, np.random.default_rng(0)

    def live(self, rows, *, throttled=False, noise=0.002):
        """Returns the forecast at the last row."""
        for time, row in rows.iterrows():
            time, wobble = time.to_pydatetime(), 1 + noise * self._rng.normal(size=2)
            readings = []
            if self.has_pyranometer:
                readings.append(Reading(time, row.ghi * wobble[0]))
            readings.append(PowerReading(time, row.kw * wobble[1], throttled))
            result = self.pipeline.step(time, {}, *readings)
        self.fault = next((problem.text for problem in result.problems if problem.part.group == "plant"), None)
        return result.forecast


def clear_kw(forecast, lead_s):
    return np.interp(lead_s, forecast.lead_s, forecast.power.quantiles_kw[50])


@pytest.mark.parametrize("pyranometer", [True, False])
def test_the_forecast_starts_from_the_measured_power_and_says_where_the_irradiance_came_from(pyranometer):
    rows = clear_days().query("9 <= hour <= 10").eval("kw = 0.9 * kw")
    forecast = Site(arrays=[SOUTH], pyranometer=pyranometer).live(rows, noise=0)
    assert [forecast.power.mean_kw[0], forecast.power.measured_kw] == pytest.approx([rows.kw.iloc[-1]] * 2)
    assert clear_kw(forecast, 900) == pytest.approx(0.9 * clear_days().query("hour == 10.25").kw.item(), rel=0.03)
    assert (forecast.mode, forecast.source) == ("sensor", "pyranometer" if pyranometer else "plant")
    assert forecast.ghi[0] == pytest.approx(rows.ghi.iloc[-1], rel=0.15)


def test_the_shade_of_a_chimney_is_learned_and_outlasts_a_restart(tmp_path):
    days = clear_days(4, 120)
    days = days.assign(kw=days.kw * np.where(days.azimuth.between(205, 230), 0.6, 1))
    today = days.iloc[-len(days) // 4 :]
    (site := Site(arrays=[SOUTH])).live(days.iloc[: -len(today)])
    StateStore(tmp_path, site.pipeline.learners).save()
    site = Site(arrays=[SOUTH])
    assert StateStore(tmp_path, site.pipeline.learners).restore() == []
    forecast = site.live(today.query("hour <= 12.5"))
    assert clear_kw(forecast, 3000) == pytest.approx(today.query("13.3 < hour < 13.35").kw.item(), rel=0.12)
    assert site.fault is None


@pytest.mark.parametrize("pyranometer", [True, False])
@pytest.mark.parametrize("faces", [((35, 220),), ((20, 90), (20, 270)), ("tracker",)])
def test_the_arrays_are_fitted_where_none_are_given(faces, pyranometer):
    site, seasons = Site(pyranometer=pyranometer), ("2026-06-10", "2026-11-10")  # One season leaves the tilt open.
    days = pd.concat(clear_days(1, 300, faces, (0, 24), first) for first in seasons)
    site.live(days.iloc[:90])
    assert "not fitted yet" in site.fault
    site.live(days.iloc[90:])
    assert site.fault is None
    arrays = site.plant.observer.model.plant.arrays
    assert sum(array.capacity_kw for array in arrays) == pytest.approx(10, rel=0.15)
    assert arrays[0].tracker == (faces == ("tracker",))
    if faces == ((35, 220),):
        assert (arrays[0].tilt_deg, arrays[0].azimuth_deg) == pytest.approx((35, 220), abs=7)


def test_clipping_is_not_taken_for_cloud():
    rows = clear_days().query("hour <= 12").assign(kw=lambda rows: rows.kw.clip(upper=5))
    forecast = Site(arrays=[SOUTH], inverter_kw=5, pyranometer=False).live(rows)
    assert (forecast.power.state, forecast.held) == ("clipped", False)
    assert forecast.ghi[0] == pytest.approx(rows.ghi.iloc[-1], rel=0.1)


@pytest.mark.parametrize(("kw", "throttled", "state"), [(0, False, "outage"), (3, True, "curtailed")])
def test_an_outage_or_a_curtailment_is_no_cloud_for_a_unit_without_a_pyranometer(kw, throttled, state):
    site, day = Site(arrays=[SOUTH], pyranometer=False), clear_days()
    site.live(day.query("9 <= hour < 10"))
    forecast = site.live(day.query("hour == 10").assign(kw=kw), throttled=throttled)
    assert (forecast.power.state, forecast.held, forecast.p_occluded[0] < 0.1) == (state, False, True)
    assert forecast.power.mean_kw.max() <= 1.01 * kw
    assert site.live(day.query("10 < hour < 10.5").assign(kw=kw), throttled=throttled) is None
    assert site.fault


def test_a_curtailment_that_the_inverter_does_not_announce_is_seen_and_is_no_shortfall():
    site, day = Site(arrays=[SOUTH]), clear_days()
    forecast = site.live(day.query("hour <= 11").assign(kw=lambda rows: rows.kw.clip(upper=4)))
    assert (forecast.power.state, clear_kw(forecast, 1800)) == ("curtailed", pytest.approx(4, rel=0.02))
    site.live(day.query("11 < hour < 14").assign(kw=4))
    forecast = site.live(day.query("14 <= hour <= 14.1"))
    assert (forecast.power.state, site.fault) == ("producing", None)
    assert clear_kw(forecast, 900) == pytest.approx(day.query("14.34 < hour < 14.36").kw.item(), rel=0.08)


def test_a_dead_string_is_reported_and_stays_reported():
    site, days = Site(arrays=[SOUTH]), clear_days(4, 300)
    site.live(days.iloc[:120])
    assert site.fault is None
    for day in range(1, 4):
        site.live(days.iloc[120 * day : 120 * day + 120].eval("kw = 0.7 * kw"))
        assert "less than the pyranometer's readings imply" in site.fault


@pytest.mark.parametrize(("times", "words"), [(1000, "not watts"), (-1, "minus sign")])
def test_a_meter_in_watts_or_with_the_wrong_sign_is_named_and_not_used(times, words):
    site = Site(arrays=[SOUTH])
    forecast = site.live(clear_days().query("10 <= hour <= 10.1").eval("kw = @times * kw"))
    assert (words in site.fault, forecast.power.measured_kw) == (True, None)
    assert 5 < forecast.power.mean_kw[0] < 10


@pytest.mark.parametrize("pyranometer", [True, False])
@pytest.mark.parametrize("arrays", [[], [SOUTH]])
def test_wild_power_still_gives_finite_ordered_forecasts(arrays, pyranometer):
    site, rng, time_s = Site(arrays=arrays, pyranometer=pyranometer), np.random.default_rng(1), 1.776e9
    for _ in range(250):
        time = datetime.fromtimestamp(time_s := time_s + rng.choice([5, 300, 900, -50], p=[0.3, 0.3, 0.38, 0.02]), UTC)
        by_day = site.pipeline.sun.at(time.timestamp()).first_elevation_deg > 3
        readings = [Reading(time, rng.uniform(0, 300) * by_day)] if pyranometer else []
        power = PowerReading(time, rng.choice([0, -0.01, 2, 7, 1e4]), rng.random() < 0.1)
        if forecast := site.pipeline.step(time, {}, *readings, power).forecast:
            assert forecast.is_finite
            assert (np.diff([0 * forecast.lead_s, *forecast.power.quantiles_kw.values()], axis=0) >= 0).all()
