"""Other meters from end to end: live through a real broker and a real Modbus server, and from files."""

import json
import subprocess
import sys
import time
import tomllib
from datetime import timedelta

import numpy as np
import pytest
import tomlkit
from paho.mqtt.publish import single

from tests.brokers import HOST, Broker
from tests.edge.nowcast.products.test_metered_plant import SOUTH, clear_days
from tests.edge.outputs.contract import conforms
from tests.edge.unit.setup_page.rig import site_at_noon
from tests.hal.modbus_server import modbus_tcp_server
from tests.hal.sunspec_device import sunspec_registers
from tests.skies import SITE


def live_config(folder, broker, pyranometer, meter):
    tables = {
        "site": dict(zip(("latitude", "longitude"), site_at_noon(), strict=True)),
        "unit": {"name": "roof", "cycle_s": 1, "trust_clock": True},
        "camera": {"kind": "none"},
        "page": {"enabled": False},
        "mqtt": {"host": HOST, "port": broker.port},
        "pyranometer": pyranometer,
        "plant": {"arrays": [SOUTH | {"tilt_deg": 0}], "meter": meter},
    }
    (folder / "unit.toml").write_text(tomlkit.dumps(tables))
    return folder / "unit.toml"


def until(heard, name, wanted):
    return next(message for _ in range(100) if wanted(message := heard.next(name)))


def test_a_unit_reads_a_topic_and_a_sunspec_inverter(tmp_path):
    with (
        Broker(tmp_path) as broker,
        broker.listen() as heard,
        modbus_tcp_server(sunspec_registers({103: {"W": 4321, "W_SF": 0}})) as inverter,
    ):
        single("weather/loop", '{"sun": {"kw": 0.111}}', retain=True, hostname=HOST, port=broker.port)
        pyranometer = {"kind": "mqtt", "topic": "weather/loop", "field": "sun.kw", "scale": 1000}
        config = live_config(tmp_path, broker, pyranometer, {"kind": "sunspec", "host": inverter.port})
        with subprocess.Popen([sys.executable, "-m", "edge", "run", "--config", config]) as unit:
            try:
                assert heard.next("forecast")["irradiance_source"] == "plant"  # The retained reading is of unknown age.
                single("weather/loop", "garbage", hostname=HOST, port=broker.port)
                until(heard, "status", lambda status: "has no sun.kw" in status["faults"].get("pyranometer", ""))
                single("weather/loop", '{"sun": {"kw": 0.6}}', hostname=HOST, port=broker.port)
                assert heard.next("measurement")["ghi"] == 600
                forecast = heard.next("forecast")
                while forecast["measured_ghi"] is None:
                    forecast = heard.next("forecast")
                assert conforms("forecast", forecast)
                assert (forecast["measured_kw"], forecast["power_kw"][0]) == (4.321, 4.321)
                assert forecast["irradiance_source"] == "pyranometer"
                inverter.silent = True
                until(heard, "status", lambda status: "no valid answer" in status["faults"].get("meter", ""))
            finally:
                unit.terminate()
    assert unit.returncode == 0


def test_doctor_reads_a_gateway_and_a_meters_topic(sunward, tmp_path):
    registers = dict.fromkeys(range(10), 0) | {2: 1, 5: 612}
    with Broker(tmp_path) as broker, modbus_tcp_server(registers) as gateway:
        meter = {"kind": "mqtt", "topic": "pv", "field": "w", "scale": 0.001}
        config = live_config(tmp_path, broker, {"host": gateway.port}, meter)
        payload = {"w": 2500, "time": time.time()}
        single("pv", json.dumps(payload), retain=True, hostname=HOST, port=broker.port)
        printed = sunward("doctor", "--config", config, "--only", "pyranometer", "--only", "meter").out
    assert "612.0 W/m²" in printed
    assert "2.5 kW" in printed


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {"site": SITE, "forecast": {"step_s": 60}}
    (tmp_path / "site.toml").write_text(tomlkit.dumps(tables))
    (tmp_path / "plant.toml").write_text(tomlkit.dumps(tables | {"plant": {"arrays": [SOUTH]}}))
    return tmp_path


def write(path, header, row, rows):
    path.write_text(
        header + "\n" + "".join(row.format(t=time.isoformat(), kw=kw, w=1000 * kw) + "\n" for time, kw in rows)
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,pv_kw", "{t},{kw:.4f}"),
        ("measured_on,ac_power", "{t},{w:.1f}"),
        ("Time;DC Power (W);AC Power (W);Energy (kWh)", "{t};1;{w:.1f};77"),
        ("time,ghi,Inverter output [MW]", "{t},800,{kw:.4f}e-3"),
        ("time,value", "{t},-{kw:.4f}"),
        ("entity_id,state,last_changed", "sensor.solar_power,{w:.1f},{t}\nsensor.grid_power,-5,{t}"),
    ],
)
def test_power_is_read_from_logs_as_people_have_them(sunward, files, header, row):
    kw = clear_days().query("10 <= hour < 10.5").kw
    write(files / "pv.csv", header, row, kw.items())
    sunward("replay", "--power", "pv.csv", "--config", "plant.toml", "--out", "f.jsonl")
    measured = [json.loads(line)["measured_kw"] for line in (files / "f.jsonl").read_text().splitlines()]
    assert measured == pytest.approx(kw.tolist(), abs=0.001)


@pytest.mark.parametrize(
    ("header", "row", "hours", "words"),
    [
        ("time,east power,west power", "{t},{kw},{kw}", 0, "choose one with --power-column"),
        ("time,ghi", "{t},{w}", 0, "no column of AC power"),
        ("time,power_kw", "{t},{w}", 0, "check --power-unit"),
        ("time,power_kw", "{t},{kw}", 7, "ahead of the sun"),
    ],
)
def test_a_power_log_that_cannot_be_right_is_refused(refusal, files, header, row, hours, words):
    write(files / "pv.csv", header, row, ((time + timedelta(hours=hours), kw) for time, kw in clear_days().kw.items()))
    assert words in refusal("replay", "--power", "pv.csv", "--config", "plant.toml", "--out", "f.jsonl")


def test_replay_prints_the_fitted_arrays_and_score_grades_the_power(sunward, files):
    write(files / "pv.csv", "time,pv_kw", "{t},{kw:.3f}", clear_days(1, 120).kw.items())
    printed = sunward("replay", "--power", "pv.csv", "--config", "site.toml", "--out", "f.jsonl").err
    (array,) = tomllib.loads(printed.partition("arrays:\n")[2])["plant"]["arrays"]
    assert array["azimuth_deg"] == pytest.approx(180, abs=5)
    command = "score", "f.jsonl", "--power", "pv.csv", "--config", "site.toml"
    assert json.loads(sunward(*command, "--json").out)["power"]["leads"]["120"]["relative_mae"] < 0.03
    assert "Short skill of power" in sunward(*command).out


def test_a_log_whose_clouds_come_an_hour_after_the_pyranometers_is_refused(refusal, files):
    day = clear_days()
    shade = np.where(np.random.default_rng(0).random(len(day) // 15 + 1) < 0.4, 0.4, 1).repeat(15)[: len(day)]
    write(files / "ghi.csv", "time,ghi", "{t},{kw:.1f}", (day.ghi * shade).items())
    write(files / "pv.csv", "time,pv_kw", "{t},{kw:.3f}", (day.kw * shade).shift(freq="1h").items())
    command = "replay", "--irradiance", "ghi.csv", "--power", "pv.csv", "--config", "plant.toml", "--out", "f.jsonl"
    assert "1 h ahead of the sun" in refusal(*command)


@pytest.fixture
def cases(data):
    return data.parent / "cases" / "plant"


def replayed(sunward, tmp_path, cases, power, *flags):
    out = tmp_path / "f.jsonl"
    printed = sunward("replay", "--power", cases / power, *flags, "--config", cases / "plant.toml", "--out", out).err
    return printed, {each["issued"]: each for each in map(json.loads, out.read_text().splitlines())}


@pytest.mark.parametrize("name", ["hybrid-ac.csv", "hybrid-ac-low-load.csv"])
def test_a_battery_in_a_real_shaped_log_is_named_and_seen_through(sunward, refusal, tmp_path, cases, name):
    assert "battery" in refusal(
        "replay", "--power", cases / name, "--config", cases / "plant.toml", "--out", tmp_path / "f"
    )
    printed, forecasts = replayed(sunward, tmp_path, cases, name, "--irradiance", cases / "ghi.csv")
    assert "battery" in printed
    assert forecasts["2012-06-13T16:00:00Z"]["dispatch"]["available_kw"] == pytest.approx(3.35, rel=0.03)


def test_a_sound_log_draws_no_complaint_and_zero_export_leaves_the_available_power_as_it_was(sunward, tmp_path, cases):
    (printed, sound), (_, held) = (
        replayed(sunward, tmp_path, cases, name, "--irradiance", cases / "ghi.csv")
        for name in ("power-true.csv", "zero-export.csv")
    )
    assert "plant" not in printed.replace(str(cases), "")
    assert {each["plant_state"] for each in sound.values()} == {"producing"}
    limited = [time for time in sound if held[time]["measured_kw"] < 0.7 * sound[time]["measured_kw"] > 1]
    assert np.mean([held[time]["plant_state"] == "curtailed" for time in limited]) > 0.98
    errors = [held[time]["dispatch"]["available_kw"] / sound[time]["measured_kw"] - 1 for time in limited]
    assert np.median(np.abs(errors)) < 0.05


def test_enphases_watt_hours_are_turned_into_power(sunward, tmp_path, cases):
    _, forecasts = replayed(sunward, tmp_path, cases, "enphase-15min.csv")
    assert forecasts["2012-06-14T18:00:00Z"]["measured_kw"] == pytest.approx(4.95, abs=0.02)


def test_a_meter_alone_is_scored_and_reported_with_the_battery_that_its_ramp_limit_needs(sunward, files):
    day = clear_days(1, 10).query("10 <= hour < 11")
    write(files / "pv.csv", "time,pv_kw", "{t},{kw:.3f}", day.kw.mask(day.hour >= 10.5, day.kw - 4).items())
    (files / "plant.toml").write_text((files / "plant.toml").read_text() + "[dispatch]\nramp_percent_per_min = 10\n")
    sunward("replay", "--power", "pv.csv", "--config", "plant.toml", "--out", "f.jsonl")
    command = "score", "f.jsonl", "--power", "pv.csv", "--config", "plant.toml"
    policies = json.loads(sunward(*command, "--json", "--report", "r.html").out)["power"]["ramp_limit"]["policies"]
    # A fall of 4 kW at 1 kW a minute leaves a triangle of 8 kW min.
    assert policies["no_forecast"]["battery_kwh"] == pytest.approx(8 / 60, rel=0.1)
    assert (policies["perfect"]["battery_kwh"], policies["perfect"]["curtailed_kwh"]) == pytest.approx(
        (0, 8 / 60), abs=0.015
    )
    for text in sunward(*command).out, (files / "r.html").read_text():
        assert "a battery had to give" in text
        assert "Perfect foresight" in text
