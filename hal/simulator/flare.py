"""What direct sunlight does in a lens: the disc, its glare, ghosts and shining dust."""

import math

import cv2
import numpy as np

from hal.simulator.arrays import Grid, colour, resized
from hal.simulator.chance import Dice
from hal.simulator.clouds import Rays
from hal.simulator.lighting import angle_from, daylight, sun_colour
from hal.simulator.optics import Optics
from hal.simulator.sunlight import Sunlight

DISC_RADIANCE = 400.0  # Far below the truth, but enough to saturate through thin cloud.
DISC_RAD = 0.008
GHOSTS = 3
SPECKS = 900


class Flare:
    def __init__(self, optics: Optics, rays: Rays) -> None:
        dice = Dice("flare", optics.seed)
        self._optics, self._rays = optics, rays
        self._ghosts = [
            (dice.between(-1.0, 0.7), dice.scale(0.025, 0.1), colour(*(dice.scale(0.15, 1) for _ in range(3))))
            for _ in range(GHOSTS)
        ]
        self._dust = _specks(dice, optics)

    def add_to(self, light: Grid, sun: Sunlight, beam: float) -> None:
        """Add the flare to `light` (3, rows, columns), with the share `beam` of the sun's light reaching the lens."""
        strength = beam * daylight(sun)
        if strength < 1e-4:
            return
        apart_rad = angle_from(sun.direction, self._rays.fine)
        squared = apart_rad * apart_rad
        width_rad = max(DISC_RAD, 0.7 * self._rays.pitch_rad)
        disc = DISC_RADIANCE / (1 + squared / width_rad**2) ** 2
        glare = self._optics.glare * (0.0022 / (squared + 0.0005) + 0.006 / (apart_rad + 0.15))
        dust = self._dust / (1 + squared / 0.04) ** 1.5 if self._optics.dust else 0
        light += strength * sun_colour(sun) * (disc + glare + dust)
        if self._optics.ghosts:
            light += resized(strength * self._reflections(sun), light.shape)

    def _reflections(self, sun: Sunlight) -> Grid:
        """Coloured discs on the line from the sun through the middle of the picture."""
        axis, towards = np.array(self._optics.axis), np.array(sun.direction)
        total = np.zeros_like(self._rays.coarse)
        for position, radius_rad, tint in self._ghosts:
            middle = axis + position * (towards - axis * (axis @ towards))
            apart_rad = angle_from(tuple((middle / math.hypot(*middle)).tolist()), self._rays.coarse)
            total += tint * (np.clip(3 - 3 * apart_rad / radius_rad, 0, 1) * (self._optics.ghosts * 0.003 / radius_rad))
        return total


def _specks(dice: Dice, optics: Optics) -> Grid:
    specks = np.zeros((optics.height_px, optics.width_px), np.float32)
    size_px = max(0.5, optics.radial_px[0] * 0.006)
    specks.flat[dice.generator.integers(specks.size, size=SPECKS)] = dice.generator.random(SPECKS) ** 4
    return cv2.GaussianBlur(specks, (0, 0), size_px) * (12 * optics.dust * size_px**2)
