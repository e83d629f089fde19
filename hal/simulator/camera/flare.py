"""What direct sunlight does in a lens: the disc, its glare, ghosts and shining dust."""

import math

import cv2
import numpy as np

from hal.simulator.arrays import Grid, colour, resized
from hal.simulator.camera.optics import Optics
from hal.simulator.camera.stray_light import StrayLight
from hal.simulator.clouds import Rays
from hal.simulator.lighting import angle_from, daylight, sun_colour
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.sunlight import Sunlight

DISC_RADIANCE = 400.0  # Far below the truth, but enough to saturate through thin cloud.
DISC_RAD = 0.008
GLARE, GLARE_RAD = 0.004, 0.022  # Falls as the square of the angle from the sun, beyond this width.
VEIL, VEIL_RAD = 0.006, 0.15  # Falls only as the angle, and so washes out the whole picture.
DUST_RAD = 0.2  # How far from the sun specks shine.
GHOST = 0.003  # A ghost's radiance times its radius: small ones are brighter.
GHOSTS = 3
SPECKS = 900
CLEAR_SKY_RADIANCE = 0.15  # Far from the sun.


class Flare:
    def __init__(self, optics: Optics, rays: Rays) -> None:
        rng = SeededRandom("flare", optics.seed)
        self._optics = optics
        self._rays = rays
        self._ghosts = [
            (rng.between(-1.0, 0.7), rng.scale(0.025, 0.1), colour(*(rng.scale(0.15, 1) for _ in range(3))))
            for _ in range(GHOSTS)
        ]
        self._dust = _specks(rng, optics)
        self._stray_light = StrayLight(optics.seed) if optics.stray_light else None

    def add_to(self, light: Grid, sun: Sunlight, beam: float) -> None:
        """Add the flare to `light` (3, rows, columns), with the share `beam` of the sun's light reaching the lens."""
        strength = beam * daylight(sun)
        if strength < 1e-4:
            return
        squared = angle_from(sun.direction, self._rays.fine) ** 2
        width_rad = max(DISC_RAD, 0.7 * self._rays.pitch_rad)
        halo = DISC_RADIANCE * width_rad**4 / (squared + width_rad**2) ** 2
        halo += self._optics.glare * GLARE / (squared + GLARE_RAD**2)
        if self._optics.dust:
            halo += self._dust / (1 + squared / DUST_RAD**2) ** 1.5
        veil = self._optics.glare * VEIL / (angle_from(sun.direction, self._rays.coarse) + VEIL_RAD)
        spread = resized(strength * (veil + self._reflections(sun)), light.shape)
        for channel, gain, smooth in zip(light, strength * sun_colour(sun), spread, strict=True):
            channel += gain * halo + smooth
        if self._stray_light:
            row, column = divmod(int(squared.argmin()), squared.shape[1])
            stray = self._stray_light.light(squared.shape, complex(*self._optics.centre_px), complex(column, row))
            light += np.moveaxis(stray, -1, 0) * (strength * self._optics.stray_light * CLEAR_SKY_RADIANCE)

    def _reflections(self, sun: Sunlight) -> Grid:
        """Coloured discs on the line from the sun through the middle of the picture."""
        axis = np.array(self._optics.axis)
        towards = np.array(sun.direction)
        total = np.zeros_like(self._rays.coarse)
        for position, radius_rad, tint in self._ghosts:
            middle = axis + position * (towards - axis * (axis @ towards))
            apart_rad = angle_from(tuple((middle / math.hypot(*middle)).tolist()), self._rays.coarse)
            total += tint * (np.clip(3 - 3 * apart_rad / radius_rad, 0, 1) * (self._optics.ghosts * GHOST / radius_rad))
        return total


def _specks(rng: SeededRandom, optics: Optics) -> Grid:
    specks = np.zeros((optics.height_px, optics.width_px), np.float32)
    size_px = max(0.5, optics.radial_px[0] * 0.006)
    specks.flat[rng.generator.integers(specks.size, size=SPECKS)] = rng.generator.random(SPECKS) ** 4
    return cv2.GaussianBlur(specks, (0, 0), size_px) * (12 * optics.dust * size_px**2)
