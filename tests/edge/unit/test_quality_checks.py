from datetime import timedelta

import pytest

from hal.sensors import ImpossibleReadingError
from tests.edge.unit.rig import NOON, query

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


def test_sunshine_at_night_is_a_fault_and_no_night_is_forecast(start):
    (unit := start(start=NOON + timedelta(hours=12))).cycle()
    assert "sunshine when the sun should be down" in unit.faults["pyranometer"]
    assert not {"measurement", "forecast"} & unit.sent.keys()
    unit.pyranometer.ghi = 0.0  # It was only a lamp.
    unit.cycle()
    assert ("pyranometer" in unit.faults, unit.sent["forecast"][-1]["mode"]) == (False, "night")


def test_after_lasting_sunshine_at_night_the_dark_noon_that_follows_is_not_forecast(start):
    unit = start(start=NOON - timedelta(hours=12), camera=False, unit={"cycle_s": 240})
    unit.pyranometer.ghi = lambda: 600.0 + unit.pyranometer.asked
    unit.cycle(5)
    unit.pyranometer.ghi = 0.0
    unit.cycle(180)
    assert "check the clock, and the signs in [site]" in unit.faults["pyranometer"]
    assert "forecast" not in unit.sent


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


def test_the_status_carries_the_configurations_warnings(start):
    (unit := start(mqtt={"host": "mqtt://broker.lan"})).cycle()
    (warning,) = unit.sent["status"][-1]["warnings"]
    assert "written as a URL" in warning
