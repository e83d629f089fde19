"""Modbus TCP requests to one unit, such as a sensor, a gateway to a serial line, or an inverter."""

import logging
import math
import socket
from collections.abc import Callable

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from hal.errors import DeviceError
from hal.sensors.modbus.bus import NoResponseError, refusal
from hal.sensors.modbus.profiles import Function, Words

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_GATEWAY_GOT_NO_ANSWER = (10, 11)
_ALONE = "and that no other program holds its only connection; a Modbus proxy lets two programs share one"


class TcpBus:
    """Connects on first use and after any failure. It never writes to the unit."""

    def __init__(
        self, device: str, address: tuple[str, int], unit_id: int, timeout_s: float, patience_s: float = 0
    ) -> None:
        """`device` is what messages call the unit, such as "the inverter".

        A request is sent again on the same connection for `patience_s`, since some dongles ignore the first seconds.
        """
        self._retries = math.ceil(patience_s / timeout_s)
        self._is_slow_to_connect = False
        self._address = address
        self._unit_id = unit_id
        self._timeout_s = timeout_s
        self._client: ModbusTcpClient | None = None
        self.name = f"{device} at {address[0]}:{address[1]}"

    def read_registers(self, function: Function, addresses: range) -> Words:
        client = self._connected()
        read = client.read_holding_registers if function == 3 else client.read_input_registers
        registers = self._transact(read, addresses).registers
        if len(registers) != len(addresses):
            raise self._garbled()
        return dict(zip(addresses, registers, strict=True))

    def read_discrete_inputs(self, addresses: range) -> list[bool]:
        return list(self._transact(self._connected().read_discrete_inputs, addresses).bits[: len(addresses)])

    def release(self) -> None:
        """Hang up, since some inverters serve one client at a time. A connection that was slow to start is kept."""
        if not self._is_slow_to_connect:
            self.close()

    def close(self) -> None:
        client = self._client
        self._client = None
        if client:
            client.close()  # type: ignore[no-untyped-call]

    def _connected(self) -> ModbusTcpClient:
        """A connected client. pymodbus would hide why a connection failed, so it is given one that is open."""
        if self._client is None:
            try:
                link = socket.create_connection(self._address, self._timeout_s)
            except (OSError, UnicodeError) as error:
                why = getattr(error, "strerror", None) or error
                raise NoResponseError(
                    f"cannot reach {self.name} ({why}); check its power, the host, {_ALONE}"
                ) from None
            host, port = self._address
            self._client = ModbusTcpClient(host, port=port, timeout=self._timeout_s, retries=self._retries)
            self._client.socket = link
        return self._client

    def _transact(self, read: Callable[..., ModbusPDU], addresses: range) -> ModbusPDU:
        try:
            reply = read(addresses.start, count=len(addresses), device_id=self._unit_id)
        except (ConnectionException, OSError):
            self.close()
            raise NoResponseError(f"{self.name} hung up; check that Modbus TCP is on there, {_ALONE}") from None
        except ModbusException:
            self.close()  # Or a late reply could be taken for the next one.
            raise NoResponseError(f"no valid answer from {self.name}; check unit_id, {_ALONE}") from None
        except Exception:  # The decoder fails in many ways on what is not Modbus.
            raise self._garbled() from None
        self._is_slow_to_connect |= reply.retries > 0
        if reply.isError() and reply.exception_code in _GATEWAY_GOT_NO_ANSWER:
            raise NoResponseError(f"the gateway gets no answer from {self.name}; check unit_id and the serial line")
        if reply.isError():
            raise refusal(self.name, reply.exception_code)
        return reply

    def _garbled(self) -> DeviceError:
        self.close()
        return DeviceError(f"{self.name} sent an answer that is not Modbus TCP; check the host and its port")
