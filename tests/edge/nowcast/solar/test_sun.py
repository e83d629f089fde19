from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pvlib
import pytest

from edge.config.sections import Site
from edge.nowcast.solar.almanac import Almanac, rough_sun_height
from edge.nowcast.solar.sun import Sun, posix_s

SUN = Sun(Site(latitude=39.742476, longitude=-105.1786, altitude_m=1830))


def test_the_sun_stands_where_the_nrel_reference_puts_it():
    sun = SUN.at(posix_s(datetime.fromisoformat("2003-10-17T12:30:30-07:00")))
    assert 90 - sun.elevation_deg[0] == pytest.approx(50.11162, abs=0.005)
    assert sun.azimuth_deg[0] == pytest.approx(194.34024, abs=0.005)


def test_the_table_agrees_with_pvlib_across_midnight_utc():
    times = pd.date_range("2026-06-01T22:00:07Z", periods=200, freq="61s")
    expected = pvlib.location.Location(39.742476, -105.1786, altitude=1830).get_clearsky(times)["ghi"]
    assert np.allclose(SUN.at(np.array([time.timestamp() for time in times])).ghi_clear, expected, atol=1)


@pytest.mark.parametrize("seed", range(12))
def test_the_almanac_is_pvlibs_at_any_place_and_season(seed):
    rng = np.random.default_rng(seed)
    place = (90.0, -180.0) if seed == 1 else (rng.uniform(-70, 70), rng.uniform(-180, 180))
    altitude_m, time_s = (
        rng.uniform(-100, 4000) if seed % 2 else None,
        np.sort(rng.uniform(1.7e9, 1.8e9, 500)).round(),
    )
    location, times = pvlib.location.Location(*place, altitude=altitude_m), pd.to_datetime(time_s, unit="s", utc=True)
    almanac = Almanac(Site(latitude=place[0], longitude=place[1], altitude_m=altitude_m))
    position, clear = almanac.position(time_s), location.get_clearsky(times)
    assert np.allclose(position, location.get_solarposition(times)[["apparent_zenith", "azimuth"]].T, atol=1e-5)
    assert np.allclose(almanac.clear_sky(time_s, position[0]), [clear["ghi"], clear["ghi"] - clear["dhi"]], atol=0.01)


@pytest.mark.parametrize("instant", ["2026-01-10T20:00Z", "2026-03-08T09:59Z", "2026-03-08T18:00Z"])
def test_one_instant_gives_one_answer_in_every_zone(instant):
    time = datetime.fromisoformat(instant)
    zones = UTC, ZoneInfo("Pacific/Tongatapu"), ZoneInfo("America/Los_Angeles")
    paths = [SUN.at(posix_s(time.astimezone(zone))) for zone in zones]
    assert len({(*path.direction[0], path.ghi_clear[0]) for path in paths}) == 1


def test_a_time_without_a_zone_is_refused():
    with pytest.raises(ValueError, match="no time zone"):
        posix_s(datetime.fromisoformat("2026-06-01T12:00"))


def test_the_rough_height_agrees_with_the_exact_one_by_day():
    random = np.random.default_rng(0)
    for latitude, longitude in random.uniform((-80, -180), (80, 180), (5, 2)):
        time_s = random.uniform(1e9, 2.2e9) + np.arange(0, 86_400, 1800.0)
        exact = Sun(Site(latitude=latitude, longitude=longitude, altitude_m=0)).at(time_s).direction[:, 2]
        assert np.maximum(rough_sun_height(time_s, latitude, longitude), 0.1) == pytest.approx(
            np.maximum(exact, 0.1), abs=0.004
        )


def test_times_in_any_order_and_on_any_days_get_what_each_gets_alone():
    midnights_s = 86_400.0 * np.arange(20_000, 20_003)
    time_s = np.random.default_rng(0).permutation([*midnights_s, *np.linspace(midnights_s[0], midnights_s[-1], 40) - 1])
    alone = [SUN.at(each) for each in time_s.tolist()]
    assert SUN.at(time_s).direction.tolist() == [each.direction[0].tolist() for each in alone]
    assert SUN.at(time_s).ghi_clear.tolist() == [each.ghi_clear[0] for each in alone]


def test_a_sun_keeps_to_its_own_site_when_another_is_asked_about():
    noon_s = posix_s(datetime.fromisoformat("2026-03-20T12:00Z"))
    here, opposite = (Sun(Site(latitude=0, longitude=longitude, altitude_m=0)) for longitude in (0, 180))
    assert [round(sun.at(noon_s).first_elevation_deg) for sun in (here, opposite)] == [88, -88]
