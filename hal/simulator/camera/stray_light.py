"""The stray light of a cheap lens in a dome: a tinted veil, a ring, coloured ghosts, arcs and streaks.

The shapes follow pictures from Raspberry Pi cameras. All but the ring move with the sun, on the line from the sun
through the middle of the picture. Points are complex numbers, x + iy, and lengths are in half the shorter side.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from hal.simulator.arrays import Grid
from hal.simulator.seeded_random import SeededRandom

_SMOOTH_PX = 64  # The veil and the ring are computed on a grid this small.
_BRIGHTEST = 16.0  # The greatest radiance of a ghost or a streak, relative to the clear sky.
_SUBPIXEL_BITS = 3
_RED, _GREEN, _CYAN, _VIOLET, _WHITE = (0.12, 0.02, 1), (0.4, 1, 0.3), (1, 0.8, 0.1), (1, 0.2, 0.6), (0.8, 0.9, 1)


@dataclass(frozen=True)
class _Ghost:
    """`place` is 1 at the sun, 0 in the middle and −1 opposite. The `outline` is drawn for a sun to the right."""

    place: float
    outline: NDArray[np.complex128]
    colour: Grid


class StrayLight:
    """Each seed is another lens."""

    def __init__(self, seed: int) -> None:
        rng = SeededRandom("stray light", seed)
        # Infrared that leaks past the filter makes the veil purple.
        self._veil = rng.scale(0.6, 20) * np.exp([rng.between(-0.3, 0.2), rng.between(-0.6, 0), 0])
        self._veil_width = rng.scale(0.15, 0.7)
        self._veil_power = rng.between(0.8, 1.8)
        self._ring = rng.scale(0.15, 2) * rng.chance(0.5) * np.exp(rng.generator.normal(0, 0.2, 3))
        self._ring_radius = rng.between(0.4, 1.2)
        self._ring_width = rng.scale(0.08, 2)
        self._ring_edge = rng.scale(0.02, 0.15)
        self._ghosts = [part for _ in range(rng.generator.integers(1, 5)) for part in _spot(rng)]
        self._ghosts += [part for _ in range(rng.generator.integers(4) * rng.chance(0.3)) for part in _arc(rng)]
        self._ghosts += [_streak(rng) for _ in range(rng.generator.integers(12) * rng.chance(0.6))]
        self._blur = rng.scale(0.004, 0.014)

    def light(self, shape: tuple[int, ...], centre_px: complex, sun_px: complex) -> Grid:
        """(height, width, 3), blue first, with the sun out. The clear sky far from the sun has a radiance of 1."""
        height, width = shape[:2]
        unit_px = min(height, width) / 2
        x, y = ((np.arange(_SMOOTH_PX) + 0.5) * (length / _SMOOTH_PX) - 0.5 for length in (width, height))
        places = (x + 1j * y[:, None] - centre_px) / unit_px
        sun = (sun_px - centre_px) / unit_px
        smooth = cv2.resize(self._veil_and_ring(places, sun).astype(np.float32), (width, height))
        return smooth + self._drawn_ghosts((height, width), centre_px, unit_px, sun)

    def _veil_and_ring(self, places: NDArray[np.complex128], sun: complex) -> NDArray[np.float64]:
        veil = (1 + (abs(places - sun) / self._veil_width) ** 2) ** -self._veil_power
        beyond = abs(places) - self._ring_radius
        ring = np.clip(np.minimum(beyond, self._ring_width - beyond) / self._ring_edge + 0.5, 0, 1)
        return veil[..., None] * self._veil + ring[..., None] * self._ring

    def _drawn_ghosts(self, shape: tuple[int, int], centre_px: complex, unit_px: float, sun: complex) -> Grid:
        """OpenCV smooths edges only in eight bits, so the square roots of the radiances are drawn."""
        roots = np.zeros((*shape, 3), np.uint8)
        toward_the_sun = np.exp(1j * np.angle(sun))
        for ghost in self._ghosts:
            corners = (centre_px + unit_px * (ghost.place * sun + ghost.outline * toward_the_sun)) * 2**_SUBPIXEL_BITS
            points = np.column_stack([corners.real, corners.imag]).astype(np.int32)
            fill_colour = (255 * np.sqrt(ghost.colour / _BRIGHTEST)).tolist()
            cv2.fillPoly(roots, [points], fill_colour, cv2.LINE_AA, _SUBPIXEL_BITS)
        radiance = roots.astype(np.float32) ** 2 * np.float32(_BRIGHTEST / 255**2)
        return cv2.GaussianBlur(radiance, (0, 0), self._blur * unit_px)


def _spot(rng: SeededRandom) -> list[_Ghost]:
    """A coloured image of the aperture, sometimes inside a wide, faint one."""
    place = rng.between(-1.25, -0.75) if rng.chance(0.4) else rng.between(-1.1, 0.7)
    corners = rng.generator.integers(4, 14)
    outline = np.exp(2j * np.pi * np.arange(corners) / corners + rng.generator.normal(0, 0.7 / corners, corners))
    outline = rng.scale(0.025, 0.11) * (outline.real + 1j * outline.imag * rng.scale(0.5, 2))
    colour = _tinted(rng, (_RED, _RED, _GREEN, _CYAN, _VIOLET)[rng.generator.integers(5)], rng.scale(0.8, 14))
    oval = np.exp(np.linspace(0, 2j * np.pi, 24))
    halo = rng.between(0.1, 0.25) * (oval.real + rng.between(-0.6, 0.6) + 1j * oval.imag * rng.between(1, 1.8))
    faint = _Ghost(place, halo, colour * rng.scale(0.03, 0.2))
    bright = _Ghost(place, outline, colour)
    return [faint, bright] if rng.chance(0.5) else [bright]


def _arc(rng: SeededRandom) -> list[_Ghost]:
    """A crescent reflected by the dome, with a red fringe on one side and a blue one on the other."""
    along = np.linspace(-1, 1, 12)
    line = rng.between(0.2, 1.2) * along**2 + 1j * along
    thickness = rng.between(0.1, 0.3) * (1 - along**2) * (1 + rng.between(-1, 1) * along)
    outline = rng.scale(0.1, 0.45) * np.concatenate([line, (line - thickness)[::-1]]) * 1j ** rng.between(-0.4, 0.4)
    place = rng.between(-1.6, -0.3)
    strength = rng.scale(0.6, 4)
    aside = 1j * rng.between(-0.5, 0.5)
    bands = ((-0.012, _RED), (0.012, _CYAN), (0, _GREEN if rng.chance(0.5) else _WHITE))
    return [_Ghost(place, outline + aside + shift, _tinted(rng, hue, strength)) for shift, hue in bands]


def _streak(rng: SeededRandom) -> _Ghost:
    """A thin ray from the sun, most often toward the middle of the picture."""
    heading = np.pi + rng.between(-0.5, 0.5) if rng.chance(0.5) else rng.angle_rad()
    start = rng.scale(0.03, 0.6)
    length = rng.scale(0.1, 1.2)
    width = rng.scale(0.002, 0.02)
    outline = start + np.array([0, 0.35 * length + 1j * width, length, 0.35 * length - 1j * width])
    return _Ghost(1.0, outline * np.exp(1j * heading), _tinted(rng, _WHITE, rng.scale(0.3, 4)))


def _tinted(rng: SeededRandom, hue: tuple[float, float, float], strength: float) -> Grid:
    return (strength * np.multiply(hue, np.exp(rng.generator.normal(0, 0.2, 3)))).astype(np.float32)
