"""The register map, as Debian's mbpoll and a bare socket find it."""

import re
import shutil
import socket
import struct
import subprocess
from contextlib import ExitStack, suppress
from datetime import timedelta

import pytest

from edge.outputs.tcp_server import MOST_CLIENTS
from hal.errors import DeviceError
from tests.edge.unit.rig import NOON

UNKNOWN = 65535
PLANT = {"arrays": [{"capacity_kw": 500, "tilt_deg": 30, "azimuth_deg": 180}]}


@pytest.fixture
def unit(start):
    unit = start(camera=False, modbus={"enabled": True, "port": 0, "leads_s": [0, 300]}, plant=PLANT)
    unit.cycle(3)
    unit.port = unit.service.local_servers.listeners.servers["modbus"].port
    return unit


def mbpoll(unit, *flags, write=()):
    if not shutil.which("mbpoll"):
        pytest.skip("mbpoll is not installed")
    command = ["mbpoll", "-1", "-0", "-B", "-o", 10, "-p", unit.port, *flags, "127.0.0.1", *write]
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)


def read(unit, first, count, kind="3"):
    said = mbpoll(unit, "-t", kind, "-r", first, "-c", count)
    assert said.returncode == 0, said.stderr
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", said.stdout, re.MULTILINE)]


def test_the_registers_hold_the_forecast_that_was_published(unit):
    message = unit.sent["forecast"][-1]
    chance, at = round(100 * message["drop"]["probability"]), message["lead_s"].index(300)
    assert read(unit, 0, 12) == [1, 3, 5, 1, 2, 0, 0, 900, 0, chance, UNKNOWN, message["energy_wh_m2"]]
    assert read(unit, 12, 1, "3:int") == [NOON.timestamp() + 10]
    ghi = [message[field][at] for field in ("ghi", "ghi_p05", "ghi_p50", "ghi_p95", "ghi_clear")]
    rest = [round(100 * message["p_occluded"][at]), message["dni"][at], message["dhi"][at]]
    assert read(unit, 36, 9) == read(unit, 36, 9, "4") == [300, *ghi, *rest]
    watts = [round(1000 * message[field][at]) for field in ("power_kw", "power_kw_p05", "power_kw_p95")]
    assert read(unit, 46, 3, "3:int") == watts
    assert watts[0] > 2**16


def test_when_the_loop_stalls_the_heartbeat_stops_and_no_value_is_offered(unit):
    unit.clock.time += timedelta(seconds=60)
    assert read(unit, 1, 6) == [3, 65, 0, 0, 1, 1]
    assert read(unit, 20, 16) == [0, UNKNOWN, 0, *[UNKNOWN] * 9, 0, 0, UNKNOWN, UNKNOWN]
    unit.cycle()
    assert read(unit, 1, 3) == [4, 5, 1]


def test_when_the_only_instrument_dies_the_alert_is_on_and_the_low_quantiles_promise_nothing(unit):
    unit.pyranometer.error = DeviceError("no answer")
    unit.cycle(7)
    assert read(unit, 3, 3) == [0, 0, 1]
    assert read(unit, 22, 1) == read(unit, 32, 1, "3:int") == [0]


def test_the_floor_and_the_reserve_are_those_that_were_published(unit):
    dispatch = unit.sent["dispatch"][-1]
    assert read(unit, 14, 2, "3:int") == [round(1000 * dispatch[field]) for field in ("floor_kw", "reserve_kw")]
    assert min(dispatch["floor_kw"], dispatch["reserve_kw"]) > 0


def test_with_no_forecast_the_floor_is_zero_and_the_reserve_is_the_whole_plant(start):
    unit = start(camera=False, modbus={"enabled": True, "port": 0}, plant=PLANT)
    assert unit.service.local_servers.listeners.problems() == []  # This opens the port, before any cycle.
    unit.port = unit.service.local_servers.listeners.servers["modbus"].port
    assert read(unit, 14, 2, "3:int") == [0, 500_000]

    unit.pyranometer.ghi = unit.clear
    unit.cycle(3)
    clear_kw = unit.sent["dispatch"][-1]["available_kw"]
    unit.pyranometer.error = DeviceError("no answer")
    unit.cycle(7)
    assert read(unit, 14, 2, "3:int") == [0, pytest.approx(1000 * clear_kw, rel=0.01)]

    unit.pyranometer.error, unit.clock.synchronised = None, False
    unit.cycle()
    assert read(unit, 14, 2, "3:int") == [0, 500_000]

    unit.clock.synchronised = True
    unit.cycle(3)
    assert read(unit, 14, 1, "3:int") != [0]
    unit.clock.time += timedelta(seconds=60)
    assert read(unit, 14, 2, "3:int") == [0, 500_000]


@pytest.mark.parametrize(("kind", "values"), [("4", [7]), ("4", [7, 8]), ("0", [1])])
def test_a_write_is_refused(unit, kind, values):
    assert "Illegal function" in mbpoll(unit, "-t", kind, "-r", 0, write=values).stderr
    assert read(unit, 0, 1, "4") == [1]


def test_a_read_past_the_map_is_refused(unit):
    assert "Illegal data address" in mbpoll(unit, "-t", 3, "-r", 51, "-c", 2).stderr


def test_requests_may_come_in_pieces_or_together_and_noise_ends_the_connection(unit):
    asked = [struct.pack(">HHHBBHH", number, 0, 6, 9, 4, 0, count) for number, count in ((1, 1), (2, 126))]
    with socket.create_connection(("127.0.0.1", unit.port), 10) as link, link.makefile("rb") as answers:
        link.sendall(asked[0][:3])
        link.sendall(asked[0][3:] + asked[1])
        assert answers.read(20) == bytes.fromhex("0001 0000 0005 09 04 02 0001 0002 0000 0003 09 84 03")
        link.sendall(b"GET / HTTP/1.1\r\n")
        assert answers.read() == b""


@pytest.mark.parametrize(("controllers", "noise"), [(1, b""), (MOST_CLIENTS, b"\0\1\0")])
def test_connections_that_ask_nothing_displace_each_other_and_no_controller(unit, controllers, noise):
    def poll(link):
        link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 4, 0, 1))
        return link.recv(100)[-2:]

    with ExitStack() as stack:

        def connect():
            return stack.enter_context(socket.create_connection(("127.0.0.1", unit.port), 10))

        polling = [link for link in (connect() for _ in range(controllers)) if poll(link)]
        silent = [connect() for _ in range(MOST_CLIENTS)]
        for link in silent:
            link.sendall(noise)
        silent += [connect() for _ in range(MOST_CLIENTS)]
        with suppress(ConnectionResetError):
            assert silent[MOST_CLIENTS - 1].recv(1) == b""
        assert [poll(link) for link in polling] == [b"\0\1"] * controllers
        assert poll(connect()) == b"\0\1"


def test_it_is_off_unless_asked_for(start):
    (unit := start()).cycle()
    assert "modbus" not in unit.service.local_servers.listeners.servers
