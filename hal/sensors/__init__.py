"""The interfaces of pyranometers and power meters, and the readings that they return."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from hal.errors import DeviceError


@dataclass(frozen=True)
class Reading:
    """Global horizontal irradiance in W/m². A thermopile reads a little below zero at night."""

    time: datetime
    ghi: float
    temperature_c: float | None = None


@dataclass(frozen=True)
class PowerReading:
    """A plant's output. It is `throttled` if the inverter says that it holds the power down."""

    time: datetime
    kw: float
    throttled: bool = False
    limit_kw: float | None = None
    """The limit that the plant's controller has announced."""
    with_battery: bool = False
    """Whether it is known to include a battery's charging and discharging."""
    is_stale: bool = False
    """Whether it repeats the last value of a sender that is now silent. Some senders tell only of changes."""


class SilenceError(DeviceError):
    """There is no value. At night that is no fault: inverters sleep, and some senders tell only of changes."""


class ImpossibleReadingError(DeviceError):
    def __init__(self, ghi: float) -> None:
        super().__init__(f"the pyranometer reads an impossible {ghi:g} W/m²; check the profile and its scale")
        self.ghi = ghi


class Pyranometer(Protocol):
    """Opens its device on first use, and again after a failure."""

    def read(self) -> Reading | None:
        """Return a new, finite reading, or raise `DeviceError` within the deadline. A slow source may have none yet."""

    def close(self) -> None: ...


class PowerMeter(Protocol):
    """It behaves as a `Pyranometer` does."""

    def read(self) -> PowerReading | None: ...

    def close(self) -> None: ...
