"""Other meters from end to end: live through a real broker and a real Modbus server, and from files."""

import json
import subprocess
import sys
import time
import tomllib
from datetime import timedelta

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
        ("time,power_kw", "{t},{kw}", 7, "comes at night"),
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
