from datetime import timedelta

import pytest

from tests.edge.unit.rig import NOON, query


def test_nothing_is_forecast_by_a_stale_clock_and_its_readings_are_dated_once_the_time_is_known(start):
    unit = start(start=NOON - timedelta(days=40, hours=9))
    unit.clock.synchronised = False
    unit.cycle(2)
    assert unit.sent.keys() == {"status", "alert", "dispatch"}
    assert "trust_clock" in unit.faults["clock"]
    unit.clock.step(days=40, hours=9)
    unit.clock.synchronised = True
    unit.cycle()
    assert [message["time"][:19] for message in unit.sent["measurement"]] == [
        f"2026-06-01T12:00:{second:02}" for second in (0, 5, 10)
    ]
    assert len(unit.sent["forecast"]) == 1
    assert "clock" not in unit.faults


@pytest.mark.parametrize(
    ("boot", "doubt", "delivered"), [("first", None, ["00", "05", "10"]), ("second", "undated", ["10"])]
)
def test_readings_from_before_the_clock_was_trusted_survive_a_restart(start, tmp_path, boot, doubt, delivered):
    before = start(tmp_path, start=NOON - timedelta(days=40))
    before.clock.synchronised = False
    before.cycle(2)
    before.service.close()
    after = start(tmp_path, start=before.clock.time)
    after.clock.boot = boot
    after.clock.step(days=40)
    after.cycle()
    assert query(tmp_path, "SELECT ghi, doubt FROM readings") == [(900, doubt), (900, doubt), (900, None)]
    assert [message["time"][:19] for message in after.sent["measurement"]] == [
        f"2026-06-01T12:00:{second}" for second in delivered
    ]


@pytest.mark.parametrize("step_s", [-100, -20, 20, 3600])
def test_a_step_resets_history_and_overwrites_nothing(start, tmp_path, step_s):
    unit = start(tmp_path, archive={"max_mb": 10, "every_s": 5, "min_free_mb": 0})
    unit.pyranometer.ghi = 200.0
    unit.cycle(20)
    frames = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.jpg")}
    unit.clock.step(seconds=step_s)
    unit.pyranometer.ghi = 900.0
    unit.cycle(20)

    fresh = start(start=NOON + timedelta(seconds=100 + step_s))
    fresh.cycle()
    stepped, new = unit.sent["forecast"][20]["p_occluded"][-1], fresh.sent["forecast"][0]["p_occluded"][-1]
    assert stepped == pytest.approx(new, abs=0.015)  # What the minutes before taught of the climate is kept.
    assert [message["ghi"] for message in unit.sent["measurement"]] == [200] * 20 + [900] * 20
    assert query(tmp_path, "SELECT ghi FROM readings") == [(200,)] * 20 + [(900,)] * 20
    assert (f"the clock stepped by {step_s:+} s",) in query(tmp_path, "SELECT cause FROM events")
    assert len(frames) == 20
    assert frames == {path: path.stat().st_mtime_ns for path in frames}


def test_status_keeps_its_beat_when_the_clock_is_set_back(unit):
    unit.cycle()
    unit.clock.step(hours=-1)
    unit.cycle(12)
    assert unit.sent["status"][-1]["time"] == "2026-06-01T11:01:00Z"
