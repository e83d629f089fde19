"""Meters and sensors behind a real Modbus TCP server."""

import random
import socket
import struct
import threading
from contextlib import closing, suppress

import pytest

from edge.config.sensors import Meter, Pyranometer
from edge.unit.sensors import open_meter, open_modbus
from hal.clock import SystemClock
from hal.errors import DeviceError
from hal.sensors import SilenceError
from tests.hal.modbus_server import modbus_server, modbus_tcp_server
from tests.hal.sunspec_device import sunspec_registers


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr("edge.unit.sensors.METER_PATIENCE_S", 0)


def meter(host, kind="sunspec", **keys):
    return closing(open_meter(Meter(kind=kind, host=host, timeout_s=0.3, **keys), SystemClock()))


@pytest.mark.parametrize(
    ("model_id", "points"),
    [
        *((model_id, {"W": 4321, "W_SF": 0}) for model_id in (101, 102, 201, 202, 203, 204)),
        (103, {"W": 432, "W_SF": 1}),
        (701, {"W": 32_100, "W_SF": -1}),
        *((model_id, {"W": 4321.0}) for model_id in (111, 112, 113, 211, 212, 213, 214)),
    ],
)
def test_each_model_gives_its_power(model_id, points):
    with modbus_tcp_server(sunspec_registers({model_id: points})) as server, meter(server.port) as device:
        assert device.read().kw == pytest.approx(points["W"] * 10 ** points.get("W_SF", 0) / 1000)
    assert {function for function, _ in server.requests} == {3}
    assert max(len(addresses) for _, addresses in server.requests) <= 125


@pytest.mark.parametrize(("base", "end_marker"), [(0, True), (40_000, False), (50_000, True)])
def test_the_inverter_is_found_among_other_models_and_preferred_to_the_grids_meter(base, end_marker):
    models = {203: {"W": -900, "W_SF": 0}, 120: {}, 103: {"W": 5000, "W_SF": 0}, 123: {}}
    registers = sunspec_registers(models, base, end_marker=end_marker)
    with modbus_tcp_server(registers, unit_id=126) as server, meter(server.port, unit_id=126) as device:
        assert device.read().kw == 5


@pytest.mark.parametrize(("model_id", "state", "sleeping", "throttled"), [(103, "St", 2, 5), (701, "InvSt", 1, 4)])
def test_states_and_not_implemented_values(model_id, state, sleeping, throttled):
    with modbus_tcp_server({}) as server, meter(server.port) as device:

        def read(**points):
            server.registers = sunspec_registers({model_id: points})
            return device.read()

        assert read(W=100, W_SF=1, **{state: throttled}).throttled
        assert (read(W=10_000, W_SF=-1).kw, read(W=100, W_SF=1).throttled) == (1, False)
        assert read(**{state: sleeping}).kw == 0
        for points in {}, {"W": 100}, {"W_SF": 0}:
            with pytest.raises(SilenceError, match="not implemented"):
                read(**points)


def test_an_inverter_that_sleeps_is_silent_and_is_found_again_when_it_wakes_with_other_models():
    with modbus_tcp_server(sunspec_registers({103: {"W": 1000, "W_SF": 0}})) as server:
        device = meter(server.port).thing
        assert device.read().kw == 1
        server.silent = True
        with pytest.raises(SilenceError, match="no valid answer from the inverter"):
            device.read()
    with pytest.raises(SilenceError, match=r"cannot reach the inverter .*refused"):
        device.read()
    registers = sunspec_registers({120: {}, 113: {"W": 2000.0}})
    with modbus_tcp_server(registers, port=int(server.port.partition(":")[2])), closing(device):
        assert device.read().kw == 2


@pytest.mark.parametrize(
    ("registers", "words"), [({}, "does not speak SunSpec"), (sunspec_registers({120: {}}), r"it has 1, 120\)")]
)
def test_a_device_without_a_usable_model_is_named(registers, words):
    with modbus_tcp_server(registers) as server, meter(server.port) as device, pytest.raises(DeviceError, match=words):
        device.read()


def test_any_register_is_read_over_tcp_or_a_serial_line_but_not_its_code_for_no_value():
    keys = {"kind": "modbus", "register": 30_775, "format": "int32", "scale": 0.001, "function": 4}
    with modbus_tcp_server({30_775: 1, 30_776: 4464}) as server, meter(server.port, **keys) as device:
        assert device.read().kw == 70
        server.registers = {30_775: 0x8000, 30_776: 0}
        with pytest.raises(SilenceError, match="no value"):
            device.read()
    with modbus_server({30_775: 0, 30_776: 500}) as line, meter(None, port=line.port, **keys) as device:
        assert device.read().kw == 0.5


def test_a_pyranometer_is_read_through_a_gateway():
    registers = dict.fromkeys(range(10), 0) | {2: 1, 4: 1, 5: 8125, 8: 248}
    with modbus_tcp_server(registers, unit_id=7) as server:
        with closing(open_modbus(Pyranometer(host=server.port, unit_id=7), SystemClock())) as sensor:
            assert ((reading := sensor.read()).ghi, reading.temperature_c) == (812.5, pytest.approx(24.8))
        wrong_id = open_modbus(Pyranometer(host=server.port, timeout_s=0.2), SystemClock())
        with closing(wrong_id), pytest.raises(DeviceError, match="check unit_id"):
            wrong_id.read()


@pytest.mark.parametrize("seed", range(8))
def test_garbage_is_a_fault_and_never_a_reading(seed):
    def answer(listener):
        with suppress(OSError), listener.accept()[0] as link:
            request = link.recv(256)
            replies = [b"HTTP/1.1 400 Bad Request\r\n\r\n", request[:4] + b"\0\3\1\3\0", request[:4] + b"\0\2\1\3", b""]
            link.sendall(replies[seed] if seed < 4 else request[:4] + random.Random(seed).randbytes(40))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=answer, args=(listener,))).start()
        host = f"127.0.0.1:{listener.getsockname()[1]}"
        with meter(host, "modbus", register=0) as device, pytest.raises(DeviceError, match="the meter at"):
            device.read()
        thread.join()


def modules(*watts):
    return {"DCW_SF": 1, "module": [{"DCW": each // 10} for each in watts]}


def solaredge_battery(watts):
    return dict(zip((0xE175, 0xE174), struct.unpack(">HH", struct.pack(">f", watts)), strict=True))


@pytest.mark.parametrize(
    ("maker", "models", "others", "kw"),
    [
        ("Fronius", {124: {}, 160: modules(2000, 1500, 3000, 0)}, {}, 3.5),
        ("Fronius", {124: {}, 160: modules(2000, 1500)}, {}, 3.5),
        ("SMA", {713: {}, 160: modules(*[500] * 7)}, {}, 3.5),
        ("Fronius", {160: modules(2000, 1500)}, {}, 0.5),
        ("SolarEdge ", {}, solaredge_battery(2980), 3.5),
        ("SolarEdge ", {}, solaredge_battery(-3.4028234e38), 0.5),
        ("SolarEdge ", {}, {}, 0.5),
    ],
)
def test_a_hybrid_inverter_gives_the_panels_own_power(maker, models, others, kw):
    registers = sunspec_registers({1: {"Mn": maker}, 103: {"W": 500, "W_SF": 0, "DCW": 520, "DCW_SF": 0}} | models)
    with modbus_tcp_server(registers | others) as server, meter(server.port) as device:
        assert ((reading := device.read()).kw, reading.with_battery) == (pytest.approx(kw), False)


def test_a_hybrid_inverter_that_hides_its_panels_says_that_it_has_a_battery():
    registers = sunspec_registers({103: {"W": 500, "W_SF": 0}, 802: {}})
    with modbus_tcp_server(registers) as server, meter(server.port) as device:
        assert device.read().with_battery
