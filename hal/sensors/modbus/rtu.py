"""Modbus RTU requests to one unit on a serial line.

pymodbus builds and decodes the frames. Its serial client is not used, because that hides why a port would not open,
times its waits by the wall clock, which steps on a Pi, and can take an echoed request for the reply.
"""

import logging
import termios
import threading
import time
from contextlib import suppress

import serial
from pymodbus.client import ModbusFrameGenerator
from pymodbus.pdu import ModbusPDU

from hal.errors import DeviceError
from hal.sensors.modbus.bus import NoResponseError, refusal
from hal.sensors.modbus.profiles import Function, Line, Words
from hal.sensors.modbus.serial_port import open_port

# Even at debug level, a hex dump of every frame would bury the rest of the log.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_GAP_BITS = 44  # Frames are told apart by a silence of at least 3.5 characters, of 11 bits each.
_MIN_GAP_S = 0.002
_MAX_FRAME_BYTES = 256
_EXCEPTION_FLAG = 0x80  # Added to the function code in an exception reply.


class Wire:
    """A serial port, on which the buses of several units can take turns."""

    def __init__(self) -> None:
        self.port: serial.Serial | None = None
        self.quiet_until = 0.0
        self.turn = threading.RLock()


class SerialBus:
    """Opens the port on first use and after `close`. Each request is sent once, and never writes to the unit."""

    def __init__(
        self, device: str, path: str, line: Line, *, timeout_s: float, local_echo: bool, wire: Wire | None = None
    ) -> None:
        """`device` is what messages call the unit, such as "the pyranometer"."""
        self.name = f"{device} on {path}"
        self._path = path
        self._line = line
        self._timeout_s = timeout_s
        self._local_echo = local_echo
        self._frames = ModbusFrameGenerator(slave=line.unit_id)
        self._wire = wire or Wire()

    def read_registers(self, function: Function, addresses: range) -> Words:
        build = self._frames.read_holding_registers if function == 3 else self._frames.read_input_registers
        reply = self._transact(build(addresses.start, count=len(addresses)), data_bytes=2 * len(addresses))
        return dict(zip(addresses, reply.registers, strict=True))

    def read_discrete_inputs(self, addresses: range) -> list[bool]:
        request = self._frames.read_discrete_inputs(addresses.start, count=len(addresses))
        return list(self._transact(request, data_bytes=(len(addresses) + 7) // 8).bits[: len(addresses)])

    def release(self) -> None:
        """A serial line has no other clients."""

    def close(self) -> None:
        with self._wire.turn:
            port = self._wire.port
            self._wire.port = None
            if port is not None:
                with suppress(OSError):
                    port.close()

    def _transact(self, request: bytes, data_bytes: int) -> ModbusPDU:
        with self._wire.turn:
            if self._wire.port is None:
                self._wire.port = open_port(self._path, self._line, self._timeout_s)
            time.sleep(max(0.0, self._wire.quiet_until - time.monotonic()))
            try:
                self._wire.port.reset_input_buffer()
                self._wire.port.write(request)
                reply = self._receive(self._wire.port, request, data_bytes)
            except (OSError, termios.error) as error:
                self.close()
                raise DeviceError(f"{self._path} stopped working; check that the adapter is plugged in") from error
            except DeviceError:
                # A reply does not say which request it answers, so a late one must pass before the next is sent.
                self._wire.quiet_until = time.monotonic() + self._timeout_s
                raise
            self._wire.quiet_until = time.monotonic() + max(_GAP_BITS / self._line.baudrate, _MIN_GAP_S)
            if reply.isError():
                raise refusal(self.name, reply.exception_code)
            return reply

    def _receive(self, port: serial.Serial, request: bytes, data_bytes: int) -> ModbusPDU:
        deadline = time.monotonic() + self._timeout_s
        received = b""
        while time.monotonic() < deadline:
            received = (received + port.read(port.in_waiting or 1))[-_MAX_FRAME_BYTES:]
            if request in received:
                if not self._local_echo:
                    raise DeviceError(f"the adapter on {self._path} echoes what it sends; set local_echo = true")
                received = received.partition(request)[2]
            # The start of an echo can happen to be a whole, valid reply.
            if not request.startswith(received) and (reply := self._find_reply(received, request, data_bytes)):
                return reply
        where = f"{self.name} ({self._line})"
        if received:
            raise DeviceError(f"no valid answer from {where}; check baudrate, parity and the A and B wires")
        raise NoResponseError(f"no answer from {where}; check its power, the A and B wires and these settings")

    def _find_reply(self, received: bytes, request: bytes, data_bytes: int) -> ModbusPDU | None:
        """Look for a frame of just the expected shape. An idle line often adds a stray byte before or after it."""
        unit, function = request[:2]
        sizes = {bytes([unit, function, data_bytes]): 5 + data_bytes, bytes([unit, function | _EXCEPTION_FLAG]): 5}
        for head, size in sizes.items():
            if (start := received.find(head)) >= 0:
                with suppress(ValueError):  # Incomplete so far, or the checksum is wrong.
                    return self._frames.parse_response(received[start : start + size])
        return None
