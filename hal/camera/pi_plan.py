"""How one sensor is to meet the settings, and whether a frame shows that it did."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hal.camera import Exposure
from hal.camera.pi_settings import PiSettings
from hal.errors import DeviceError, InputError

# picamera2 does not report the time of a sensor line. The slowest known is the OV5647's, at about 33 µs.
LONGEST_LINE_US = 35
GAIN_TOLERANCE = 0.07  # The coarsest sensor steps its gain by a sixteenth.
TOLERANCE = 0.02  # For rounding in everything else.
FULL_VIEW = 0.99  # Of the widest mode's area. The OV5647's slightly cropped mode has 0.975.


@dataclass(frozen=True)
class Mode:
    """A way to read the sensor. `view` is the part that is read, as (left, top, width, height)."""

    size: tuple[int, int]
    bit_depth: int
    view: tuple[int, int, int, int]
    shortest_us: int

    @property
    def view_area(self) -> int:
        return self.view[2] * self.view[3]


def choose_mode(sensor_modes: Sequence[Mapping[str, Any]], settings: PiSettings) -> Mode:
    """The smallest mode that sees the whole sky and is wide enough. Left alone, picamera2 may pick a cropped one."""
    modes = [
        Mode(mode["size"], mode["bit_depth"], mode["crop_limits"], mode["exposure_limits"][0])
        for mode in sensor_modes
        if "crop_limits" in mode
    ]
    if not modes:
        raise InputError("the camera has no raw sensor modes, as with a USB webcam; use a Raspberry Pi camera module")
    widest = max(mode.view_area for mode in modes)
    full = [mode for mode in modes if mode.view_area >= FULL_VIEW * widest]
    full.sort(key=lambda mode: (mode.size, -mode.bit_depth))
    mode = next((mode for mode in full if mode.size[0] >= settings.width_px), None)
    if mode is None:
        raise InputError(f"width_px is more than the sensor has; set it to {full[-1].size[0]} or less")
    if settings.exposure_us < mode.shortest_us:
        raise InputError(
            f"exposure_us is {settings.exposure_us}, but the sensor's minimum at this width is "
            f"{mode.shortest_us}; raise it, and fit a neutral-density filter if the sky is then too bright"
        )
    return mode


def choose_gain(limits: Sequence[float], settings: PiSettings) -> float:
    """The gain asked for, or the sensor's lowest: some cannot go down to 1."""
    lowest, highest = limits[:2]
    if settings.gain > highest:
        raise InputError(f"gain is more than the sensor has; set it to {highest:g} or less")
    return max(settings.gain, lowest)


@dataclass(frozen=True)
class Plan:
    settings: PiSettings
    mode: Mode
    gain: float

    def controls(self) -> dict[str, Any]:
        # These turn the automatic modes off. Sending AeEnable as well froze stale values on some releases.
        return {
            "ExposureTime": self.settings.exposure_us,
            "AnalogueGain": self.gain,
            "ColourGains": self.settings.colour_gains,
            "ScalerCrop": self.mode.view,
        }

    def verify(self, metadata: Mapping[str, Any]) -> Exposure:
        """What the sensor did, or `DeviceError` if that is not what was asked. Only a frame's metadata proves it."""
        asked_us, colour_gains = self.settings.exposure_us, self.settings.colour_gains
        line_us = min(LONGEST_LINE_US, self.mode.shortest_us + 1)  # That is a line or more, but rounded down.
        _require(metadata, "ExposureTime", asked_us, max(line_us, TOLERANCE * asked_us))
        _require(metadata, "AnalogueGain", self.gain, GAIN_TOLERANCE * self.gain)
        _require(metadata, "ColourGains", colour_gains, TOLERANCE * max(colour_gains))
        _require(metadata, "ScalerCrop", self.mode.view, TOLERANCE * self.mode.view[3])
        exposure = Exposure(metadata["ExposureTime"], metadata["AnalogueGain"], metadata.get("DigitalGain", 1.0))

        # Digital gain rightly makes up for what rounding lost, and for a colour gain below 1. More is a drift.
        shortfall = asked_us * self.gain / max(1, exposure.time_us * exposure.analogue_gain)
        needed = max(1, shortfall) / min(1, *colour_gains)
        if not 1 - GAIN_TOLERANCE <= exposure.digital_gain <= needed * (1 + GAIN_TOLERANCE):
            raise _drift("DigitalGain", exposure.digital_gain, round(needed, 2))
        return exposure


def _require(metadata: Mapping[str, Any], name: str, asked: float | tuple[float, ...], tolerance: float) -> None:
    if (actual := metadata.get(name)) is None:
        raise _drift(name, "nothing", asked)
    pairs = zip(actual, asked, strict=True) if isinstance(asked, tuple) else [(actual, asked)]
    if not all(math.isclose(one, other, abs_tol=tolerance) for one, other in pairs):
        raise _drift(name, actual, asked)


def _drift(name: str, actual: object, asked: object) -> DeviceError:
    return DeviceError(
        f"the camera reports {actual} for {name} instead of {asked}; if this lasts, update picamera2 and libcamera"
    )
