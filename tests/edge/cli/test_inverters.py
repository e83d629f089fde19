"""Inverters and senders that behave as their makers' do, behind a real Modbus server or broker, and a running unit."""

import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest
import tomlkit
from paho.mqtt.publish import single
from pymodbus.client import ModbusTcpClient

from tests.brokers import HOST, Broker
from tests.edge.cli.test_power import live_config, until
from tests.hal.modbus_server import modbus_tcp_server
from tests.hal.sensors.modbus.test_power_meters import modules
from tests.hal.sunspec_device import sunspec_registers

NO_SENSOR = {"kind": "none"}


@contextmanager
def gateway(server, *, deaf_s=0.0):
    """It serves one client at a time, hangs up on any other, and ignores the first `deaf_s` of each connection."""
    busy = threading.Lock()

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            if not busy.acquire(timeout=0.1):
                return
            host, port = server.port.split(":")
            opened_s = time.monotonic()
            with suppress(OSError), socket.create_connection((host, int(port))) as inverter:
                while request := self.request.recv(256):
                    if time.monotonic() - opened_s >= deaf_s:
                        inverter.sendall(request)
                        self.request.sendall(inverter.recv(512))
            busy.release()

    with socketserver.ThreadingTCPServer((HOST, 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=(0.05,)).start()
        try:
            yield f"{HOST}:{relay.server_address[1]}"
        finally:
            relay.shutdown()


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@contextmanager
def running(folder, broker, pyranometer=NO_SENSOR, **plant):
    config = live_config(folder, broker, pyranometer, {})
    tables = tomlkit.parse(config.read_text()).unwrap()
    tables["plant"] = {"arrays": tables["plant"]["arrays"]} | plant
    config.write_text(tomlkit.dumps(tables))
    with broker.listen() as heard, subprocess.Popen([sys.executable, "-m", "edge", "run", "--config", config]) as unit:
        try:
            yield heard
        finally:
            unit.terminate()


def inverter(watts):
    return sunspec_registers({103: {"W": watts, "W_SF": 0}})


def test_a_dongle_with_unit_id_0_that_ignores_its_first_seconds_is_read_in_every_cycle(tmp_path, broker):
    keys = {"kind": "modbus", "unit_id": 0, "register": 32_080, "format": "int32", "scale": 0.001, "timeout_s": 1}
    with (
        modbus_tcp_server({32_080: 0, 32_081: 6000}, unit_id=0) as server,
        gateway(server, deaf_s=2.5) as host,
        running(tmp_path, broker, meter=keys | {"host": host}) as heard,
    ):
        assert heard.next("forecast")["measured_kw"] == 6
        server.registers[32_081] = 6100
        assert 6.1 in [heard.next("forecast")["measured_kw"] for _ in range(3)]


def test_an_inverter_that_serves_one_client_is_shared_and_the_other_client_is_named(tmp_path, broker):
    with (
        modbus_tcp_server(inverter(6000)) as server,
        gateway(server) as host,
        running(tmp_path, broker, meter={"kind": "sunspec", "host": host}) as heard,
    ):
        assert heard.next("forecast")["measured_kw"] == 6
        with ModbusTcpClient(HOST, port=int(host.split(":")[1])) as manager:
            assert manager.read_holding_registers(40_000).registers == [0x5375]
            fault = until(heard, "status", lambda status: "meter" in status["faults"])["faults"]["meter"]
        assert ("no other program" in fault, "unit_id" in fault) == (True, False)
        until(heard, "status", lambda status: "meter" not in status["faults"])


def test_inverters_are_summed_and_a_missing_one_is_no_cloud(tmp_path, broker):
    hybrid = {1: {"Mn": "Fronius"}, 103: {"W": 200, "W_SF": 0}, 124: {}, 160: modules(2000, 2000, 3800, 0)}
    with modbus_tcp_server(sunspec_registers(hybrid)) as first, modbus_tcp_server(inverter(4000)) as second:
        meters = [{"kind": "sunspec", "host": each.port} for each in (first, second)]
        with running(tmp_path, broker, meters=meters) as heard:
            assert heard.next("forecast")["measured_kw"] == 8
            second.registers = {}
            status = until(heard, "status", lambda status: "meter" in status["faults"])
            assert second.port in status["faults"]["meter"] or "SunSpec" in status["faults"]["meter"]
            forecasts = [heard.next("forecast") for _ in range(4)]
            assert {(each["measured_kw"], each["drop"]["held"]) for each in forecasts} == {(8, False)}


def test_partial_packets_a_sender_of_changes_and_a_retained_limit_draw_no_complaint(tmp_path, broker):
    def send(topic, payload, *, retain=False):
        single(topic, payload, retain=retain, hostname=HOST, port=broker.port)

    send("pv/limit", "2", retain=True)
    weewx = {"kind": "mqtt", "topic": "weather/loop", "field": "radiation_Wpm2"}
    topics = {"meter": {"kind": "mqtt", "topic": "pv/state"}, "limit": {"kind": "mqtt", "topic": "pv/limit"}}
    with running(tmp_path, broker, weewx, **topics) as heard:
        heard.next("status")
        send("pv/state", "2.0")
        for second in range(36):  # A topic counts as silent after 30 s.
            send("weather/loop", '{"windSpeed_kph": 3}' if second % 12 else f'{{"radiation_Wpm2": {850 + second}}}')
            forecast = heard.next("forecast") if second else time.sleep(1)
        assert (forecast["plant_state"], forecast["measured_kw"]) == ("curtailed", 2)
        assert forecast["dispatch"]["available_kw"] > 6
        with broker.listen() as fresh:
            assert fresh.next("status")["problems"] == []
