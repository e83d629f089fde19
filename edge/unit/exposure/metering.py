"""Measure how far a picture is from its target exposure."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Image
from hal.camera.pi.tuning import TONE_LEVELS, TONE_LIGHT

_HEIGHT_PX = 128  # The sun is still a white spot at this size, and a hot pixel is not.
_MIDDLE = 0.3  # The radius of the part that is metered, over the picture's shorter side. It is sky through any lens.
_BRIGHT_QUANTILE, _BRIGHT_LIGHT = 0.9, 0.9  # The brightest tenth is left to the sun and its glare.
_WHITE_LEVEL, _NOISE_LEVEL = 250, 4
_MOST_BURNT = 0.2
_BLUE_OVER_RED, _LEAST_BLUE_SKY = 1.25, 0.2


@dataclass(frozen=True)
class Target:
    """Under the year's highest sun, this `quantile` of the picture is to have this linear `light`.

    The scene's brightness goes with the sine of the sun's elevation to the power `sun_exponent`.
    """

    quantile: float
    light: float
    sun_exponent: float


SKY = Target(quantile=0.25, light=0.2, sun_exponent=0.5)
"""The darker quarter of a sunny sky is blue with or without clouds, and sunlit cloud is up to five times as bright."""
GROUND = Target(quantile=0.5, light=0.3, sun_exponent=1.0)
"""Sunlit ground is light grey."""


@dataclass(frozen=True)
class Metering:
    """`factor` would bring the picture to its target. If the picture is burnt out or black, it is only a first step."""

    factor: float
    burnt_out: bool
    shows_sun: bool
    shows_blue_sky: bool


def meter(image: Image, target: Target) -> Metering:
    width = max(round(_HEIGHT_PX * image.shape[1] / image.shape[0]), 1)
    small = cv2.resize(image, (width, _HEIGHT_PX), interpolation=cv2.INTER_AREA)
    y, x = np.indices(small.shape[:2])
    middle = small[np.hypot(x - width / 2, y - _HEIGHT_PX / 2) <= _MIDDLE * min(width, _HEIGHT_PX)].astype(float)
    levels = middle.max(axis=1)  # The channel that burns out first.
    usual, bright = np.quantile(levels, [target.quantile, _BRIGHT_QUANTILE])
    return Metering(
        factor=min(target.light / _light(usual), _BRIGHT_LIGHT / _light(bright)),
        burnt_out=bool((levels >= _WHITE_LEVEL).mean() > _MOST_BURNT),
        shows_sun=bool(small.min(axis=2).max() >= _WHITE_LEVEL),
        shows_blue_sky=bool((middle[:, 0] > _BLUE_OVER_RED * middle[:, 2] + _NOISE_LEVEL).mean() >= _LEAST_BLUE_SKY),
    )


def share_of_highest_sun(elevation_deg: float, latitude: float, target: Target) -> float:
    """The scene's brightness now, as a share of its brightness at noon in midsummer."""
    tropic_deg, lowest_deg = 23.44, 3.0
    highest_deg = 90 - max(abs(latitude) - tropic_deg, 0)
    sines = math.sin(math.radians(max(elevation_deg, lowest_deg))) / math.sin(math.radians(highest_deg))
    return min(sines, 1) ** target.sun_exponent


def _light(level: float) -> float:
    return float(np.interp(max(level, 1), TONE_LEVELS, TONE_LIGHT))
