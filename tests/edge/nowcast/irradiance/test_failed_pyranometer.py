"""A pyranometer that is dim, tilted, frozen or at zero is named and left out, and real weather is not."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from edge.config import Config, load_config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.products.plant.model import PlantModel
from edge.nowcast.solar.sun import Sun, direction
from edge.offline.logs import read_log
from hal.sensors import PowerReading, Reading
from tests.skies import CLEAR, MORNING, SITE, Roof, cumulus

CONFIG = Config.model_validate({"site": SITE, "forecast": {"step_s": 60, "forecasters": []}})
PLANT = {"arrays": [{"capacity_kw": 10, "tilt_deg": 30, "azimuth_deg": 180}]}


def clear_sky(hours, step_s, start=MORNING):
    times_s = start.timestamp() + np.arange(0, 3600 * hours, step_s)
    sun = Sun(CONFIG.site).at(times_s)
    return times_s, sun, sun.ghi_clear * np.random.default_rng(0).normal(1, 0.003, len(times_s))


def lived(times_s, ghi, config=CONFIG):
    pipeline, times = Pipeline(config, Networks()), (datetime.fromtimestamp(each, UTC) for each in times_s)
    return [pipeline.step(time, {}, Reading(time, each)) for time, each in zip(times, ghi.round(1), strict=True)]


def blame(result):
    return next((problem.code for problem in result.problems if problem.part.group == "pyranometer"), None)


@pytest.mark.parametrize("gain", [0.62, 0.5, 0.25])
def test_light_as_smooth_as_a_clear_sky_and_far_below_it_is_named_until_the_sensor_is_cleaned(gain):
    times_s, _, ghi = clear_sky(2, 60)
    results = lived(times_s, np.where(np.arange(120) < 100, gain, 1) * ghi)
    assert {blame(each) for each in results[35:100]} == {"dim"}
    assert all(each.alert and not each.forecast for each in results[35:100])
    assert (blame(results[102]), results[102].forecast.source, results[-1].alert) == (None, "pyranometer", None)


@pytest.mark.parametrize("month", [6, 12])
@pytest.mark.parametrize("depth", [0.1, 0.3, 0.6])
def test_haze_and_smoke_are_not_blamed_on_the_sensor(depth, month):
    times_s, sun, ghi = clear_sky(16, 120, MORNING.replace(month=month, hour=4))
    air_mass = 1 / np.maximum(sun.direction[:, 2], 0.1)
    assert not any(map(blame, lived(times_s, ghi * np.exp(-depth * air_mass**0.8))))


@pytest.mark.parametrize(
    ("tilt_deg", "azimuth_deg", "month"), [(10, 90, 6), (10, 250, 10), (30, 180, 10), (30, 180, 6)]
)
def test_a_tilt_is_named_within_a_clear_day_and_forgotten_once_the_sensor_is_levelled(tilt_deg, azimuth_deg, month):
    times_s, sun, ghi = clear_sky(72, 300, MORNING.replace(month=month, hour=0))
    beam = np.maximum(sun.direction @ direction(tilt_deg, azimuth_deg), 0) / np.maximum(sun.direction[:, 2], 0.1)
    is_tilted = times_s < times_s[0] + 2 * 86_400
    results = lived(times_s, ghi * np.where(is_tilted, 1 + sun.beam_share * (beam - 1), 1))
    by_day = sun.elevation_deg > 20
    second_day = np.flatnonzero(by_day & is_tilted & (times_s > times_s[0] + 86_400))
    assert {blame(results[n]) for n in second_day} == {"tilted"}
    assert not any(blame(results[n]) for n in np.flatnonzero(by_day & ~is_tilted)[12:])


@pytest.mark.parametrize(
    ("value", "step_s", "check", "within_s"), [(0, 5, "dark", 35), (None, 5, "stuck", 305), (None, 60, "stuck", 600)]
)
def test_a_sensor_that_fails_to_a_constant_near_noon_is_soon_named(value, step_s, check, within_s):
    times_s, _, ghi = clear_sky(0.7, step_s, MORNING + timedelta(hours=1))
    failed = 1200 // step_s
    ghi[failed:] = ghi[failed] if value is None else value
    results = lived(times_s, ghi)
    assert not any(map(blame, results[:failed]))
    assert {blame(each) for each in results[failed + within_s // step_s :]} == {check}


@pytest.mark.parametrize("weather", [CLEAR, cumulus(0.12)], ids=["clear", "broken"])
def test_a_camera_that_sees_the_sun_exposes_a_dim_sensor_and_is_not_blamed(weather):
    roof, shaded, results = Roof(weather), [], []
    pipeline = roof.pipeline()
    for time_s in range(0, 1500, 20):
        time, frames, reading = roof.moment(time_s)
        results.append(pipeline.step(time, frames, Reading(time, 0.5 * reading.ghi)))
        shaded.append(reading.ghi < 0.5 * roof.sun.at(time.timestamp()).ghi_clear[0])
    assert (blame(results[-1]), results[-1].forecast.mode) == ("dim", "camera")
    assert {each.cameras.image.flag for each in results} == {"good"}
    assert all(each.alert for each, in_shade in zip(results, shaded, strict=True) if in_shade)


@pytest.mark.parametrize("gain", [None, 0, 0.5], ids=["silent", "zero", "dim"])
def test_the_meter_stands_in_for_a_failed_pyranometer_until_that_is_mended(gain):
    config = Config.model_validate({"site": SITE, "plant": PLANT})
    pipeline, plant = Pipeline(config, Networks(), metered=True), PlantModel(config.plant, np.zeros(1))
    times_s, _, ghi = clear_sky(0.75, 10)
    results = []
    for n, time_s in enumerate(times_s.tolist()):
        time, index = datetime.fromtimestamp(time_s, UTC), 0.3 if 150 <= n < 180 else 1.0
        readings = [PowerReading(time, float(plant.kw(time_s, np.array([index]), pipeline.sun.at(time_s))[0]))]
        if (factor := gain if 30 <= n < 240 else 1) is not None:
            readings.insert(0, Reading(time, factor * index * ghi[n]))
        results.append(pipeline.step(time, {}, *readings))
    assert {each.forecast.source for each in results[65:240]} == {"plant"}
    assert [bool(results[n].alert) for n in (149, 150, 179)] == [False, True, True]
    assert results[149].forecast.ghi[0] == pytest.approx(ghi[149], rel=0.05)
    assert (results[-1].forecast.source, results[-1].problems) == ("pyranometer", ())


@pytest.mark.parametrize("gain", [0.62, 0.4, 0.25])
def test_with_a_dim_sensor_the_alert_is_on_in_the_real_shade_of_a_measured_day(data, gain):
    site = load_config(data / "irradiance/long-island/site.toml").site
    log = read_log(data / "irradiance/long-island/ghi.csv.gz", site.zone)
    rows = (abs(log.time_s - datetime(2018, 9, 15, 17, tzinfo=UTC).timestamp()) < 8 * 3600) & (log.time_s % 10 == 0)
    times_s, ghi, sun = log.time_s[rows], log.ghi[rows], Sun(site).at(log.time_s[rows])
    is_on = np.array(
        [bool(each.alert) for each in lived(times_s, gain * ghi, CONFIG.model_copy(update={"site": site}))]
    )
    assert is_on[(ghi < 0.5 * sun.ghi_clear) & (sun.elevation_deg > 10)].mean() >= 0.97
