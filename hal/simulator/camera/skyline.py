"""The ground, buildings and trees around the camera."""

import math

import cv2
import numpy as np

from hal.simulator import noise
from hal.simulator.arrays import Grid
from hal.simulator.camera.optics import Optics
from hal.simulator.seeded_random import SeededRandom

BEARINGS = 1440
FOLIAGE = (0.012, 0.026, 0.017)  # Radiance in full daylight, blue first.


def skyline(optics: Optics, directions: Grid) -> tuple[Grid, Grid]:
    """The share of each pixel that sees sky, and the obstacles' radiance (3, rows, columns) in full daylight."""
    top_deg, leafiness, radiance = _panorama(SeededRandom("skyline", optics.seed), optics.skyline_deg)
    bearing = (np.arctan2(directions[0], directions[1]) * (BEARINGS / math.tau) + BEARINGS).astype(np.intp) % BEARINGS
    elevation_deg = np.degrees(np.arcsin(np.clip(directions[2], -1, 1)))
    # A stereographic map keeps leaves round at every elevation.
    x, y = 300 * directions[:2] / (1 + np.maximum(directions[2], -0.3)) + noise.TILE_PX
    leaves = cv2.remap(noise.billows(), x, y, cv2.INTER_LINEAR)
    clearance_deg = elevation_deg - top_deg[bearing] - leafiness[bearing] * leaves
    openness = np.clip(0.5 + clearance_deg * math.radians(optics.radial_px[0]), 0, 1)
    return openness, radiance.take(bearing, axis=1) * np.exp(0.25 * leaves)


def _panorama(rng: SeededRandom, height_deg: float) -> tuple[Grid, Grid, Grid]:
    """For each bearing: the elevation of the top, the degrees by which leaves ruffle it, and its radiance (3, n)."""
    top_deg, leafiness = np.zeros((2, BEARINGS), np.float32)
    radiance = np.tile(np.array(FOLIAGE, np.float32)[:, None], BEARINGS)
    bearings_deg = np.linspace(0, 360, BEARINGS, endpoint=False)
    built_up = rng.between(0.05, 0.5)
    for _ in range(int(rng.between(20, 50))):
        peak_deg = height_deg * rng.scale(0.15, 1)
        half_width_deg = (1.5 + peak_deg) * rng.between(0.5, 1.3)
        offset = ((bearings_deg - rng.between(0, 360) + 180) % 360 - 180) / half_width_deg
        is_building = rng.chance(built_up)
        profile_deg = peak_deg * (np.abs(offset) < 1 if is_building else np.sqrt(np.maximum(1 - offset**2, 0)))
        front = profile_deg > top_deg
        top_deg[front] = profile_deg[front]
        leafiness[front] = 0 if is_building else 0.12 * peak_deg
        wall = np.array([rng.between(0.7, 1), 0.95, rng.between(0.9, 1.2)]) * rng.scale(0.02, 0.2)
        radiance[:, front] = (wall if is_building else np.array(FOLIAGE) * rng.scale(0.6, 1.6))[:, None]
    return top_deg, leafiness, radiance
