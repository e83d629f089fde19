"""Fill in the sky that is hidden: with the previous map, moved on, and as that memory fades with the sky around."""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.kernels.interpolation import interpolated, origins, surrounded
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import blur
from edge.nowcast.sky.motion import Motion
from edge.nowcast.sky.view import SkyView

_MEMORY_S = 300.0  # How long what was seen is believed once it is hidden.


def filled(
    cloud: Grid, opacity: Grid, seen: Mask, last: SkyView | None, motion: Motion, elapsed_s: float
) -> tuple[Grid, Grid, Grid]:
    """The cloud, its opacity, and how well they are known."""
    guesses = _inpainted(_halved_sums(cloud, opacity, seen), seen.shape)
    if not last:
        return np.where(seen, cloud, guesses[0]), np.where(seen, opacity, guesses[1]), seen.astype(np.float32)
    x, y = origins(motion.field, elapsed_s)
    last_cloud, last_opacity, known = interpolated(np.array([last.cloud, last.opacity, last.known]), x, y)
    known = _faded(surrounded(known, x, y, len(known), 0), seen, math.exp(-elapsed_s / _MEMORY_S))
    cloud = _merged(cloud, seen, last_cloud, known, guesses[0])
    return cloud, _merged(opacity, seen, last_opacity, known, guesses[1]), known


@pixel_kernel
def _faded(known: Grid, seen: Mask, kept: float) -> Grid:
    faded = np.empty(known.shape, np.float32)
    for y in range(known.shape[0]):
        for x in range(known.shape[1]):
            value = kept * known[y, x]
            faded[y, x] = 1.0 if seen[y, x] else value
    return faded


@pixel_kernel
def _merged(shown: Grid, seen: Mask, remembered: Grid, known: Grid, guess: Grid) -> Grid:
    merged = np.empty(shown.shape, np.float32)
    for y in range(shown.shape[0]):
        for x in range(shown.shape[1]):
            value = shown[y, x]
            hidden = guess[y, x] + known[y, x] * (remembered[y, x] - guess[y, x])
            merged[y, x] = value if seen[y, x] else hidden
    return merged


@pixel_kernel
def _halved_sums(cloud: Grid, opacity: Grid, seen: Mask) -> Grid:
    """In each block of 2×2 pixels: the share that is seen, and the shares that are seen to be cloud, and opaque."""
    sums = np.zeros((3, cloud.shape[0] // 2, cloud.shape[1] // 2), np.float32)
    for y in range(2 * sums.shape[1]):
        for x in range(sums.shape[2]):
            left = 0.25 if seen[y, 2 * x] else 0.0
            right = 0.25 if seen[y, 2 * x + 1] else 0.0
            sums[0, y // 2, x] += left + right
            sums[1, y // 2, x] += left * cloud[y, 2 * x] + right * cloud[y, 2 * x + 1]
            sums[2, y // 2, x] += left * opacity[y, 2 * x] + right * opacity[y, 2 * x + 1]
    return sums


def _inpainted(sums: Grid, shape: tuple[int, ...]) -> list[Grid]:
    """What the sky near each pixel shows, or else the sky further off. It is smooth, so half the size will do."""
    share, *totals = sums
    guesses: list[Grid | float] = [float(total.sum() / max(share.sum(), 1e-6)) for total in totals]
    for sigma_px in (8, 1.45):
        around = blur(share, sigma_px) + np.float32(0.02)
        guesses = [
            (blur(total, sigma_px) + 0.02 * guess) / around for total, guess in zip(totals, guesses, strict=True)
        ]
    return [cv2.resize(guess, shape) for guess in guesses]
