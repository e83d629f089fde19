"""A plant's power over Modbus: from any register, or from a device that describes itself with SunSpec's models."""

import math
from dataclasses import dataclass, replace

from hal.clock import Clock
from hal.errors import DeviceError
from hal.sensors import PowerReading, SilenceError
from hal.sensors.modbus.bus import Bus, ExceptionResponseError, NoResponseError
from hal.sensors.modbus.profiles import Format, Function, Register, Words

_NO_VALUE: dict[Format, tuple[int, ...]] = {
    "int16": (-0x8000,),
    "uint16": (0xFFFF,),
    "int32": (-0x8000_0000,),
    "uint32": (0xFFFF_FFFF, 0x8000_0000),
    "float32": (),
}
"""What SunSpec calls "not implemented". Many other devices send the same while they sleep. For a float it is NaN."""

_BASE_ADDRESSES = (40_000, 50_000, 0)
_MARKER = [0x5375, 0x6E53]  # "SunS"
_END_OF_MODELS, _MOST_MODELS = 0xFFFF, 100
_SCALE_FACTORS = range(-10, 11)


@dataclass(frozen=True)
class _Model:
    """Where a SunSpec model keeps its points, counted from its id, and the codes of its operating state."""

    watts: Register
    scale_factor: int | None = None
    state: int | None = None
    throttled: int | None = None
    idle: tuple[int, ...] = ()
    dc_watts: Register | None = None
    """Its scale factor, if any, follows it."""


@dataclass(frozen=True)
class _Make:
    """How a make's hybrid inverters tell the panels' power from the battery's."""

    battery_modules: int = 0
    """So many modules at the end of model 160 are the battery's."""
    battery_watts: Register | None = None
    """The charging power, by which the inverter's DC power falls short of the panels'."""


_MAKES = {
    "fronius": _Make(battery_modules=2),
    "solaredge": _Make(battery_watts=Register(0xE174, "float32", 1, "little")),
}
_COMMON, _STRINGS, _STORAGE = 1, 160, {124, 713, 802}
_NAME_WORDS, _MODULE_WORDS, _FIRST_MODULE_WATTS, _MOST_READ = 16, 20, 21, 125
_LARGEST_BATTERY_W = 1e7  # Without a battery, SolarEdge gives the lowest number that a float can hold.


_INVERTER_IDLE = (1, 2, 3, 6, 7, 8)
_MODELS = {
    **dict.fromkeys(
        (101, 102, 103), _Model(Register(14), 15, 38, throttled=5, idle=_INVERTER_IDLE, dc_watts=Register(31))
    ),
    **dict.fromkeys((111, 112, 113), _Model(Register(22, "float32"), None, 48, throttled=5, idle=_INVERTER_IDLE)),
    701: _Model(Register(10), 116, 4, throttled=4, idle=(0, 1, 2, 5, 6, 7)),
    **dict.fromkeys((201, 202, 203, 204), _Model(Register(18), 22)),
    **dict.fromkeys((211, 212, 213, 214), _Model(Register(28, "float32"))),
}
"""In order of preference. An inverter often lists the grid's meter too, which is not the plant's output."""


class RegisterMeter:
    """The power in kW is the `register`'s value, with its scale."""

    def __init__(self, bus: Bus, function: Function, register: Register, clock: Clock) -> None:
        self._bus = bus
        self._function = function
        self._register = register
        self._clock = clock

    def read(self) -> PowerReading:
        try:
            words = self._bus.read_registers(self._function, self._register.addresses)
        except NoResponseError as error:
            raise SilenceError(str(error)) from None
        finally:
            self._bus.release()
        if (kw := _value(self._register, words)) is None:
            raise SilenceError("the meter's register holds the code for no value; check register and format")
        return PowerReading(self._clock.now(), kw)

    def close(self) -> None:
        self._bus.close()


class SunSpecMeter:
    """The power is multiplied by `scale`. The models are looked up again after any failure, since they may move."""

    def __init__(self, bus: Bus, clock: Clock, scale: float = 1.0) -> None:
        self._bus = bus
        self._clock = clock
        self._scale = scale
        self._models: dict[int, range] = {}
        self._make = _Make()

    def read(self) -> PowerReading:
        try:
            if not self._models:
                self._discover()
            return self._measure()
        except DeviceError as error:
            self._models = {}
            raise SilenceError(str(error)) if isinstance(error, NoResponseError) else error from None
        finally:
            self._bus.release()

    def close(self) -> None:
        self._models = {}
        self._bus.close()

    def _measure(self) -> PowerReading:
        """A hybrid inverter's AC power is what is left after its battery, so the panels' own is read in its place."""
        if not (model_id := next((each for each in _MODELS if each in self._models), None)):
            listed = ", ".join(map(str, self._models)) or "none"
            raise DeviceError(
                f"the device has no SunSpec model of an inverter or a meter (it has {listed}); check unit_id"
            )
        model = _MODELS[model_id]
        words = self._block(model_id)
        state = None if model.state is None else words.get(model.state)
        watts = _scaled(model.watts, model.scale_factor, words)
        has_storage = bool(_STORAGE & self._models.keys())
        if has_storage and _STRINGS in self._models:
            watts = self._string_watts()
        elif model.dc_watts and (charging_watts := self._charging_watts()) is not None:
            dc_watts = _scaled(model.dc_watts, model.dc_watts.addresses.stop, words)
            watts = None if dc_watts is None else max(dc_watts + charging_watts, 0)
        if watts is None and state not in model.idle:
            raise SilenceError(f'SunSpec model {model_id} gives "not implemented" for the power; read another register')
        return PowerReading(
            self._clock.now(),
            self._scale * (watts or 0) / 1000,
            throttled=state is not None and state == model.throttled,
            with_battery=has_storage and _STRINGS not in self._models,
        )

    def _string_watts(self) -> float | None:
        words = self._block(_STRINGS)
        modules = range(_FIRST_MODULE_WATTS, len(words), _MODULE_WORDS)
        strings = modules[: len(modules) - self._make.battery_modules] or modules
        watts = [each for at in strings if (each := _scaled(Register(at, "uint16"), 4, words)) is not None]
        return sum(watts) if watts else None

    def _charging_watts(self) -> float | None:
        if not (register := self._make.battery_watts):
            return None
        try:
            watts = register.decode(self._bus.read_registers(3, register.addresses))
        except ExceptionResponseError:
            return None
        return watts if abs(watts) < _LARGEST_BATTERY_W else None

    def _block(self, model_id: int) -> Words:
        """A model's words, counted from its id. A value and its scale factor may change between two requests."""
        addresses = self._models[model_id]
        if model_id != _STRINGS:
            addresses = addresses[:_MOST_READ]
        words: dict[int, int] = {}
        for first in range(0, len(addresses), _MOST_READ):
            block = self._bus.read_registers(3, addresses[first : first + _MOST_READ])
            words.update(enumerate(block.values(), first))
        if words[0] != model_id:
            raise DeviceError("the inverter's SunSpec models have moved; they are being looked up again")
        return words

    def _discover(self) -> None:
        address = self._first_model_address()
        for _ in range(_MOST_MODELS):
            try:
                model_id, length = self._bus.read_registers(3, range(address, address + 2)).values()
            except ExceptionResponseError:  # Some devices leave out the end marker.
                break
            if model_id in (_END_OF_MODELS, 0) or address + length + 4 > 0xFFFF:
                break
            self._models.setdefault(model_id, range(address, address + 2 + length))
            address += 2 + length
        if _COMMON in self._models:
            words = self._bus.read_registers(3, self._models[_COMMON][2 : 2 + _NAME_WORDS])
            maker = b"".join(word.to_bytes(2) for word in words.values()).decode("latin-1").lower()
            self._make = next((make for name, make in _MAKES.items() if maker.startswith(name)), _Make())

    def _first_model_address(self) -> int:
        for base in _BASE_ADDRESSES:
            try:
                if list(self._bus.read_registers(3, range(base, base + 2)).values()) == _MARKER:
                    return base + 2
            except ExceptionResponseError:
                continue
        raise DeviceError(
            'the device does not speak SunSpec; switch that on there, check unit_id, or use kind = "modbus"'
        )


def _scaled(register: Register, scale_factor: int | None, words: Words) -> float | None:
    """The value times ten to the power that stands at the address `scale_factor`."""
    if register.addresses.stop > len(words) or (scale_factor or 0) >= len(words):
        return None
    exponent = 0 if scale_factor is None else Register(scale_factor).decode(words)
    value = _value(register, words)
    return value * 10**exponent if value is not None and exponent in _SCALE_FACTORS else None


def _value(register: Register, words: Words) -> float | None:
    raw = replace(register, scale=1).decode(words)
    return raw * register.scale if math.isfinite(raw) and raw not in _NO_VALUE[register.format] else None
