"""Farmland around a PV plant, and the light that the sky lets fall on it."""

import math
from functools import lru_cache

import cv2
import numpy as np

from hal.simulator import noise
from hal.simulator.arrays import Grid
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.sky import Sky
from hal.simulator.sunlight import Sunlight

BLOCKS_M = {"block-1": (-520, 60, -40, 360), "block-2": (40, 60, 520, 360), "block-3": (-240, -380, 240, -80)}
"""The plant's blocks of modules: west, south, east and north edges."""

LIT_M = 5000.0
"""How far from the station shadows are cast. Beyond that, the land is lost in haze."""

_LIT_PX = 289
_FIELDS, _FIELD_M = 64, (310.0, 190.0)  # The patchwork repeats after so many fields, of this length and width.
_CROPS = np.array([(0.10, 0.17, 0.24), (0.04, 0.12, 0.07), (0.12, 0.25, 0.31), (0.06, 0.10, 0.13), (0.05, 0.16, 0.12)])
_TRACK, _MODULES = (0.27, 0.30, 0.32), (0.075, 0.05, 0.04)
"""Albedos, blue first."""


class Land:
    def __init__(self, sky: Sky, seed: int) -> None:
        self._sky = sky
        self._seed = seed
        self._east_m, self._north_m = np.meshgrid(*[np.linspace(-LIT_M, LIT_M, _LIT_PX, dtype=np.float32)] * 2)
        self.light = lru_cache(maxsize=1)(self._light)  # Every camera asks about the same moment.

    def surface(self, east_m: Grid, north_m: Grid) -> tuple[Grid, Grid]:
        """The albedo (rows, columns, 3), and how much more than level ground each place catches of the beam."""
        rng = SeededRandom("land", self._seed)
        turn = rng.angle_rad()
        across = (east_m * math.cos(turn) + north_m * math.sin(turn)) / _FIELD_M[1]
        along = (north_m * math.cos(turn) - east_m * math.sin(turn)) / _FIELD_M[0] + 0.37 * np.floor(across) ** 2
        crops = _CROPS[rng.generator.integers(len(_CROPS), size=(_FIELDS, _FIELDS))]
        crops *= rng.generator.uniform(0.8, 1.2, (_FIELDS, _FIELDS, 1))
        albedo = crops.astype(np.float32)[np.floor(along).astype(int) % _FIELDS, np.floor(across).astype(int) % _FIELDS]
        albedo[across % 3 < 0.07] = _TRACK
        for west, south, east, north in BLOCKS_M.values():
            albedo[(west < east_m) & (east_m < east) & (south < north_m) & (north_m < north)] = _MODULES
        growth, slope = (
            noise.Pattern(f"{name} {self._seed}", noise.wisps, size_m, 1.0).at(east_m, north_m, (0, 0), 0)
            for name, size_m in (("growth", 150.0), ("slope", 600.0))
        )
        return albedo * np.exp(0.12 * growth)[..., None], np.exp(0.1 * slope)

    @staticmethod
    def locate(place_m: Grid) -> Grid:
        """The column of `light` for a distance east, or its row for a distance north."""
        return (place_m / LIT_M + 1) * ((_LIT_PX - 1) / 2)

    def _light(self, time_s: float, sun: Sunlight) -> Grid:
        """The beam and the diffuse light on level ground, in W/m²: (rows, columns, 2)."""
        return cv2.merge(self._sky.light(self._east_m, self._north_m, time_s, sun)) * sun.ghi_clear
