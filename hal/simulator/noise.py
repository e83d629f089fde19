"""Endless patterns of zero mean and unit variance that drift and change shape."""

import math
from collections.abc import Callable
from functools import cache

import cv2
import numpy as np

from hal.simulator.arrays import Grid
from hal.simulator.seeded_random import SeededRandom, digest

TILE_PX = 512
FEATURE_PX = 32  # The distance between neighbouring lumps of every texture.


class Pattern:
    """A texture laid over the ground, with `size_m` between lumps, which is new after about `lifetime_s`.

    It fades between crops of one tile taken at random places. Patterns differ in scale and bearing, so that a sum of
    them never repeats; those that are stretched lie roughly along `grain_rad`.
    """

    def __init__(
        self,
        key: str,
        texture: Callable[[], Grid],
        size_m: float,
        lifetime_s: float,
        stretch: float = 1.0,
        grain_rad: float = 0.0,
    ) -> None:
        rng = SeededRandom(key)
        bearing = rng.angle_rad() if stretch == 1 else grain_rad + rng.between(-0.25, 0.25)
        cos, sin = math.cos(bearing) * FEATURE_PX / size_m, math.sin(bearing) * FEATURE_PX / size_m
        self._axes = ((cos / stretch, sin / stretch), (-sin, cos))
        self._key = key
        self._texture = texture()
        self._lifetime_s = lifetime_s
        self._phase = rng.between(0, 1)

    def at(self, east_m: Grid, north_m: Grid, drift_m: tuple[float, float], time_s: float) -> Grid:
        """The values at 2-D arrays of places, once the wind has carried the pattern by `drift_m`."""
        x, y = (_wrapped(axis, east_m, north_m, drift_m) for axis in self._axes)
        generation, age = divmod(time_s / self._lifetime_s + self._phase, 1)
        old, new = (cv2.remap(self._crop(int(generation) + step), x, y, cv2.INTER_LINEAR) for step in (0, 1))
        # Sine and cosine keep the variance, and so the cover, steady through the fade.
        return cv2.addWeighted(old, math.cos(age * math.pi / 2), new, math.sin(age * math.pi / 2), 0)

    def _crop(self, generation: int) -> Grid:
        row, column = divmod(digest(self._key, generation) % TILE_PX**2, TILE_PX)
        return self._texture[row : row + TILE_PX + 2, column : column + TILE_PX + 2]


def _wrapped(axis: tuple[float, float], east_m: Grid, north_m: Grid, drift_m: tuple[float, float]) -> Grid:
    # The drift is wrapped first, in double precision: at a POSIX time float32 cannot tell kilometres apart.
    shift_px = (axis[0] * drift_m[0] + axis[1] * drift_m[1]) % TILE_PX
    tiles = cv2.addWeighted(
        east_m, axis[0] / TILE_PX, north_m, axis[1] / TILE_PX, -shift_px / TILE_PX, dtype=cv2.CV_32F
    )
    tiles -= np.floor(tiles)
    tiles *= TILE_PX
    return tiles


@cache
def lumps() -> Grid:
    """Smooth hills of about one size."""
    return _standardised_tile(_filtered("lumps", slope=2.2, finest=3.0))


@cache
def wisps() -> Grid:
    """Roughness at every scale, like turbulence."""
    return _standardised_tile(_filtered("wisps", slope=1.5, finest=9.0))


@cache
def fibres() -> Grid:
    """Roughness combed into curling strands, like falling ice."""
    rows, columns = np.indices((TILE_PX, TILE_PX), np.float32)
    x, y = (_filtered(key, slope=3.0, finest=0.7) for key in ("curl x", "curl y"))
    x, y = (curl * (0.22 * FEATURE_PX / curl.std()) for curl in (x, y))
    straight = _filtered("fibres", slope=1.8, finest=7.0)
    return _standardised_tile(cv2.remap(straight, columns + x, rows + y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP))


@cache
def billows() -> Grid:
    """Domes upon domes with creases between them, like a cauliflower."""
    return _standardised_tile(_domes(FEATURE_PX) + 0.5 * _domes(FEATURE_PX / 2.2) + 0.2 * _domes(FEATURE_PX / 4.5))


def _filtered(key: str, slope: float, finest: float) -> Grid:
    """White noise whose amplitude falls as frequency ** -slope, from one to `finest` waves for each feature."""
    waves = np.hypot(np.fft.fftfreq(TILE_PX)[:, None], np.fft.rfftfreq(TILE_PX)) * FEATURE_PX
    gain = waves**2 / (0.5 + waves**2) ** (1 + slope / 2) * np.exp(-((waves / finest) ** 2))
    white = SeededRandom(key).generator.standard_normal((TILE_PX, TILE_PX))
    return np.fft.irfft2(np.fft.rfft2(white) * gain).astype(np.float32)


def _domes(spacing_px: float) -> Grid:
    """Worley's cellular noise: highest at scattered points, and lowest midway between them."""
    empty = SeededRandom("domes", spacing_px).generator.random((TILE_PX, TILE_PX)) > 1.5 / spacing_px**2
    margin = 2 * FEATURE_PX
    distance = cv2.distanceTransform(np.pad(empty, margin, "wrap").astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return -np.hypot(np.tanh(distance[margin:-margin, margin:-margin] / spacing_px), 0.3)


def _standardised_tile(tile: Grid) -> Grid:
    """Scale to zero mean and unit variance, and repeat the tile so that any crop is a plain slice."""
    return np.pad((tile - tile.mean()) / tile.std(), (0, TILE_PX + 2), "wrap").astype(np.float32)
