import logging
import os
import termios
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime

import pytest

from edge.config.sensors import Pyranometer
from edge.unit.sensors import open_modbus
from hal.clock import SimulatedClock
from hal.errors import DeviceError
from hal.sensors import Reading
from hal.sensors.modbus import serial_port as port
from hal.sensors.modbus.profiles import PROFILES
from hal.sensors.modbus.rtu import SerialBus
from tests.hal.modbus_server import modbus_server

NOON = datetime(2024, 6, 21, 12, tzinfo=UTC)
CLOCK = SimulatedClock(NOON, speed=0)
SHORT_S = 0.25  # For the tests that have to sit through a timeout.

KIPP = {2: 1, 3: 0, 4: 0, 5: 997, 8: 248}
SENSORS = {
    "kipp-smp": (KIPP, 4, 997, 24.8),
    "hukseflux-sr05": ({2: 0x0001, 3: 0x7C4F, 6: -525}, 3, 973.59, -5.25),
    "hukseflux-sr05-pv": ({0x1002: 0x0001, 0x1003: 0x7C4F, 0x1006: 2150}, 3, 973.59, 21.5),
    "eko-ms80s": ({2: 0x4145, 3: 0x851E, 8: 0x41C8, 9: 0}, 3, 12.345, 25),
    "apogee-sp522": ({0: 0x447A, 1: 0}, 3, 1000, None),
    "imt-si": ({0: 8123, 7: 451}, 4, 812.3, 45.1),
    "delta-ohm-lppyra": ({2: 640, 3: 0}, 4, 640, None),
    "delta-ohm-lps10": ({1: 0, 2: 10135, 7: 199}, 4, 1013.5, 19.9),
    "renke": ({0: 1800}, 3, 1800, None),
}


def on_a_line(profile, port, **keys):
    """`profile` is a name, or the keys of a custom one."""
    described = {"profile": profile} if isinstance(profile, str) else {"profile": "custom", "custom": profile}
    return open_modbus(Pyranometer(port=port, **described, **keys), CLOCK)


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(profile, registers, *, served_id=1, **options):
            server = stack.enter_context(modbus_server(registers, unit_id=served_id))
            sensor = on_a_line(profile, server.port, **options)
            return server, stack.enter_context(closing(sensor))

        yield connect


def failure(sensor):
    with pytest.raises(DeviceError) as caught:
        sensor.read()
    message = str(caught.value)
    assert "\n" not in message
    assert "; " in message
    return message


@pytest.mark.parametrize("name", PROFILES)
def test_each_profile_reads_its_sensor_in_requests_of_at_most_five_registers(connect, name):
    registers, function, ghi, temperature_c = SENSORS[name]
    server, sensor = connect(name, registers)
    assert sensor.read() == Reading(NOON, pytest.approx(ghi), pytest.approx(temperature_c))
    assert {asked for asked, _ in server.requests} == {function}
    assert max(len(addresses) for _, addresses in server.requests) <= 5


@pytest.mark.parametrize(
    ("name", "frame"), [("apogee-sp522", "01 03 0000 0002 C40B"), ("renke", "01 03 0000 0001 840A")]
)
def test_requests_match_the_manuals_byte_for_byte(connect, name, frame):
    server, sensor = connect(name, SENSORS[name][0])
    sensor.read()
    assert server.received == bytes.fromhex(frame)


@pytest.mark.parametrize(
    ("name", "asked", "answer", "ghi"),
    [
        ("kipp-smp", "01 04 0002 0008 500C", "01 04 10 0001 0000 0000 03E5 03E5 0000 00F8 00EA 6612", 997),
        ("hukseflux-sr05-pv", "40 03 1000 0004 4FD8", "40 03 08 0040 0005 0001 7C4F 79DA", 973.59),
    ],
)
def test_the_manuals_exchanges_decode(connect, name, asked, answer, ghi):
    asked, answer = bytes.fromhex(asked), bytes.fromhex(answer)
    unit_id, function, start, count = asked[0], asked[1], int.from_bytes(asked[2:4]), asked[5]
    registers = {start + n: int.from_bytes(answer[3 + 2 * n : 5 + 2 * n]) for n in range(count)}
    server, sensor = connect(name, registers, served_id=unit_id, unit_id=unit_id)
    assert sensor.read().ghi == pytest.approx(ghi)

    server.received, server.corrupt = b"", lambda reply: answer
    with closing(
        SerialBus("it", server.port, Pyranometer(profile=name, unit_id=unit_id).line, timeout_s=1, local_echo=False)
    ) as bus:
        sensor.close()
        assert bus.read_registers(function, range(start, start + count)) == registers
    assert server.received == asked


def test_a_custom_profile_applies_word_order_and_scale(connect):
    profile = {"register": 100, "function": 4, "format": "int32", "scale": 0.01, "word_order": "little"}
    _, sensor = connect(profile, {100: 0x7C4F, 101: 0x0001})
    assert sensor.read().ghi == pytest.approx(973.59)


@pytest.mark.parametrize(("decimals", "ghi"), [(-1, 1230), (0, 123), (1, 12.3), (2, 1.23)])
def test_kipp_scale_comes_in_the_same_request_as_the_value(connect, decimals, ghi):
    server, sensor = connect("kipp-smp", KIPP | {4: decimals, 5: 123})
    assert sensor.read().ghi == pytest.approx(ghi)
    assert server.requests[0] == (4, range(4, 6))


def test_kipp_reads_on_with_the_flags_of_a_power_cut(connect):
    _, sensor = connect("kipp-smp", KIPP | {3: 1 << 3 | 1 << 8})
    assert sensor.read().ghi == 997


def test_kipp_is_read_afresh_once_a_latched_fault_is_cleared(connect):
    server, sensor = connect("kipp-smp", KIPP | {3: 0b011, 5: 32767})
    server.discrete_inputs = {2: True, 3: True, 4: False}
    server.before_reply = lambda function, _: server.registers.update(KIPP if function == 2 else {})
    assert sensor.read().ghi == 997


@pytest.mark.parametrize("discrete_inputs", [{}, {2: False, 3: True, 4: False}])
@pytest.mark.parametrize(
    ("name", "status", "meaning"),
    [
        ("kipp-smp", {3: 0b010}, "overflow"),
        ("kipp-smp", {3: 1 << 6}, "calibration"),
        ("kipp-smp", {2: 5}, "error mode"),
        ("delta-ohm-lppyra", {3: 1}, "measurement error"),
    ],
)
def test_a_fault_that_stays_voids_the_reading(connect, name, status, meaning, discrete_inputs):
    server, sensor = connect(name, SENSORS[name][0] | status)
    server.discrete_inputs = discrete_inputs
    assert meaning in failure(sensor)


def test_irradiance_is_read_when_the_extras_are_refused(connect):
    _, sensor = connect("kipp-smp", {4: 0, 5: 997})
    assert sensor.read() == Reading(NOON, 997, None)


def test_irradiance_is_read_when_an_extra_gets_no_answer(connect):
    server, sensor = connect("imt-si", {0: 8000, 7: 451}, timeout_s=SHORT_S)
    server.corrupt = lambda reply: b"" if 7 in server.requests[-1][1] else reply
    assert sensor.read() == Reading(NOON, 800, None)


def test_a_missing_extra_is_seldom_asked_for_but_found_when_it_returns(connect):
    server, sensor = connect("hukseflux-sr05", {2: 0, 3: 100})
    for _ in range(10):
        sensor.read()
    assert server.requests.count((3, range(6, 7))) == 3
    server.registers[6] = 2000
    assert [sensor.read().temperature_c for _ in range(52)][-2:] == [20, 20]


def test_an_impossible_temperature_is_left_out(connect):
    _, sensor = connect("kipp-smp", KIPP | {8: 0x7FFF})
    assert sensor.read() == Reading(NOON, 997, None)


@pytest.mark.parametrize(
    ("name", "registers"),
    [
        ("kipp-smp", KIPP | {5: 65533}),
        ("hukseflux-sr05", {2: 0xFFFF, 3: 0xFED4}),
        ("eko-ms80s", {2: 0xC040, 3: 0}),
        ("delta-ohm-lppyra", {2: 65533}),
        ("renke", {0: 65533}),
    ],
)
def test_a_little_below_zero_at_night_is_a_healthy_reading(connect, name, registers):
    _, sensor = connect(name, registers)
    assert sensor.read().ghi == -3


@pytest.mark.parametrize(
    ("name", "registers", "shown"),
    [
        ("imt-si", {0: 0xFFFF}, "6553.5"),
        ("kipp-smp", KIPP | {5: 9970}, "9970"),
        ("kipp-smp", KIPP | {5: 0x8000}, "-32768"),
        ("kipp-smp", KIPP | {4: 400}, "400"),
        ("apogee-sp522", {0: 0x7FC0, 1: 0}, "nan"),
        ("apogee-sp522", {0: 0x7F80, 1: 0}, "inf"),
    ],
)
def test_impossible_values_are_errors_and_not_readings(connect, name, registers, shown):
    _, sensor = connect(name, registers)
    assert f"impossible {shown}" in failure(sensor)


@pytest.mark.parametrize("piece", [8, 3, 1])
def test_an_echo_is_skipped_whole_or_in_pieces(connect, piece):
    server, sensor = connect("kipp-smp", KIPP, local_echo=True)
    server.echo_bytes = piece
    assert sensor.read().ghi == 997


@pytest.mark.parametrize("piece", [8, 1])
@pytest.mark.parametrize("register", [0, 0x0300])  # The second request, echoed, passes for a reply with a good CRC.
def test_an_unexpected_echo_is_named_and_never_decoded(connect, register, piece):
    profile = {"register": register, "function": 3, "format": "int16", "scale": 1, "word_order": "big"}
    server, sensor = connect(profile, {register: 500})
    server.echo_bytes = piece
    assert "local_echo = true" in failure(sensor)


def test_local_echo_does_no_harm_on_an_adapter_without_one(connect):
    _, sensor = connect("kipp-smp", KIPP, local_echo=True)
    assert sensor.read().ghi == 997


def test_stray_bytes_around_a_reply_are_ignored(connect):
    server, sensor = connect("kipp-smp", KIPP)
    server.corrupt = lambda reply: b"\x00" + reply + b"\xff"
    assert sensor.read() == Reading(NOON, 997, pytest.approx(24.8))


@pytest.mark.parametrize(
    "corrupt",
    [lambda reply: reply[:-1], lambda reply: reply[:4] + b"\x00" + reply[5:], lambda reply: bytes(range(256)) * 4],
    ids=["cut short", "one byte changed", "noise"],
)
def test_a_damaged_reply_is_an_error(connect, corrupt):
    server, sensor = connect("renke", {0: 500}, timeout_s=SHORT_S)
    server.corrupt = corrupt
    assert "no valid answer" in failure(sensor)


def test_a_late_temperature_is_not_taken_for_the_next_irradiance(connect):
    server, sensor = connect("imt-si", {0: 8000, 7: 451}, timeout_s=2 * SHORT_S)
    server.before_reply = lambda _, addresses: time.sleep(2.3 * SHORT_S if 7 in addresses else 0)
    sensor.read()
    server.before_reply = lambda *_: None
    assert sensor.read().ghi == 800


def test_silence_is_reported_once_and_reading_resumes_after_it(connect, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    server, sensor = connect("eko-ms80s", SENSORS["eko-ms80s"][0], timeout_s=SHORT_S)
    server.silent = True
    message = failure(sensor)
    assert "19200 8E1, unit id 1" in message
    assert "serial number" in message
    server.silent = False
    assert sensor.read().ghi == pytest.approx(12.345)
    assert [record for record in caplog.records if record.name.startswith("pymodbus")] == []
    assert capfd.readouterr() == ("", "")


def test_a_wrong_profile_is_suspected_when_the_register_is_refused(connect):
    _, sensor = connect("hukseflux-sr05-pv", KIPP)
    assert "illegal address; check the profile" in failure(sensor)


def test_an_adapter_may_be_missing_plugged_in_pulled_out_and_plugged_in_again(tmp_path):
    link = tmp_path / "ttyUSB0"
    with closing(on_a_line("renke", str(link))) as sensor:
        for ghi in (100, 200):
            assert "does not exist" in failure(sensor)
            with modbus_server({0: ghi}) as server:
                link.symlink_to(server.port)
                assert sensor.read().ghi == ghi
            link.unlink()
            assert "stopped working" in failure(sensor)


def test_a_port_in_use_is_named_as_such(connect):
    server, sensor = connect("renke", {0: 500})
    sensor.read()
    assert "another program" in failure(on_a_line("renke", server.port))


def test_a_plain_file_is_not_a_port(tmp_path):
    (tmp_path / "port").touch()
    assert "not a serial port" in failure(on_a_line("renke", str(tmp_path / "port")))


def test_line_settings_override_the_profile_and_reach_the_port(connect):
    server, sensor = connect("renke", {0: 500}, served_id=17, unit_id=17, baudrate=38400, stopbits=2)
    assert sensor.read().ghi == 500
    descriptor = os.open(server.port, os.O_RDONLY | os.O_NOCTTY)
    _, _, control_flags, _, speed, *_ = termios.tcgetattr(descriptor)
    os.close(descriptor)
    assert speed == termios.B38400
    assert control_flags & termios.CSTOPB


@pytest.fixture
def mini_uart(monkeypatch):
    """A pseudo-terminal lacks parity just as the mini UART does, once the driver cannot tell what it is."""
    monkeypatch.setattr(port, "_PSEUDO_TERMINALS", "/nowhere/")


@pytest.mark.usefixtures("mini_uart")
def test_parity_on_the_mini_uart_names_the_cause_and_the_fix(connect):
    _, sensor = connect("kipp-smp", KIPP)
    for message in (failure(sensor), failure(sensor)):
        assert "mini UART" in message
        assert "dtoverlay=disable-bt" in message


@pytest.mark.usefixtures("mini_uart")
def test_the_mini_uart_serves_a_sensor_set_to_no_parity(connect):
    _, sensor = connect("kipp-smp", KIPP, parity="N")
    assert sensor.read().ghi == 997


@pytest.mark.usefixtures("mini_uart")
@pytest.mark.parametrize(("parity", "flags"), [(None, termios.PARENB), ("O", termios.PARENB | termios.PARODD)])
def test_a_full_uart_is_given_the_parity(connect, monkeypatch, parity, flags):
    _, sensor = connect("kipp-smp", KIPP, parity=parity)
    settings, get = [], termios.tcgetattr
    monkeypatch.setattr(termios, "tcsetattr", lambda descriptor, when, attributes: settings.append(attributes))
    monkeypatch.setattr(termios, "tcgetattr", lambda descriptor: settings[-1] if settings else get(descriptor))
    assert sensor.read().ghi == 997
    assert settings[-1][2] & (termios.PARENB | termios.PARODD) == flags
