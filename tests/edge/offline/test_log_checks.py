from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

from edge.config import load_config
from edge.config.sections import Site
from edge.nowcast.solar.sun import Sun
from edge.offline.log_checks import checked
from edge.offline.logs import Log, read_log
from hal.errors import InputError

ADELAIDE = Site(latitude=-34.9, longitude=138.6, altitude_m=50)
DENVER = Site(latitude=39.7, longitude=-105.0, altitude_m=1600)
MUNICH = Site(latitude=48.1, longitude=11.6, altitude_m=500)
DAY_S = 86_400


def weather(site, days=2, month=6, seed=0):
    """Times and GHI of whole solar days, each minute. Clouds cover the sun for a third of the time."""
    midnight_s = datetime(2025, month, 10, tzinfo=UTC).timestamp() - site.longitude * 240
    time_s, random = midnight_s + np.arange(0, days * DAY_S, 60.0), np.random.default_rng(seed)
    index = np.repeat(random.choice([1.02, 0.98, 0.3], len(time_s) // 8), 8) + random.normal(0, 0.005, len(time_s))
    return time_s, Sun(site).at(time_s).ghi_clear * index


def check(time_s, ghi, site):
    return checked(Log(time_s, ghi, Counter()), site)


@pytest.mark.parametrize("site", [ADELAIDE, DENVER, MUNICH, Site(latitude=69.6, longitude=19, altitude_m=0)])
@pytest.mark.parametrize("month", [3, 6, 12])
def test_a_sound_log_is_kept_whole_and_draws_no_remark(site, month):
    time_s, ghi = weather(site, month=month, seed=month)
    log = check(time_s, ghi, site)
    assert (len(log), log.notes) == (len(ghi), ())


@pytest.mark.parametrize(
    ("site", "hours", "words"),
    [
        (DENVER, -7, "7 h behind"),
        (DENVER, 6, "6 h ahead of"),
        (MUNICH, 2, "2 h ahead of"),
        (MUNICH, -1, "1 h behind"),
        (ADELAIDE, 9.5, "9.5 h ahead of"),
    ],
)
def test_a_shifted_log_is_refused_with_the_size_of_the_shift(site, hours, words):
    time_s, ghi = weather(site)
    with pytest.raises(InputError, match=f"the log runs {words} the sun; set site.timezone"):
        check(time_s + 3600 * hours, ghi, site)


@pytest.mark.parametrize(
    ("site", "written", "words"),
    [
        (DENVER, {"longitude": 105.0}, "site.longitude seems to have the wrong sign"),
        (ADELAIDE, {"longitude": -138.6}, "site.longitude seems to have the wrong sign"),
        (MUNICH, {"latitude": -48.1}, "site.latitude seems to have the wrong sign"),
        (MUNICH, {"latitude": 11.6, "longitude": 48.1}, "seem to be swapped"),
    ],
)
def test_a_slip_in_the_coordinates_is_named(site, written, words):
    with pytest.raises(InputError, match=words):
        check(*weather(site), site.model_copy(update=written))


@pytest.mark.parametrize(
    ("factor", "words"),
    [(0.001, "give --unit kW/m2"), (2.1, r"2\.\d times what a clear sky gives"), (0.1, "have only 0.1 of what")],
)
def test_another_unit_of_measure_is_refused(factor, words):
    time_s, ghi = weather(DENVER, days=12)
    with pytest.raises(InputError, match=words):
        check(time_s, ghi * factor, DENVER)


def test_a_dark_overcast_day_is_not_taken_for_a_small_unit():
    time_s, ghi = weather(MUNICH, days=1)
    assert len(check(time_s, 0.12 * ghi, MUNICH)) == len(ghi)


def test_a_log_that_is_stuck_all_day_is_refused():
    time_s, ghi = weather(DENVER, days=1)
    by_day = ghi > 100
    with pytest.raises(InputError, match="% of its readings are stuck at one value"):
        check(time_s[by_day], np.full(by_day.sum(), 212.4), DENVER)


def test_a_stuck_hour_and_a_spike_are_left_out_and_counted():
    time_s, ghi = weather(DENVER, days=1)
    ghi[540:600], ghi[400] = 512.0, 1900.0
    log = check(time_s, ghi, DENVER)
    assert log.skipped["impossible for the sun's height"] == 1
    assert 50 <= log.skipped["stuck at one value"] <= 55
    assert len(log) == len(ghi) - log.skipped.total()
    assert "stuck" in log.notes[0]


def test_a_few_shifted_days_are_left_out_and_dated():
    time_s, ghi = weather(MUNICH, days=12)
    ghi[3 * 1440 : 4 * 1440] = np.roll(ghi[3 * 1440 : 4 * 1440], 120)
    log = check(time_s, ghi, MUNICH)
    assert log.skipped["on a shifted day"] == pytest.approx(1440, abs=1)
    assert "on 2025-06-13, the log runs 2 h ahead of the sun" in log.notes[0]


@pytest.mark.parametrize("name", ["lyngby", "sacramento", "albuquerque", "mali"])
def test_a_real_log_draws_no_complaint_but_is_refused_once_shifted(data, name):
    site = load_config(data / "irradiance" / name / "site.toml").site
    whole = read_log(next((data / "irradiance" / name).glob("ghi.csv*")), site.zone)
    time_s, ghi = whole.time_s[-60_000:-20_000], whole.ghi[-60_000:-20_000]
    time_s, ghi = (time_s, ghi) if len(ghi) else (whole.time_s, whole.ghi)
    assert check(time_s, ghi, site).notes == ()
    with pytest.raises(InputError, match="3 h behind the sun"):
        check(time_s - 3 * 3600, ghi, site)
