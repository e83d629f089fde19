"""Find a pyranometer whose line settings or unit id are not known. Nothing is ever written to it."""

from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace

from hal.errors import DeviceError
from hal.sensors.modbus.bus import ExceptionResponseError
from hal.sensors.modbus.profiles import PROFILES, Line, Parity, Profile
from hal.sensors.modbus.rtu import SerialBus
from hal.sensors.modbus.serial_port import open_port

WAIT_S = 0.3

_BAUDRATES = (19200, 9600, 4800, 38400, 57600, 115200, 2400)
_FRAMINGS: tuple[tuple[Parity, int], ...] = (("E", 1), ("N", 1), ("N", 2), ("O", 1))


def candidates(expected: Line) -> list[Line]:
    """The likeliest first: every usual setting with the usual ids, then every id with the factory settings."""
    usual = [Line(baud, *framing, id_) for id_ in (expected.unit_id, 1) for baud in _BAUDRATES for framing in _FRAMINGS]
    factory = [expected, *(profile.line for profile in PROFILES.values()), Line(19200, "N", 2)]
    return list(
        dict.fromkeys([expected, *usual, *(replace(at, unit_id=id_) for at in factory for id_ in range(1, 248))])
    )


def first_to_answer(port: str, profile: Profile, lines: Iterable[Line]) -> Line | None:
    """The first line settings that get a response. A Modbus exception counts, since then only the profile is wrong."""
    open_port(port, Line(parity="N"), WAIT_S).close()
    for line in lines:
        bus = SerialBus("the pyranometer", port, line, timeout_s=WAIT_S, local_echo=True)
        with closing(bus), suppress(DeviceError):
            with suppress(ExceptionResponseError):
                bus.read_registers(profile.function, profile.ghi.addresses)
            return line
    return None
