"""A camera that looks down on the land from a height, at a fixed exposure."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from hal.simulator.arrays import Grid
from hal.simulator.camera.image_sensor import with_noise
from hal.simulator.ground.land import LIT_M, Land
from hal.simulator.sunlight import Sunlight

_WHITE_WM2 = 520.0  # The light sent back by the ground that fills the sensor, at an exposure of 1.
_AIR, _VISIBILITY_M = np.array((0.42, 0.34, 0.28), np.float32), 45_000.0  # The albedo of haze, blue first.
_SKY_TINT, _SUN_TINT = np.array((1.15, 1.0, 0.88), np.float32), np.array((0.94, 1.0, 1.04), np.float32)
_SRGB = np.interp(np.linspace(0, 1, 256) ** 2, np.linspace(0, 1, 4096) ** 2.2, np.linspace(0, 255, 4096))
"""Grey levels by the square root of exposure: a plain gamma, which is only near the sRGB that a unit assumes."""


@dataclass(frozen=True)
class GroundOptics:
    """It stands at `place_m`, east, north and up from the station, and looks `dip_deg` below the horizon."""

    place_m: tuple[float, float, float]
    azimuth_deg: float
    dip_deg: float = 22.0
    field_deg: float = 70.0
    """From the left edge to the right."""
    frame_px: tuple[int, int] = (960, 600)
    barrel: float = 0.06
    """By how much the corners see further out than a pinhole's would."""
    vignetting: float = 0.35
    """The share of the light that is lost in the corners."""
    exposure: float = 1.0
    noise: float = 2.0
    """In grey levels."""

    def ground_at(self, x: Grid, y: Grid) -> tuple[Grid, Grid]:
        """The metres east and north that these pixels show. Those above the horizon land very far away."""
        width, height = self.frame_px
        dip = math.radians(self.dip_deg)
        azimuth = math.radians(self.azimuth_deg)
        scale = math.tan(math.radians(self.field_deg / 2)) / (width / 2) * (1 + self.barrel * self.outward(x, y))
        right, down = (x - (width - 1) / 2) * scale, (y - (height - 1) / 2) * scale
        ahead = math.cos(dip) - down * math.sin(dip)
        downward = math.sin(dip) + down * math.cos(dip)
        reach_m = self.place_m[2] / np.maximum(downward, 1e-3)
        return (
            self.place_m[0] + reach_m * (ahead * math.sin(azimuth) + right * math.cos(azimuth)),
            self.place_m[1] + reach_m * (ahead * math.cos(azimuth) - right * math.sin(azimuth)),
        )

    def outward(self, x: Grid, y: Grid) -> Grid:
        """The square of the distance from the middle, which is 1 in the corners."""
        width, height = self.frame_px
        return ((2 * x - width + 1) ** 2 + (2 * y - height + 1) ** 2) / np.float32(width**2 + height**2)

    @cached_property
    def mask(self) -> NDArray[np.bool_]:
        """False where a strut of the mast stands in the view."""
        y, x = np.indices(self.frame_px[::-1])
        outer = x / self.frame_px[0] if math.sin(math.radians(self.azimuth_deg)) < 0 else 1 - x / self.frame_px[0]
        return abs(outer - 0.55 * (y / self.frame_px[1] - 0.35)) > 0.012


class GroundRenderer:
    def __init__(self, land: Land, optics: GroundOptics) -> None:
        self._land = land
        self._optics = optics
        width, height = optics.frame_px
        # The far land is finer than a pixel, so its colours are averaged over several places in each.
        y, x = (np.indices((2 * height, 2 * width), np.float32) - 0.5) / 2
        albedo, beam_gain = (cv2.resize(each, (width, height)) for each in land.surface(*optics.ground_at(x, y)))
        y, x = np.indices((height, width), np.float32)
        east_m, north_m = optics.ground_at(x, y)
        self._x = land.locate(east_m)
        self._y = land.locate(north_m)

        transmittance = np.exp(-np.hypot(east_m - optics.place_m[0], north_m - optics.place_m[1]) / _VISIBILITY_M)
        transmittance *= np.exp(-np.maximum(np.hypot(east_m, north_m) / LIT_M - 0.9, 0) * 2)
        response = optics.exposure / _WHITE_WM2 * (1 - optics.vignetting * optics.outward(x, y) ** 1.2)
        ground = albedo * (response * transmittance * optics.mask)[..., None]
        self._by_beam = ground * beam_gain[..., None] * _SUN_TINT
        self._by_diffuse = ground * _SKY_TINT
        self._by_air = (response * np.where(optics.mask, 1 - transmittance, np.float32(0.05)))[..., None] * _AIR

    def render(self, time_s: float, sun: Sunlight) -> NDArray[np.uint8]:
        light = self._land.light(time_s, sun)
        beam, diffuse = cv2.split(cv2.remap(light, self._x, self._y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
        exposed = self._by_air * np.float32(sum(cv2.mean(light)))
        cv2.accumulateProduct(self._by_beam, cv2.merge([beam] * 3), exposed)
        cv2.accumulateProduct(self._by_diffuse, cv2.merge([diffuse] * 3), exposed)
        image = cv2.LUT(cv2.convertScaleAbs(cv2.sqrt(exposed), alpha=255), _SRGB.round().astype(np.uint8))
        return with_noise(image, self._optics.noise, self._optics.azimuth_deg, time_s)
