"""Each sensor's modes, and how its kernel driver and libcamera's helper round an exposure and a gain."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Mode:
    """The driver states a minimum of `stated_lines`, but keeps `fewest_lines`, and rounds down to `step_lines`."""

    size: tuple
    view: tuple
    line_us: float
    fps: float
    bit_depth: int = 10
    stated_lines: int = 4
    fewest_lines: int = 4
    step_lines: int = 1
    offset_us: float = 0.0
    sensitivity: float = 1.0

    @property
    def stated_minimum_us(self):
        return self.stated_lines * self.line_us + self.offset_us

    def whole_lines_us(self, exposure_us):
        """What libcamera asks of the kernel's driver."""
        return int((exposure_us - self.offset_us) / self.line_us + 1e-9) * self.line_us + self.offset_us

    def real_us(self, exposure_us):
        lines = max(int((exposure_us - self.offset_us) / self.line_us), self.fewest_lines)
        return (lines - lines % self.step_lines) * self.line_us + self.offset_us


@dataclass(frozen=True)
class Sensor:
    model: str
    modes: tuple
    gains: tuple
    real_gain: Callable
    motor: bool = False
    mono: bool = False

    @property
    def stock_tuning(self):
        return f"{self.model}{'_mono' * self.mono}.json"


def _reciprocal(steps):
    return lambda gain: steps / (steps - int(steps - steps / gain + 1e-9))


_OV5647 = Sensor(
    "ov5647",
    (
        Mode((640, 480), (16, 0, 2560, 1920), 33.67, 58.92),
        Mode((1296, 972), (0, 0, 2592, 1944), 21.67, 46.34),
        Mode((1920, 1080), (348, 434, 1928, 1080), 27.61, 32.81),
        Mode((2592, 1944), (0, 0, 2592, 1944), 32.50, 15.63),
    ),
    (1.0, 63.9375),
    lambda gain: int(16 * gain) / 16,
)
_IMX219 = Sensor(
    "imx219",
    tuple(
        Mode(size, view, 18.904, fps, bit_depth)
        for bit_depth in (8, 10)
        for size, view, fps in [
            ((640, 480), (1000, 752, 1280, 960), 103.33),
            ((1640, 1232), (0, 0, 3280, 2464), 41.85),
            ((1920, 1080), (680, 692, 1920, 1080), 47.57),
            ((3280, 2464), (0, 0, 3280, 2464), 21.19),
        ]
    ),
    (1.0, 256 / 24),
    _reciprocal(256),
)
_IMX477 = Sensor(
    "imx477",
    (
        Mode((1332, 990), (696, 528, 2664, 1980), 7.933, 120.05),
        Mode((2028, 1080), (0, 440, 4056, 2160), 15.167, 50.03, 12),
        Mode((2028, 1520), (0, 0, 4056, 3040), 15.167, 40.01, 12),
        Mode((4056, 3040), (0, 0, 4056, 3040), 28.571, 10.0, 12),
    ),
    (1.0, 1024 / 46),
    _reciprocal(1024),
)
_IMX708 = Sensor(
    "imx708",
    (
        Mode((1536, 864), (768, 432, 3072, 1728), 9.209, 120.13, stated_lines=1, step_lines=2, sensitivity=2),
        Mode((2304, 1296), (0, 0, 4608, 2592), 13.361, 56.03, stated_lines=1, step_lines=2, sensitivity=2),
        Mode((4608, 2592), (0, 0, 4608, 2592), 26.290, 14.35, stated_lines=1, fewest_lines=8),
    ),
    (1024 / 912, 16.0),
    _reciprocal(1024),
    motor=True,
)
_IMX296 = Sensor(
    "imx296",
    (Mode((1456, 1088), (0, 0, 1456, 1088), 14.815, 60.38, stated_lines=1, fewest_lines=1, offset_us=14.26),),
    (1.0, 251.19),
    lambda gain: 10 ** (min(int(200 * math.log10(gain)), 239) / 200),
)

SENSORS = {sensor.model: sensor for sensor in (_OV5647, _IMX219, _IMX477, _IMX708, _IMX296)}
# Only Module 3 tells its driver which variant it is. Other NoIR modules go by the model of their filtered twin.
SENSORS |= {model: replace(_IMX708, model=model) for model in ("imx708_wide", "imx708_noir", "imx708_wide_noir")}
SENSORS["imx296_mono"] = replace(_IMX296, mono=True)
COLOUR_SENSORS = "ov5647", "imx219", "imx477", "imx708", "imx708_wide", "imx296"
PLATFORMS = "vc4", "pisp"
