"""The floor and the intervals in files: `replay --every`, `export`, and the case that `score` makes."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from edge.cli import main
from edge.config import load_config
from edge.nowcast.solar.sun import Sun
from edge.offline.report.summary import findings
from tests.skies import MORNING

SITE = """
[site]
latitude = 40
longitude = 0
timezone = "Europe/Madrid"
[[plant.arrays]]
capacity_kw = 500
tilt_deg = 0
azimuth_deg = 180
[diesel]
load_kw = 400
generator_kw = 100
"""


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Two clear hours, and then an hour in which the sun comes and goes."""
    folder = tmp_path_factory.mktemp("day")
    (folder / "site.toml").write_text(SITE)
    rng, time_s = np.random.default_rng(0), MORNING.timestamp() + np.arange(0, 3 * 3600, 10)
    index = np.append(np.ones(720), rng.choice([0.3, 1], 60).repeat(6)) * rng.normal(1, 0.002, len(time_s))
    ghi = index * Sun(load_config(folder / "site.toml").site).at(time_s).ghi_clear
    pd.DataFrame({"time": pd.to_datetime(time_s, unit="s", utc=True), "ghi": ghi}).to_csv(
        folder / "ghi.csv", index=False
    )
    for name, flags in ("all", []), ("few", ["--every", "60"]):
        assert main(["replay", *given(folder), "--out", str(folder / name), *flags]) == 0
    return folder


def given(folder):
    return ["--irradiance", str(folder / "ghi.csv"), "--config", str(folder / "site.toml")]


def test_fewer_forecasts_are_the_same_forecasts(day):
    assert (day / "few").read_text().splitlines() == (day / "all").read_text().splitlines()[::6]


@pytest.mark.parametrize(("ahead_s", "issued"), [(0, "10:59:00"), (300, "10:55:00")])
def test_export_sets_each_intervals_last_forecast_beside_the_measured_mean(day, sunward, ahead_s, issued):
    table = pd.read_csv(io.StringIO(sunward("export", day / "few", *given(day), "--ahead", ahead_s).out))
    row = table.set_index("start").loc["2026-06-01T11:00:00Z"]
    assert (row.start_local, row.end, row.issued) == (
        "2026-06-01 13:00:00+02:00",
        "2026-06-01T11:05:00Z",
        f"2026-06-01T{issued}Z",
    )
    assert row.measured_ghi == pytest.approx(pd.read_csv(day / "ghi.csv").ghi[360:390].mean(), abs=0.1)
    assert row.ghi == pytest.approx(row.measured_ghi, rel=0.05)
    assert row.available_kw_p05 <= row.available_kw <= row.available_kw_p95
    assert np.isnan(table.measured_ghi.iloc[-1])


def test_export_does_not_write_over_its_input(day, refusal):
    assert "ghi.csv" in refusal("export", day / "few", *given(day), "--out", day / "ghi.csv")


def scored_with_floor(day, sunward, tmp_path, floor_ghi, **fields):
    messages = [json.loads(line) | fields for line in (day / "all").read_text().splitlines()]
    for message in messages:
        message["dispatch"]["floor_ghi"] = floor_ghi
        del message["floor_ghi_by_risk"]
    (tmp_path / "f").write_text("\n".join(map(json.dumps, messages)))
    return json.loads(sunward("score", tmp_path / "f", *given(day), "--json").out)["floor"]


def test_a_floor_of_zero_is_never_short_and_runs_every_generator(day, sunward, tmp_path):
    floor = scored_with_floor(day, sunward, tmp_path, 0)
    assert [floor[key] for key in ("short", "reserve", "starts", "unserved_kwh")] == [0, 1, 0, 0]
    assert floor["litres"] > 3 * 400 * (0.08 + 0.3 * 0.25)
    assert "loses to the rule" in next(findings({"floor": floor}, []))


def test_a_floor_that_holds_no_reserve_leaves_load_unserved(day, sunward, tmp_path):
    floor = scored_with_floor(day, sunward, tmp_path, 2000)
    assert floor["reserve"] == 0
    assert floor["worst_depth"] > 600
    assert floor["unserved_kwh"] > 5


def test_forecasts_with_a_camera_are_set_beside_the_sensor_alone(day, sunward, tmp_path):
    own = json.loads(sunward("score", day / "all", *given(day), "--json").out)["floor"]
    floor = scored_with_floor(day, sunward, tmp_path, 0, mode="camera+sensor")
    (alone,) = (row for row in floor["by_risk"] if (row["policy"], row["risk"]) == ("sensor_alone", 0.01))
    assert alone["gain"] == pytest.approx(own["gain"], abs=0.01)
    assert {row["risk"] for row in own["by_risk"]} == {0.005, 0.01, 0.05, 0.2}


def test_the_table_and_the_report_give_the_verdict_and_the_fuel(day, sunward, tmp_path):
    text = sunward("score", day / "few", *given(day), "--report", tmp_path / "r.html").out
    for each in text, (tmp_path / "r.html").read_text():
        assert "the rule with no forecast. It held" in each
        assert "It burns" in each
        assert "nserved kWh" in each
