"""The record of a unit's own forecasts: on the page, as CSV, and for `score`."""

import csv
import json
import math
import re
from datetime import timedelta

import pytest
import tomlkit

from edge.cli import main
from edge.unit.store.journal import Journal
from hal.sensors import PowerReading, Reading, SilenceError
from tests.edge.unit.rig import NOON, Unit, query

SITE = {"latitude": 40, "longitude": 0, "altitude_m": 0, "timezone": "Europe/Madrid"}
PLANT = {"arrays": [{"capacity_kw": 10, "tilt_deg": 0, "azimuth_deg": 180}], "meter": {"kind": "mqtt", "topic": "pv"}}


def ghi_at(time):
    if time.minute == 13:  # Deeper than the floor allows for.
        return 30.0
    return 900 - 600 * (time.minute % 10 >= 7) + 9 * math.sin(time.timestamp())


class Meter:
    def __init__(self, clock):
        self._clock = clock

    def read(self):
        if not 6 <= self._clock.now().hour < 18:
            raise SilenceError("asleep")
        return PowerReading(self._clock.now(), ghi_at(self._clock.now()) / 120)

    def close(self):
        pass


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    """Three quarters of an hour on each of two days, with an outage of ten minutes."""
    folder = tmp_path_factory.mktemp("state")
    unit = Unit(folder, camera=False, meter=Meter, site=SITE, plant=PLANT, unit={"cycle_s": 15}, page={"port": 0})
    unit.pyranometer.ghi = lambda: ghi_at(unit.clock.now())
    for day in range(2):
        unit.clock.time = NOON + timedelta(days=day)
        unit.cycle(100)
        unit.clock.time += timedelta(minutes=10)
        unit.cycle(80)
    yield unit, folder
    unit.service.close()


def test_a_day_is_offered_as_csv_with_about_a_row_a_minute(lived):
    unit, _ = lived
    client = unit.service.local_servers.page.app.test_client()
    rows = list(csv.DictReader(client.get("/history.csv?day=2026-06-01").text.splitlines()))
    sent = {message["issued"]: message for message in unit.sent["forecast"]}
    assert 45 <= len(rows) < 60
    for row in rows:
        message = sent[row["time"]]
        assert row["local_time"] == f"2026-06-01 14{row['time'][13:19]}+02:00"
        assert float(row["floor_kw"]) == message["dispatch"]["floor_kw"]
        assert float(row["forecast_ghi_300s"]) == message["ghi"][message["lead_s"].index(300)]
        assert (float(row["measured_kw"]), row["alert"] == "1") == (message["measured_kw"], message["drop"]["held"])
    assert [client.get(f"/history.csv?day={day}").status_code for day in ("x';--", "0001-01-01", "2020-01-01")][
        ::2
    ] == [400, 200]


def test_the_page_draws_earlier_days(lived, tab):
    from tests.browser import expect

    tab.set_viewport_size({"width": 360, "height": 800})
    tab.goto(f"http://127.0.0.1:{lived[0].service.local_servers.listeners.servers['page'].port}/")
    tab.get_by_text("Earlier days").click()
    expect(tab.get_by_label("Day", exact=True)).to_have_value("2026-06-02")
    tab.get_by_label("Day", exact=True).press_sequentially("06012026", delay=60)
    expect(tab.locator("#download")).to_have_attribute("href", "history.csv?day=2026-06-01")
    expect(tab.locator("#irradiance .chart")).to_contain_text("14:00")
    expect(tab.locator("#findings")).to_contain_text(re.compile(r"before \d of 5 sharp falls.*Europe/Madrid"))
    assert tab.locator("#irradiance path.measured").get_attribute("d").count("M") == 2
    for kind in "alert", "floor", "short":
        assert tab.locator(f"#power path.{kind}").get_attribute("d")
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    tab.screenshot(path=lived[1] / "history.png", full_page=True)

    tab.get_by_label("Zoom in").click()
    tab.reload()
    expect(tab.get_by_label("Day", exact=True)).to_have_value("2026-06-01")
    expect(tab.locator("#irradiance .chart")).to_contain_text("14:30")
    expect(tab.locator("#irradiance .chart")).not_to_contain_text("14:00")
    tab.route("**/history.json*", lambda route: route.abort())
    tab.get_by_label("Day", exact=True).fill("2026-06-02")
    expect(tab.locator("#findings")).to_have_text("The unit does not answer.")
    assert not any(tab.locator(name).is_visible() for name in ("#irradiance", "#download"))


def test_score_grades_a_running_unit_from_its_state_folder(lived, tmp_path, capsys):
    unit, folder = lived
    (config := tmp_path / "unit.toml").write_text(tomlkit.dumps({"site": SITE, "plant": PLANT}))
    (tmp_path / "all.jsonl").write_text("".join(json.dumps(message) + "\n" for message in unit.sent["forecast"]))
    (tmp_path / "ghi.csv").write_text(
        "time,ghi\n" + "".join(f"{m['time']},{m['ghi']}\n" for m in unit.sent["measurement"])
    )
    scores = []
    for arguments in [folder], [tmp_path / "all.jsonl", "--irradiance", tmp_path / "ghi.csv"]:
        assert main(["score", *map(str, arguments), "--config", str(config), "--json"]) == 0
        scores.append(json.loads(capsys.readouterr().out))
    assert scores[0]["short_skill"] == pytest.approx(scores[1]["short_skill"], abs=0.05)
    assert scores[0]["standby"]["warned"] == scores[1]["standby"]["warned"]
    assert scores[0]["power"]["leads"]["60"]["cases"] > 60
    assert main(["score", str(tmp_path), "--config", str(config)]) == 2
    assert "holds no journal.sqlite" in capsys.readouterr().err


def test_a_meter_that_sleeps_at_night_is_a_fault_only_by_day(start):
    for hours, is_fault in (11, False), (6.01, True):
        unit = start(camera=False, meter=Meter, plant=PLANT, start=NOON + timedelta(hours=hours))
        unit.pyranometer.ghi = 100.0 * is_fault
        unit.cycle(2)
        assert ("meter" in unit.faults) == is_fault


@pytest.mark.parametrize("with_readings", [True, False])
def test_the_record_stays_within_the_stores_limit(tmp_path, with_readings):
    journal = Journal(tmp_path, 0.2)
    for minute in range(1000):
        time = NOON + timedelta(minutes=minute)
        for second in range(0, 60 * with_readings, 5):
            journal.add_reading(Reading(time + timedelta(seconds=second), 500.0))
        journal.add_forecast(time.timestamp(), 500.0, "x" * 700)
        if minute % 5 == 4:
            journal.commit()
    journal.close()
    assert (tmp_path / "journal.sqlite").stat().st_size < 0.25e6
    assert query(tmp_path, "SELECT max(time_ms) / 1000, count(*) > 50 FROM forecasts") == [(time.timestamp(), 1)]


def test_a_unit_with_only_a_meter_is_scored_from_its_state_folder(start, tmp_path, capsys):
    tables = {"site": SITE, "plant": PLANT, "pyranometer": {"kind": "none"}}
    unit = start(tmp_path, camera=False, meter=Meter, unit={"cycle_s": 60}, **tables)
    unit.pyranometer.error = SilenceError("there is none")
    unit.cycle(70)
    (config := tmp_path / "unit.toml").write_text(tomlkit.dumps(tables))
    assert main(["score", str(tmp_path), "--config", str(config)]) == 0
    assert "made with the plant's meter" in capsys.readouterr().out
