from datetime import timedelta

import numpy as np
import pytest

from edge.config import load_config
from edge.config.sections import Site
from edge.service.doubts import Doubts
from edge.sky.sun import Sun
from hal.pyranometer import ImpossibleReadingError
from hal.pyranometer.logfile import read_log
from tests.edge.service.rig import NOON, query

MORNING = NOON - timedelta(hours=3)


@pytest.fixture
def unit(start, tmp_path):
    unit = start(tmp_path, start=MORNING, camera=False, unit={"cycle_s": 120})
    unit.clear = lambda: float(unit.pipeline.sun.at(unit.clock.time.timestamp()).ghi_clear[0])
    return unit


@pytest.mark.parametrize("ghi", [0.0, 612.0])
def test_a_stuck_reading_is_journalled_but_not_published_until_it_moves(unit, tmp_path, ghi):
    unit.pyranometer.ghi = ghi
    unit.cycle(15)
    assert "stopped changing" in unit.faults["pyranometer"]
    assert (len(unit.sent["measurement"]), unit.sent["status"][-1]["mode"]) == (6, None)
    assert query(tmp_path, "SELECT doubt FROM readings") == [(None,)] * 6 + [("stuck",)] * 9
    unit.pyranometer.ghi = ghi + 1
    unit.cycle()
    assert (unit.faults, unit.sent["measurement"][-1]["ghi"]) == ({}, ghi + 1)


def test_a_clear_day_in_whole_watts_is_not_stuck_at_noon():
    sun = Sun(Site(latitude=60, longitude=0, altitude_m=0))
    doubts, times_s = Doubts(sun), NOON.timestamp() + np.arange(-7200, 7200, 10)
    assert not any(map(doubts.about, times_s, sun.at(times_s).ghi_clear.round()))


def test_sunshine_at_night_is_impossible(start):
    (unit := start(start=NOON + timedelta(hours=12))).cycle()
    assert "more than the sun can give" in unit.faults["pyranometer"]
    assert "measurement" not in unit.sent


def test_ten_times_too_much_is_named_and_then_no_reading_is_believed(unit):
    for _ in range(12):
        unit.pyranometer.error = ImpossibleReadingError(10 * unit.clear())
        unit.cycle()
    assert "ten times too high" in unit.faults["scale"]
    unit.pyranometer.error, unit.pyranometer.ghi = None, lambda: 1.1 * unit.clear()  # A dark cloud, ten times over.
    unit.cycle(5)
    assert "measurement" not in unit.sent


def test_an_empty_register_leaves_no_doubt_behind(unit):
    unit.pyranometer.error = ImpossibleReadingError(6553.5)
    unit.cycle(12)
    unit.pyranometer.error, unit.pyranometer.ghi = None, unit.clear
    unit.cycle()
    assert (unit.faults, len(unit.sent["measurement"])) == ({}, 1)


def test_a_tenth_of_a_clear_sky_is_a_warning_that_sunshine_lifts(unit):
    unit.pyranometer.ghi = lambda: unit.clear() / 10
    unit.cycle(62)
    assert "a tenth" in unit.faults["scale"]
    assert len(unit.sent["measurement"]) == 62
    unit.pyranometer.ghi = unit.clear
    unit.cycle()
    assert unit.faults == {}


def test_a_real_cloudy_fortnight_is_doubted_only_at_the_wrong_scale(data):
    config = load_config(data / "irradiance/lyngby/site.toml")
    log, sun = read_log(next((data / "irradiance/lyngby").glob("*.csv*")), config.site.zone), Sun(config.site)
    chosen = np.flatnonzero(abs(log.time_s - 1_459_468_800) < 7 * 86_400)[::2]
    chosen = chosen[sun.at(log.time_s[chosen]).elevation_deg > 15]
    for scale, least, most in (1, 0, 0.001), (0.1, 0.6, 1), (10, 0.8, 1):
        doubts = Doubts(sun)
        doubted = [bool(doubts.about(log.time_s[i], round(scale * log.ghi[i], 1)) or doubts.too_low) for i in chosen]
        assert least <= np.mean(doubted) <= most
