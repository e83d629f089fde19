"""What a serial line and a TCP connection have in common."""

from typing import Protocol

from hal.errors import DeviceError
from hal.sensors.modbus.profiles import Function, Words

_EXCEPTION_MESSAGES = {
    1: "illegal function; check the profile",
    2: "illegal address; check the profile, and that registers count from zero",
    3: "illegal value; check the profile",
    4: "device failure; switch the sensor off and on",
    6: "busy; wait for the next reading",
}


class NoResponseError(DeviceError):
    """Nothing came back from the unit."""


class ExceptionResponseError(DeviceError):
    """The unit received the request, and answered with a Modbus exception."""


class Bus(Protocol):
    """It can only read. Each method raises `DeviceError` within the bus's deadline."""

    def read_registers(self, function: Function, addresses: range) -> Words: ...

    def read_discrete_inputs(self, addresses: range) -> list[bool]: ...

    def release(self) -> None:
        """Let other clients have the device until the next request."""

    def close(self) -> None: ...


def refusal(device: str, exception_code: int) -> ExceptionResponseError:
    why = _EXCEPTION_MESSAGES.get(exception_code, f"exception {exception_code}; check unit_id and profile")
    return ExceptionResponseError(f"{device} refused a request: {why}")
