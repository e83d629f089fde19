"""The alert of a whole unit: it is on unless there is reason to believe in sunshine, and it expires."""

from datetime import datetime, timedelta

import pytest

from hal.errors import DeviceError
from tests.edge.unit.rig import NOON


def alerts(unit, cycles):
    """The alert in each of the next cycles. `drop.held` must agree with it."""
    seen = []
    for _ in range(cycles):
        forecasts = len(unit.sent["forecast"])
        unit.cycle()
        assert all(forecast["drop"]["held"] == unit.alert for forecast in unit.sent["forecast"][forecasts:])
        seen.append(unit.alert)
    return seen


def test_a_restart_during_which_the_sun_went_in_raises_the_alert(start, tmp_path):
    sunny = start(tmp_path, camera=False)
    assert alerts(sunny, 3) == [False] * 3
    shaded = start(tmp_path, camera=False, start=sunny.clock.time)
    shaded.pyranometer.ghi = 250.0
    assert all(alerts(shaded, 60))


@pytest.mark.parametrize("step_s", [3, -3])
def test_a_step_of_the_clock_at_the_fall_does_not_hide_it(start, step_s):
    (unit := start(camera=False)).cycle(3)
    unit.clock.step(seconds=step_s)
    unit.pyranometer.ghi = 250.0
    assert all(alerts(unit, 60))


def test_a_morning_that_is_overcast_from_dawn_raises_it_once_the_sun_is_above_ten_degrees(start):
    unit = start(start=NOON.replace(hour=4), camera=False, unit={"cycle_s": 120})
    unit.pyranometer.ghi = lambda: unit.clear() * (0.2 + 0.02 * (unit.pyranometer.asked % 5))
    for _ in range(80):
        is_high = unit.pipeline.sun.at(unit.clock.time.timestamp()).first_elevation_deg > 10
        assert alerts(unit, 1) == [is_high]
    assert is_high


@pytest.mark.parametrize("on_no_forecast", [True, False])
def test_when_the_only_instrument_dies_it_is_not_valid_and_is_on_unless_that_is_unwanted(start, on_no_forecast):
    unit = start(camera=False, alert={} if on_no_forecast else {"on_no_forecast": False})
    unit.cycle(3)
    unit.pyranometer.error = DeviceError("no answer")
    unit.cycle(7)
    assert (unit.alert, unit.sent["alert"][-1]["valid"]) == (on_no_forecast, False)
    critical, *_ = unit.sent["status"][-1]["problems"]
    assert (critical["severity"], "pyranometer: no answer" in critical["text"]) == ("critical", True)


def test_a_new_unit_with_no_forecast_replaces_whatever_alert_the_broker_holds(start):
    unit = start(camera=False, alert={"on_no_forecast": False})
    unit.pyranometer.error = DeviceError("no answer")
    assert alerts(unit, 1) == [unit.service.local_servers.latest_cycle.read().alert] == [False]


def test_without_a_time_server_it_is_on_while_there_is_light_and_a_dark_sensor_ends_it(start, tmp_path):
    first = start(tmp_path, camera=False)
    first.pyranometer.ghi = 250.0
    first.cycle()
    unit = start(tmp_path, camera=False, start=NOON - timedelta(days=40))
    unit.clock.synchronised = False
    assert all(alerts(unit, 60))
    unit.pyranometer.ghi = -1.0
    assert alerts(unit, 14) == [True] * 11 + [False] * 3


@pytest.mark.parametrize(("away_s", "running_s"), [(40, 1060), (2000, 60), (86_400, 0)])
def test_a_restart_keeps_the_least_running_time_and_a_stored_alert_has_an_age(start, tmp_path, away_s, running_s):
    tables = {"camera": False, "alert": {"least_run_s": 1200}, "unit": {"cycle_s": 20}}
    first = start(tmp_path, **tables)
    first.pyranometer.ghi = 250.0
    first.cycle(5)
    unit = start(tmp_path, start=first.clock.time + timedelta(seconds=away_s), **tables)
    unit.pyranometer.ghi = unit.clear
    assert 20 * sum(alerts(unit, 60)) == running_s


@pytest.mark.parametrize("step_s", [3000, -3000])
def test_a_step_of_the_clock_neither_shortens_nor_lengthens_the_run(start, step_s):
    unit = start(camera=False)
    unit.pyranometer.ghi = 250.0
    unit.cycle()
    unit.clock.step(seconds=step_s)
    unit.pyranometer.ghi = unit.clear
    assert 5 * sum(alerts(unit, 50)) == 180


@pytest.mark.parametrize("interval_s", [0, 300])
def test_it_is_renewed_before_half_its_life_is_over_and_keeps_the_time_of_its_last_change(start, interval_s):
    unit = start(camera=False, mqtt={"interval_s": interval_s})
    unit.pyranometer.ghi = unit.clear
    for _ in range(130):
        unit.cycle()
        left_s = (datetime.fromisoformat(unit.sent["alert"][-1]["expires"]) - unit.clock.time).total_seconds()
        assert 15 + interval_s / 2 < left_s <= 30 + interval_s
    assert {(each["time"], each["valid"]) for each in unit.sent["alert"]} == {("2026-06-01T12:00:00Z", True)}
    assert len(unit.sent["alert"]) == (6 if interval_s else 65)


@pytest.mark.parametrize("late_s", [35, 850])
def test_readings_that_come_too_late_are_named_as_the_cause_of_no_forecast(start, late_s):
    unit = start(camera=False)
    unit.pyranometer.late_s = late_s
    unit.cycle(3)
    assert (unit.codes, unit.alert) == ({"forecast": "blind", "pyranometer": "late"}, True)
    unit.pyranometer.late_s = 0
    unit.cycle()
    assert unit.codes == {}
