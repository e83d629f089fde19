from datetime import timedelta

import pytest

from hal.errors import DeviceError
from hal.sensors import ImpossibleReadingError
from tests.edge.unit.rig import NOON, query

MORNING = NOON - timedelta(hours=3)


@pytest.fixture
def unit(start, tmp_path):
    return start(tmp_path, start=MORNING, camera=False, unit={"cycle_s": 120})


@pytest.mark.parametrize(("ghi", "check", "believed"), [(0.0, "dark", 1), (612.0, "stuck", 6)])
def test_a_stuck_reading_is_journalled_but_not_published_until_it_moves(unit, tmp_path, ghi, check, believed):
    unit.pyranometer.ghi = ghi
    unit.cycle(15)
    assert unit.codes == {"forecast": "blind", "pyranometer": check}
    assert (len(unit.sent["measurement"]), unit.sent["status"][-1]["mode"]) == (believed, None)
    assert query(tmp_path, "SELECT doubt FROM readings") == [(None,)] * believed + [(check,)] * (15 - believed)
    unit.pyranometer.ghi = ghi + 7
    unit.cycle()
    assert (unit.faults, unit.sent["measurement"][-1]["ghi"]) == ({}, ghi + 7)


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
    assert max(message["issued"] for message in unit.sent["forecast"]) < "2026-06-01T06"


def test_after_a_lamp_at_night_the_day_is_forecast(start):
    unit = start(start=NOON - timedelta(hours=11), camera=False, unit={"cycle_s": 180})
    unit.pyranometer.ghi = lambda: 60.0 + unit.pyranometer.asked % 2
    unit.cycle(6)
    unit.pyranometer.ghi = unit.clear
    unit.cycle(200)
    assert (len(unit.sent["forecast"]), unit.faults) == (200, {})


def test_ten_times_too_much_is_named_and_then_no_reading_is_believed(unit):
    for _ in range(12):
        unit.pyranometer.error = ImpossibleReadingError(10 * unit.clear())
        unit.cycle()
    assert "ten times too high" in unit.faults["scale"]
    unit.pyranometer.error, unit.pyranometer.ghi = None, lambda: 1.1 * unit.clear()  # A dark cloud, ten times over.
    unit.cycle(5)
    assert "measurement" not in unit.sent


def test_a_missed_reply_during_a_wrong_scale_is_forgotten_when_the_sensor_answers(unit):
    unit.pyranometer.ghi = lambda: 3 * unit.clear()
    unit.cycle(8)
    unit.pyranometer.error = DeviceError("no answer")
    unit.cycle()
    assert unit.codes["pyranometer"] == "silent"
    unit.pyranometer.error = None
    unit.cycle()
    assert unit.codes == {"forecast": "blind", "scale": "scale"}


def test_an_empty_register_leaves_no_doubt_behind(unit):
    unit.pyranometer.error = ImpossibleReadingError(6553.5)
    unit.cycle(12)
    unit.pyranometer.error, unit.pyranometer.ghi = None, unit.clear
    unit.cycle()
    assert (unit.faults, len(unit.sent["measurement"])) == ({}, 1)


def test_a_tenth_of_a_clear_sky_is_named_as_a_wrong_scale_until_sunshine_lifts_it(unit):
    unit.pyranometer.ghi = lambda: unit.clear() / 10
    unit.cycle(62)
    assert "a tenth" in unit.faults["scale"]
    assert unit.codes["pyranometer"] == "dim"
    unit.pyranometer.ghi = unit.clear
    unit.cycle()
    assert unit.faults == {}


def test_the_status_carries_the_configurations_warnings(start):
    (unit := start(page={"password": "short", "enabled": False})).cycle()
    (warning,) = unit.sent["status"][-1]["warnings"]
    assert "could be guessed" in warning
