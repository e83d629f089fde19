"""The register map of each make of pyranometer. Addresses count from zero, as they are sent on the wire."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Format = Literal["int16", "uint16", "int32", "uint32", "float32"]
Function = Literal[3, 4]  # Read holding registers, read input registers.
Parity = Literal["N", "E", "O"]
WordOrder = Literal["big", "little"]
Words = Mapping[int, int]  # The 16-bit contents of registers, by address.

_LAYOUTS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


@dataclass(frozen=True)
class Line:
    """Serial settings, always with eight data bits. The defaults are those of most sensors."""

    baudrate: int = 19200
    parity: Parity = "E"
    stopbits: int = 1
    unit_id: int = 1

    def __str__(self) -> str:
        return f"{self.baudrate} 8{self.parity}{self.stopbits}, unit id {self.unit_id}"


@dataclass(frozen=True)
class Register:
    """A number held in one register or two; its value is raw × `scale`. Word order "big" puts the high word first."""

    address: int
    format: Format = "int16"
    scale: float = 1.0
    word_order: WordOrder = "big"

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + struct.calcsize(_LAYOUTS[self.format]) // 2)

    def decode(self, words: Words) -> float:
        high_first = self.addresses if self.word_order == "big" else reversed(self.addresses)
        (raw,) = struct.unpack(_LAYOUTS[self.format], b"".join(words[at].to_bytes(2, "big") for at in high_first))
        return raw * self.scale


@dataclass(frozen=True)
class Fault:
    """A state in which the sensor's irradiance is void: one `bit` of a register is set, or it `equals` a code."""

    meaning: str
    address: int
    bit: int | None = None
    equals: int | None = None

    def shows_in(self, words: Words) -> bool:
        word = words[self.address]
        return word == self.equals if self.bit is None else bool(word >> self.bit & 1)


@dataclass(frozen=True)
class Profile:
    """One register map, for irradiance in W/m² and temperature in °C."""

    function: Function
    ghi: Register
    temperature: Register | None = None
    line: Line = Line()
    decimals: Register | None = None  # Holds the power of ten by which `ghi` is to be divided.
    faults: tuple[Fault, ...] = ()
    latches: range | None = None  # Discrete inputs that keep a past fault set until they are read.
    if_silent: str = ""  # The likeliest reason, peculiar to this sensor, for getting no answer.


PROFILES: Mapping[str, Profile] = {
    "kipp-smp": Profile(
        function=4,
        ghi=Register(5),
        decimals=Register(4),
        temperature=Register(8, scale=0.1),
        # Bit 3, the general error, is left out: every power-on raises it.
        faults=(
            Fault("error mode", 2, equals=5),
            Fault("invalid data", 3, bit=0),
            Fault("overflow", 3, bit=1),
            Fault("underflow", 3, bit=2),
            Fault("a converter error", 3, bit=4),
            Fault("a calibration error", 3, bit=6),
        ),
        latches=range(2, 5),
    ),
    "hukseflux-sr05": Profile(
        function=3,
        ghi=Register(2, "int32", 0.01),
        temperature=Register(6, scale=0.01),
    ),
    "hukseflux-sr05-pv": Profile(
        function=3,
        ghi=Register(0x1002, "int32", 0.01),
        temperature=Register(0x1006, scale=0.01),
    ),
    "eko-ms80s": Profile(
        function=3,
        ghi=Register(2, "float32"),
        temperature=Register(8, "float32"),
        if_silent="the factory unit id is the last two digits of the serial number",
    ),
    "apogee-sp522": Profile(
        function=3,
        ghi=Register(0, "float32"),
        if_silent="the green wire must go to ground to select RS-485",
    ),
    "imt-si": Profile(
        function=4,
        ghi=Register(0, "uint16", 0.1),
        temperature=Register(7, scale=0.1),
        line=Line(9600, "N"),
        if_silent="this sensor says nothing for 4 s after power-on",
    ),
    "delta-ohm-lppyra": Profile(
        function=4,
        ghi=Register(2),
        faults=(
            Fault("a measurement error", 3, bit=0),
            Fault("a configuration error", 3, bit=2),
            Fault("a program memory error", 3, bit=3),
        ),
        if_silent="this sensor says nothing for 10 s after power-on",
    ),
    "delta-ohm-lps10": Profile(
        function=4,
        ghi=Register(1, "int32", 0.1),
        temperature=Register(7, scale=0.1),
    ),
    "renke": Profile(
        function=3,
        ghi=Register(0),
        line=Line(4800, "N"),
    ),
}
