"""What settles on the dome: drops of rain, a film of dew, and dirt."""

import cv2
import numpy as np

from hal.simulator.arrays import Grid, colour
from hal.simulator.camera.optics import Optics
from hal.simulator.lighting import angle_from, daylight
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.sunlight import Sunlight

MAX_DROPS = 2500
COVERED_BY_DROPS = 0.35  # The share of the dome under drops in the heaviest rain.
DEW_GLOW, DEW_GLOW_RAD = 6.0, 0.3  # Dew scatters the beam forward, into a blaze around the sun.


class Dome:
    def __init__(self, optics: Optics, directions: Grid) -> None:
        rng = SeededRandom("dome", optics.seed)
        self._directions = directions
        self._px_per_rad = float(optics.radial_px[0])
        shape = optics.height_px, optics.width_px
        self._source = np.indices(shape, np.float32)[::-1].copy()
        self._shade = np.ones(shape, np.float32)
        self._glint, self._in_drop = np.zeros((2, *shape), np.float32)
        self._add_drops(rng, optics.drops)
        self._dew = np.clip(_smooth_noise(rng, shape, 3) * 0.6 + 2.4 * optics.dew - 1.2, 0, 1) * (optics.dew > 0)
        self._beads = np.maximum(
            1 + rng.between(0.2, 0.9) * _smooth_noise(rng, shape, round(1.8 * self._px_per_rad)), 0
        )
        smears = _smooth_noise(rng, shape, round(rng.scale(20, 70))) + 0.7 * _smooth_noise(rng, shape, 5)
        self._dirt = np.clip(smears + 2.2 * optics.dirt - 2.7, 0, 0.8) * (optics.dirt > 0)
        near = cv2.GaussianBlur(self._in_drop + self._dirt, (0, 0), 0.04 * self._px_per_rad)
        self.soiled = np.clip(np.maximum(6 * near, 1.5 * self._dew), 0, 1)
        """From 0 where the dome is clean to 1 where the view is spoilt."""

    def seen_through(self, light: Grid, sun: Sunlight, beam: float) -> Grid:
        """`light` (3, rows, columns) as it reaches the lens, with the share `beam` of the sun's light on the dome."""
        shine = beam * daylight(sun) / (1 + (angle_from(sun.direction, self._directions) / DEW_GLOW_RAD) ** 2) ** 2
        sparkle = beam * daylight(sun) * 0.25 + 3 * shine
        refracted = np.stack([cv2.remap(plane, *self._source, cv2.INTER_LINEAR) for plane in light]) * self._shade
        fog = np.stack([cv2.GaussianBlur(plane, (0, 0), 0.08 * self._px_per_rad) for plane in refracted])
        fog = fog * (0.9 + 0.08 * self._beads) + (DEW_GLOW * shine + 0.04 * sparkle) * self._beads
        wet = refracted + self._glint * sparkle + self._dew * (fog - refracted)
        dirt_radiance = colour(0.5, 0.6, 0.65) * (0.4 * float(light.mean()) + 2 * shine)
        return wet + self._dirt * (dirt_radiance - wet)

    def _add_drops(self, rng: SeededRandom, amount: float) -> None:
        height, width = self._shade.shape
        usual_px = max(self._px_per_rad * rng.scale(0.01, 0.08), 0.9)
        for _ in range(min(round(amount * COVERED_BY_DROPS * height * width / (np.pi * usual_px**2)), MAX_DROPS)):
            x = rng.between(0, width)
            y = rng.between(0, height)
            radius = usual_px * rng.scale(0.4, 1.7)
            self._add_drop(rng, x, y, radius)

    def _add_drop(self, rng: SeededRandom, x: float, y: float, radius: float) -> None:
        """A drop is a small lens with a dark rim, which shows a wide, often inverted piece of the sky."""
        height, width = self._shade.shape
        box = np.s_[max(int(y - radius), 0) : int(y + radius) + 2, max(int(x - radius), 0) : int(x + radius) + 2]
        down, right = np.ogrid[box]
        right = (right[:, : width - box[1].start] - x) / radius
        down = (down[: height - box[0].start] - y) / radius
        outward = np.hypot(right * rng.scale(1, 1.4), down * rng.scale(1, 1.4))
        inside = np.clip((1 - outward) * radius + 0.5, 0, 1)
        power = inside * radius * rng.between(-3, 1.5)
        self._source[0][box] += power * right
        self._source[1][box] += power * down
        toward_rim = np.clip(right * (x / width - 0.5) + down * (y / height - 0.5), -0.2, 0.3) * 3 + 0.2
        self._shade[box] *= 1 - inside * np.minimum(outward, 1) ** 2 * toward_rim * rng.between(0.15, 0.6)
        self._glint[box] += inside * np.exp(-8 * (outward - 0.7) ** 2) * np.maximum(toward_rim, 0) * rng.scale(0.3, 5)
        self._in_drop[box] = np.maximum(self._in_drop[box], inside)


def _smooth_noise(rng: SeededRandom, shape: tuple[int, int], across: int) -> Grid:
    """Smooth noise of about unit variance, with so many blotches across the picture."""
    coarse = rng.generator.standard_normal((across, across), np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)
