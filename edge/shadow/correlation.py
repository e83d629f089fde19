"""How far the pattern in one difference image has moved in the next."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.arrays import Floats, Grid

_RIDGE = 0.02  # Of the strongest frequency's power. Less sharpens the peak, and lets noise in.
_NOISE = 2e-3  # The logarithm's noise, in a difference image.
_PIXELS_PER_CLUE = 40.0  # Shadows change in patches, so neighbouring pixels err together.
_STEPS = 4


@dataclass(frozen=True)
class Match:
    """`shift` is x then y, in pixels, and `precision` (2, 2) the inverse of its covariance.

    A straight edge says nothing of the motion along it, and the precision shows that. `fit` is the correlation.
    """

    shift: Floats
    precision: Floats
    fit: float


def peak(earlier: Grid, later: Grid, weight: Grid, reach_px: float) -> Floats:
    """To the nearest pixel, by a correlation filter that is trained on `earlier` (Bolme et al. 2010)."""
    padding = min(round(reach_px) + 1, len(earlier))
    size = cv2.getOptimalDFTSize(len(earlier) + padding)
    then, now = (np.fft.rfft2(each * weight, (size, size)) for each in (earlier, later))
    power = then.real**2 + then.imag**2
    response = np.fft.irfft2(now * then.conj() / (power + _RIDGE * power.max() + 1e-12), (size, size))
    steps = np.fft.fftfreq(size, 1 / size)
    response[np.hypot(steps, steps[:, None]) > min(max(reach_px, 1), size / 2 - 1)] = -np.inf
    row, column = divmod(response.argmax(), size)
    return np.array([steps[column], steps[row]])


def refined(earlier: Grid, later: Grid, seen: Grid, weight: Grid, shift: Floats) -> Match:
    """To a fraction of a pixel, by Gauss and Newton. Only ground that is `seen` at both ends of the shift counts."""
    for _ in range(_STEPS):
        moved, both = _moved(earlier, shift), weight * (_moved(seen, shift) > 0.99)
        mean = (moved + later) / 2
        slopes = np.array([cv2.Sobel(mean, cv2.CV_32F, *axis, ksize=1, scale=0.5).ravel() for axis in ((1, 0), (0, 1))])
        weighted, left = slopes * both.ravel(), (moved - later).ravel()
        curvature = (weighted @ slopes.T).astype(float)
        step = np.linalg.solve(curvature + (1e-3 * np.trace(curvature) + 1e-12) * np.eye(2), weighted @ left)
        shift = shift + np.clip(step, -1.5, 1.5)
    count = float(both.sum()) + 1
    energy = float((both * (moved**2 + later**2)).sum()) / 2 + count * _NOISE**2
    # What is unexplained is gathered where the shadows' edges are, and so is the evidence.
    steepness = (weighted * slopes).sum(axis=0)
    variance = float(steepness @ left**2) / (float(steepness.sum()) + 1e-12) + _NOISE**2
    return Match(shift, curvature / (variance * _PIXELS_PER_CLUE), float((both * moved * later).sum()) / energy)


def _moved(grid: Grid, shift: Floats) -> Grid:
    return cv2.warpAffine(grid, np.column_stack([np.eye(2), shift]), grid.shape[::-1])
