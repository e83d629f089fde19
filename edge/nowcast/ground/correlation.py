"""How far the pattern in one difference image has moved in the next."""

import cv2
import numpy as np
from numpy.fft import fftshift, irfft2, rfft2

from edge.nowcast.arrays import Floats, Grid

_RIDGE = 0.5  # Of the strongest frequency's power. Less sharpens the peak, and lets noise in.
_NOISE = 2e-3  # The logarithm's noise, in a difference image.
_PIXELS_PER_SAMPLE = 40.0  # Shadows change in patches, so neighbouring pixels err together.
_MIN_OVERLAP = 0.4
_ITERATIONS = 4
_MIN_CORRELATION = 0.4


def filter_response(earlier: Grid, later: Grid, seen: Grid) -> Grid:
    """The response to `later` of a correlation filter that is trained on `earlier` (Bolme et al. 2010).

    It is near 1 at a shift that fits, and zero shift is at the centre. It is corrected for the smaller overlap of the
    two images at large shifts.
    """
    size = cv2.getOptimalDFTSize(3 * len(earlier) // 2)
    then, now, window = (rfft2(each, (size, size)) for each in (earlier, later, seen))
    power = then.real**2 + then.imag**2
    gain = 1 / (1 + power / (_RIDGE * power.max() + 1e-12))
    energy = np.sqrt((power * gain).sum() * (abs(now) ** 2 * gain).sum()) * 2 / size**2 + _NOISE**2 * (seen.sum() + 1)
    cross_correlation, overlap = (irfft2(each, (size, size)) for each in (now * then.conj() * gain, abs(window) ** 2))
    return fftshift(cross_correlation / (energy * np.maximum(overlap / max(overlap[0, 0], 1e-6), _MIN_OVERLAP)))


def refine_shift(earlier: Grid, later: Grid, seen: Grid, weight: Grid, shift: Floats) -> tuple[Floats, Floats] | None:
    """Refine `shift` to a fraction of a pixel by Gauss-Newton, using only ground that is `seen` in both images.

    Returns it, x then y, with its covariance, or `None` if the images match poorly. The motion along a straight edge
    cannot be measured, so the covariance is wide in that direction.
    """
    for _ in range(_ITERATIONS):
        moved = _shifted(earlier, shift)
        overlap_weight = weight * (_shifted(seen, shift) > 0.99)
        mean = (moved + later) / 2
        gradients = np.array(
            [cv2.Sobel(mean, cv2.CV_32F, *axis, ksize=1, scale=0.5).ravel() for axis in ((1, 0), (0, 1))]
        )
        weighted = gradients * overlap_weight.ravel()
        residual = (moved - later).ravel()
        curvature = (weighted @ gradients.T).astype(float)
        step = np.linalg.solve(curvature + (1e-3 * np.trace(curvature) + 1e-12) * np.eye(2), weighted @ residual)
        shift = shift + np.clip(step, -1.5, 1.5)
    pixels = float(overlap_weight.sum()) + 1
    energy = float((overlap_weight * (moved**2 + later**2)).sum()) / 2 + pixels * _NOISE**2
    if (overlap_weight * moved * later).sum() < _MIN_CORRELATION * energy:
        return None
    # The residual is weighted by the gradient, since only the shadows' edges determine the shift.
    steepness = (weighted * gradients).sum(axis=0)
    variance = float(steepness @ residual**2) / (float(steepness.sum()) + 1e-12) + _NOISE**2
    return shift, np.linalg.inv(curvature / (variance * _PIXELS_PER_SAMPLE) + 1e-6 * np.eye(2))


def _shifted(grid: Grid, shift: Floats) -> Grid:
    return cv2.warpAffine(grid, np.column_stack([np.eye(2), shift]), grid.shape[::-1])
