"""Fill in the sky that is hidden: with the previous map, moved on, and as that memory fades with the sky around."""

import math

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.kernels.interpolation import interpolated, origins, surrounded
from edge.nowcast.kernels.warp import blur, shrunk
from edge.nowcast.sky.motion import Motion
from edge.nowcast.sky.view import SkyView

_MEMORY_S = 300.0  # How long what was seen is believed once it is hidden.


def filled(
    cloud: Grid, opacity: Grid, seen: Mask, last: SkyView | None, motion: Motion, elapsed_s: float
) -> tuple[Grid, Grid, Grid]:
    """The cloud, its opacity, and how well they are known."""
    known = seen.astype(np.float32)
    guesses = _inpainted([cloud, opacity], known)
    if last:
        x, y = origins(motion.field, elapsed_s)
        *remembered, was_known = interpolated(np.array([last.cloud, last.opacity, last.known]), x, y)
        known = np.maximum(known, math.exp(-elapsed_s / _MEMORY_S) * surrounded(was_known, x, y, len(known), 0))
        for guess, memory in zip(guesses, remembered, strict=True):
            guess += known * (memory - guess)
    cloud, opacity = (
        cv2.copyTo(shown, seen.view(np.uint8), guess) for shown, guess in zip((cloud, opacity), guesses, strict=True)
    )
    return cloud, opacity, known


def _inpainted(grids: list[Grid], seen: Grid) -> list[Grid]:
    """What the sky near each pixel shows, or else the sky further off. It is smooth, so half the size will do."""
    share, *totals = (shrunk(each, len(seen) // 2) for each in (seen, *(grid * seen for grid in grids)))
    guesses: list[Grid | float] = [float(total.sum() / max(share.sum(), 1e-6)) for total in totals]
    for sigma_px in (8, 1.45):
        around = blur(share, sigma_px) + 0.02
        guesses = [
            (blur(total, sigma_px) + 0.02 * guess) / around for total, guess in zip(totals, guesses, strict=True)
        ]
    return [cv2.resize(guess, seen.shape) for guess in guesses]
