"""A released unit's journal keeps its rows, delivers what was waiting, and takes more."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest

from edge.unit.store.journal import Journal, Tally
from hal.sensors import Reading
from tests.edge.unit.rig import query
from tests.released.conftest import LATER

COLUMNS = {
    "readings": "serial, time_ms, ghi, temperature_c, doubt",
    "events": "serial, time_ms, part, cause",
    "scores": "day, lead_s, cases, squared_error, squared_error_persistence, covered90, skill",
    "delivery": "serial",
}


def tables(config):
    with closing(sqlite3.connect(config.unit.state_dir / "journal.sqlite")) as base:
        return {
            table: base.execute(f"SELECT {columns} FROM {table} ORDER BY rowid").fetchall()
            for table, columns in COLUMNS.items()
        }


def opened(config):
    return closing(Journal(config.unit.state_dir, config.store.max_mb))


def test_the_readings_that_waited_for_the_broker_are_delivered(config):
    old = tables(config)
    ((delivered,),) = old["delivery"]
    waiting = [
        (serial, Reading(datetime.fromtimestamp(time_ms / 1000, UTC), ghi, temperature_c))
        for serial, time_ms, ghi, temperature_c, doubt in old["readings"]
        if serial > delivered and not doubt
    ]
    assert 0 < len(waiting) < len(old["readings"])
    with opened(config) as journal:
        assert journal.undelivered(1000) == waiting
    assert (journal.write_error, journal.take_set_aside()) == (None, None)
    assert tables(config) == old


def test_new_rows_join_the_old(config):
    old = tables(config)
    later = datetime.fromtimestamp(old["readings"][-1][1] / 1000, UTC) + timedelta(minutes=1)
    day, lead_s, cases, squared, persisted, covered, _ = old["scores"][0]
    with opened(config) as journal:
        journal.add_reading(Reading(later, 512.0))
        journal.add_event(later, "service", "started")
        journal.add_scores(date.fromisoformat(day), [Tally(lead_s, 1, 4, 9, 1)])
    assert (journal.write_error, journal.take_set_aside()) == (None, None)
    new = tables(config)
    assert (new["readings"][:-1], new["events"][:-1]) == (old["readings"], old["events"])
    assert new["scores"][0][2:6] == pytest.approx((cases + 1, squared + 4, persisted + 9, covered + 1), rel=1e-12)
    assert new["scores"][1:] == old["scores"][1:]


@pytest.mark.parametrize("released", LATER, ids=lambda folder: folder.name)
def test_past_forecasts_and_readings_that_wait_for_the_clock_are_kept(released, tmp_path):
    shutil.copy(released / "state" / "journal.sqlite", tmp_path)
    forecasts = query(tmp_path, "SELECT time_ms, ghi, message FROM forecasts")
    undated = query(tmp_path, "SELECT boot, steady_s, ghi FROM undated")
    assert min(len(forecasts), len(undated)) > 0
    with closing(Journal(tmp_path, 10)) as journal:
        assert [(boot, steady_s, reading.ghi) for boot, steady_s, reading in journal.take_undated(100)] == undated
    assert query(tmp_path, "SELECT time_ms, ghi, message FROM forecasts") == forecasts
