"""A plant's AC power over Modbus: from any register, or from a device that describes itself with SunSpec's models."""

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


_INVERTER_IDLE = (1, 2, 3, 6, 7, 8)
_MODELS = {
    **dict.fromkeys((101, 102, 103), _Model(Register(14), 15, 38, throttled=5, idle=_INVERTER_IDLE)),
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
        self._found: tuple[int, int] | None = None

    def read(self) -> PowerReading:
        found = self._found
        self._found = None
        try:
            found = found or self._discover()
            reading = self._measure(*found)
        except NoResponseError as error:
            raise SilenceError(str(error)) from None
        self._found = found
        return reading

    def close(self) -> None:
        self._found = None
        self._bus.close()

    def _measure(self, model_id: int, start: int) -> PowerReading:
        """Read the value and its scale factor in one request, since a device may change both between two."""
        model = _MODELS[model_id]
        count = max(model.watts.addresses.stop, (model.scale_factor or 0) + 1, (model.state or 0) + 1)
        block = self._bus.read_registers(3, range(start, start + count))
        words = {address - start: word for address, word in block.items()}
        if words[0] != model_id:
            raise DeviceError("the inverter's SunSpec models have moved; they are being looked up again")
        state = None if model.state is None else words[model.state]
        exponent = 0 if model.scale_factor is None else Register(model.scale_factor).decode(words)
        if (watts := _value(model.watts, words)) is not None and exponent in _SCALE_FACTORS:
            throttled = state is not None and state == model.throttled
            return PowerReading(self._clock.now(), self._scale * watts * 10**exponent / 1000, throttled)
        if state in model.idle:
            return PowerReading(self._clock.now(), 0.0)
        raise SilenceError(f'SunSpec model {model_id} gives "not implemented" for the power; read another register')

    def _discover(self) -> tuple[int, int]:
        """The preferred model's id, and its address."""
        address = self._first_model_address()
        starts = dict[int, int]()
        for _ in range(_MOST_MODELS):
            try:
                model_id, length = self._bus.read_registers(3, range(address, address + 2)).values()
            except ExceptionResponseError:  # Some devices leave out the end marker.
                break
            if model_id in (_END_OF_MODELS, 0) or address + length + 4 > 0xFFFF:
                break
            starts.setdefault(model_id, address)
            address += 2 + length
        if usable := [model_id for model_id in _MODELS if model_id in starts]:
            return usable[0], starts[usable[0]]
        listed = ", ".join(map(str, starts)) or "none"
        raise DeviceError(f"the device has no SunSpec model of an inverter or a meter (it has {listed}); check unit_id")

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


def _value(register: Register, words: Words) -> float | None:
    raw = replace(register, scale=1).decode(words)
    return raw * register.scale if math.isfinite(raw) and raw not in _NO_VALUE[register.format] else None
