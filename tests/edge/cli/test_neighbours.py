"""Neighbours from end to end: three real units on one broker, sensors on one serial line, and replays."""

import json
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
import tomlkit

from edge.config import Config
from edge.unit.devices import open_devices
from hal.clock import SystemClock
from hal.errors import DeviceError, InputError
from tests.brokers import HOST, Broker
from tests.edge.unit.setup_page.rig import site_at_noon
from tests.hal.modbus_server import modbus_server
from tests.skies import SITE


def test_three_units_use_one_anothers_readings_and_carry_on_when_one_is_killed(tmp_path):
    (latitude, longitude), names = site_at_noon(), ("a", "b", "c")
    places = {
        name: {"latitude": latitude + 0.003 * (n == 1), "longitude": longitude + 0.003 * (n == 2)}
        for n, name in enumerate(names)
    }

    def until(heard, topic, wanted):
        return next(message for _ in range(900) if wanted(message := heard.next(topic)))

    with Broker(tmp_path) as broker, broker.listen() as heard, ExitStack() as stack:
        units = {}
        for name in names:
            tables = {
                "site": places[name],
                "unit": {"name": name, "cycle_s": 1, "trust_clock": True, "state_dir": name},
                "camera": {"kind": "none"},
                "pyranometer": {"kind": "simulated"},
                "page": {"enabled": False},
                "mqtt": {"host": HOST, "port": broker.port},
                "neighbours": [{"name": other, "unit": other} | places[other] for other in names if other != name],
            }
            (config := tmp_path / f"{name}.toml").write_text(tomlkit.dumps(tables))
            units[name] = stack.enter_context(
                subprocess.Popen([sys.executable, "-m", "edge", "run", "--config", config])
            )
            stack.callback(units[name].kill)
        for name in names:
            until(heard, "forecast", lambda m, name=name: m["unit"] == name and len(m["neighbours"]["in_use"]) == 2)
        units["c"].kill()
        status = until(heard, "status", lambda m: m["unit"] == "a" and "neighbour c" in m["faults"])
        assert "no new message comes on sunward/c/measurement" in status["faults"]["neighbour c"]
        assert "neighbour b" not in status["faults"]
        forecast = until(heard, "forecast", lambda m: m["unit"] == "a" and m["issued"] > status["time"])
        assert "b" in forecast["neighbours"]["in_use"]


def on_one_line(port, *neighbours):
    shared = {"profile": "renke", "port": port, "timeout_s": 0.2}
    nearby = [shared | SITE | {"name": f"n{n}"} | keys for n, keys in enumerate(neighbours)]
    nearby = [{key: value for key, value in each.items() if key != "altitude_m"} for each in nearby]
    tables = {"site": SITE, "camera": {"kind": "none"}, "pyranometer": shared, "neighbours": nearby}
    return open_devices(Config.model_validate(tables), SystemClock())


def test_sensors_share_one_serial_line_and_a_dead_one_stops_no_other():
    with modbus_server({0: 700}) as server:
        devices = on_one_line(server.port, {"unit_id": 2}, {"unit_id": 3})
        with closing(devices.pyranometer) as own:
            assert own.read().ghi == 700
            server.unit_id, server.registers[0] = 2, 300
            with pytest.raises(DeviceError, match="unit id 3"):
                devices.neighbours["n1"].read()
            assert devices.neighbours["n0"].read().ghi == 300


@pytest.mark.parametrize(
    ("keys", "words"), [({}, "the unit_id of another sensor"), ({"unit_id": 2, "baudrate": 9600}, "same line settings")]
)
def test_sensors_that_cannot_share_a_line_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        on_one_line("/dev/ttyUSB9", keys)


def test_a_simulated_ring_is_replayed_and_mistakes_in_its_flags_are_named(sunward, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sunward("simulate", "--out", ".", "--minutes", 1, "--step", 20, "--neighbours", 2)
    replay = "replay", "--irradiance", "ghi.csv", "--config", "site.toml", "--out", "f.jsonl", "--neighbour"
    assert "No --neighbour gives a log for n2" in sunward(*replay, "n1=neighbours/n1.csv").err
    assert json.loads((tmp_path / "f.jsonl").read_text().splitlines()[-1])["neighbours"]["in_use"] == ["n1"]
    assert "NAME=LOG" in refusal(*replay, "neighbours/n1.csv")
    assert "not among the [[neighbours]]" in refusal(*replay, "n9=neighbours/n1.csv")
    (site := tmp_path / "site.toml").write_text(site.read_text().replace("latitude = 39.503", "latitude = -39.503"))
    assert "km from [site]" in refusal(*replay, "n1=neighbours/n1.csv")
