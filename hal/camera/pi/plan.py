"""Choose a sensor's mode and controls for the settings, and check each frame's metadata against them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hal.camera import Exposure
from hal.camera.pi.settings import PiSettings
from hal.errors import DeviceError, InputError

# picamera2 reports neither the time of a sensor line nor the step in which a driver sets the exposure. The coarsest
# steps known are one line of the OV5647, at 33 µs, and two lines of the IMX708, at 27 µs.
COARSEST_STEP_US = 35
UNSTATED_MINIMUM_LINES = 8  # The IMX708's driver states a minimum of one line, but keeps four or eight.
GAIN_TOLERANCE = 0.07  # The coarsest sensor steps its gain by a sixteenth.
TOLERANCE = 0.02  # For rounding in everything else.
FULL_VIEW = 0.99  # Of the widest mode's area. The OV5647's slightly cropped mode has 0.975.

FRAME_DURATION_US = 200_000
"""Left alone, a sensor streams as fast as it can, which only makes heat. A capture waits up to this long to begin."""
FRAMES_IN_TIMEOUT = 10  # A short timeout_s makes frames faster, since libcamera withholds the first few.
_NO_NOISE_REDUCTION = 0  # On a Pi 5, any other mode averages over frames, and starts afresh with each exposure.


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

    @property
    def line_us(self) -> int:
        """The longest that a line can take. The stated minimum is at least one line, rounded down."""
        return min(COARSEST_STEP_US, self.shortest_us + 1)

    def could_be_its_minimum(self, time_us: int) -> bool:
        """Whether the sensor's true minimum could be this long. Only a stated minimum of one line is doubted."""
        return self.shortest_us <= COARSEST_STEP_US and time_us <= UNSTATED_MINIMUM_LINES * (self.shortest_us + 1)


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
    for exposure_us in (settings.exposure_us, settings.sun_exposure_us):
        if exposure_us and exposure_us < mode.shortest_us:
            raise _too_short_error(settings, exposure_us, mode.shortest_us)
    return mode


def choose_gain(limits: Sequence[float], settings: PiSettings) -> float:
    """The gain asked for, or the sensor's lowest: some cannot go down to 1."""
    lowest, highest = limits[:2]
    if settings.gain > highest:
        raise InputError(f"gain is more than the sensor has; set it to {highest:g} or less")
    return max(settings.gain, lowest)


@dataclass(frozen=True)
class Plan:
    """The mode and gains chosen for one sensor. `sensor` is its name. A mono sensor has no `colour_gains`."""

    settings: PiSettings
    sensor: str
    mode: Mode
    gain: float
    colour_gains: tuple[float, float] | None

    def exposure_us(self, wanted_us: int | None) -> int:
        """The exposure in the settings if there is one, or else `wanted_us` raised to the sensor's stated minimum."""
        return self.settings.exposure_us or max(wanted_us or 0, self.mode.shortest_us)

    def controls(self, exposure_us: int) -> dict[str, Any]:
        frame_us = round(min(FRAME_DURATION_US, 1e6 * self.settings.timeout_s / FRAMES_IN_TIMEOUT))
        # These turn the automatic modes off. Sending AeEnable as well froze stale values on some releases.
        return {
            "ExposureTime": exposure_us,
            "AnalogueGain": self.gain,
            **({"ColourGains": self.colour_gains} if self.colour_gains else {}),
            "ScalerCrop": self.mode.view,
            "FrameDurationLimits": (frame_us, frame_us + exposure_us),  # The longer limit would cut an exposure short.
            "NoiseReductionMode": _NO_NOISE_REDUCTION,
        }

    def verify(self, metadata: Mapping[str, Any], asked_us: int) -> Exposure:
        """Return the exposure in a frame's metadata, or raise `DeviceError` if it is not the one requested."""
        self._verify_time(metadata.get("ExposureTime"), asked_us)
        _require(metadata, "AnalogueGain", self.gain, GAIN_TOLERANCE * self.gain)
        if self.colour_gains:
            _require(metadata, "ColourGains", self.colour_gains, TOLERANCE * max(self.colour_gains))
        _require(metadata, "ScalerCrop", self.mode.view, TOLERANCE * self.mode.view[3])
        sensor = "{} {}×{}".format(self.sensor, *self.mode.size)
        exposure = Exposure(
            metadata["ExposureTime"], metadata["AnalogueGain"], metadata.get("DigitalGain", 1.0), sensor
        )

        self._verify_digital_gain(exposure, asked_us)
        return exposure

    def _verify_digital_gain(self, exposure: Exposure, asked_us: int) -> None:
        """Digital gain may make up for what rounding lost, and for a colour gain below 1. More is an error.

        Since 0.5.2, libcamera makes up for its rounding to whole lines even if the sensor then exposes for longer.
        """
        rounded_us = exposure.time_us
        if rounded_us >= asked_us:
            rounded_us = max(asked_us - self.mode.line_us, self.mode.shortest_us)
        shortfall = asked_us * self.gain / max(1, rounded_us * exposure.analogue_gain)
        needed = max(1, shortfall) / min(1, *(self.colour_gains or (1, 1)))
        if not 1 - GAIN_TOLERANCE <= exposure.digital_gain <= needed * (1 + GAIN_TOLERANCE):
            raise _mismatch_error("DigitalGain", exposure.digital_gain, round(needed, 2))

    def _verify_time(self, time_us: int | None, asked_us: int) -> None:
        """A driver rounds down to its step, and up to its true minimum."""
        if time_us is None:
            raise _mismatch_error("ExposureTime", "nothing", asked_us)
        slack_us = TOLERANCE * asked_us
        if -max(COARSEST_STEP_US, slack_us) <= time_us - asked_us <= max(self.mode.line_us, slack_us):
            return
        if time_us < asked_us or not self.mode.could_be_its_minimum(time_us):
            raise _mismatch_error("ExposureTime", time_us, asked_us)
        if asked_us in (self.settings.exposure_us, self.settings.sun_exposure_us):
            raise _too_short_error(self.settings, asked_us, time_us)


def _too_short_error(settings: PiSettings, exposure_us: int, shortest_us: int) -> InputError:
    key = "exposure_us" if exposure_us == settings.exposure_us else "sun_exposure_us"
    return InputError(
        f"{key} is {exposure_us}, but the sensor's minimum at this width is "
        f"{shortest_us}; raise it, and fit a neutral-density filter if the sky is then too bright"
    )


def _require(metadata: Mapping[str, Any], name: str, asked: float | tuple[float, ...], tolerance: float) -> None:
    if (actual := metadata.get(name)) is None:
        raise _mismatch_error(name, "nothing", asked)
    pairs = zip(actual, asked, strict=True) if isinstance(asked, tuple) else [(actual, asked)]
    if not all(math.isclose(one, other, abs_tol=tolerance) for one, other in pairs):
        raise _mismatch_error(name, actual, asked)


def _mismatch_error(name: str, actual: object, asked: object) -> DeviceError:
    return DeviceError(
        f"the camera reports {actual} for {name} instead of {asked}; if this lasts, update picamera2 and libcamera"
    )
