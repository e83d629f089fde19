"""A pyranometer on an RS-485 line, or behind a Modbus TCP address."""

from collections import Counter
from dataclasses import replace

from hal.clock import Clock
from hal.errors import DeviceError
from hal.sensors import ImpossibleReadingError, Reading
from hal.sensors.limits import MAX_GHI, MAX_TEMPERATURE_C, MIN_GHI, MIN_TEMPERATURE_C
from hal.sensors.modbus.bus import Bus, NoResponseError
from hal.sensors.modbus.profiles import Profile, Words

_DECIMALS = range(-1, 3)  # All that a Kipp & Zonen scale register can hold.

# An optional register that the sensor lacks may cost a timeout each time, so after a few failures it is seldom read.
_OPTIONAL_TRIES = 3
_OPTIONAL_RETRY_EVERY = 60


class ModbusPyranometer:
    """Reads irradiance, and also status and temperature where the sensor gives them."""

    def __init__(self, profile: Profile, bus: Bus, clock: Clock) -> None:
        self._profile = profile
        self._bus = bus
        self._clock = clock
        self._misses: Counter[range] = Counter()

    def read(self) -> Reading:
        try:
            reading = self._valid_reading()
        except DeviceError as error:
            self.close()
            if isinstance(error, NoResponseError) and self._profile.if_silent:
                raise DeviceError(f"{error} ({self._profile.if_silent})") from error
            raise
        return replace(reading, temperature_c=self._temperature_c())

    def close(self) -> None:
        self._bus.close()

    def _valid_reading(self) -> Reading:
        reading, faults = self._measure()
        # A latched fault may be long over. Reading its latch clears it, and a present one comes straight back.
        if faults and self._release_latches():
            reading, faults = self._measure()
        if faults:
            raise DeviceError(f"the pyranometer reports {' and '.join(faults)}; if this lasts, switch it off and on")
        if not MIN_GHI <= reading.ghi <= MAX_GHI:
            raise ImpossibleReadingError(reading.ghi)
        return reading

    def _measure(self) -> tuple[Reading, list[str]]:
        """A reading and its faults. The status is read second, so that it covers the moment of the measurement."""
        ghi = self._ghi()
        return Reading(self._clock.now(), ghi), self._faults()

    def _ghi(self) -> float:
        ghi, decimals = self._profile.ghi, self._profile.decimals
        if decimals is None:
            return ghi.decode(self._bus.read_registers(self._profile.function, ghi.addresses))
        # One request for both, because the sensor may change its range between two.
        words = self._bus.read_registers(self._profile.function, _span([*ghi.addresses, *decimals.addresses]))
        places = decimals.decode(words)
        if places not in _DECIMALS:
            raise DeviceError(f"the pyranometer's scale register holds an impossible {places:g}; check the profile")
        return ghi.decode(words) / 10**places

    def _faults(self) -> list[str]:
        faults = self._profile.faults
        words = self._read_optional(_span([fault.address for fault in faults])) if faults else None
        return [fault.meaning for fault in faults if words and fault.shows_in(words)]

    def _release_latches(self) -> bool:
        if self._profile.latches is None:
            return False
        try:
            self._bus.read_discrete_inputs(self._profile.latches)
        except DeviceError:
            return False
        return True

    def _temperature_c(self) -> float | None:
        register = self._profile.temperature
        if register is None or (words := self._read_optional(register.addresses)) is None:
            return None
        celsius = register.decode(words)
        return celsius if MIN_TEMPERATURE_C <= celsius <= MAX_TEMPERATURE_C else None

    def _read_optional(self, addresses: range) -> Words | None:
        """Read registers that a reading can do without."""
        misses = self._misses[addresses]
        self._misses[addresses] += 1
        if misses >= _OPTIONAL_TRIES and misses % _OPTIONAL_RETRY_EVERY:
            return None
        try:
            words = self._bus.read_registers(self._profile.function, addresses)
        except DeviceError:
            return None
        del self._misses[addresses]
        return words


def _span(addresses: list[int]) -> range:
    return range(min(addresses), max(addresses) + 1)
