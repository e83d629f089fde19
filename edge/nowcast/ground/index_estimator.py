"""Read the clear-sky index off an orthoimage, between a sunny and a shaded reference."""

import math

import numpy as np

from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.ground.references import Reference
from edge.nowcast.kernels.warp import local_mean

_MIN_CONTRAST = 0.3
"""As a share of the contrast that the pyranometer measured. Ground with less is shaded by a structure, or saturated."""

_SUNNY_WITHIN = 3.0  # After Kuhn et al.: a pixel is sunny if it is this many times nearer its sunny reference.
_CORRECTION_MEMORY_S, _MAX_CORRECTION, _ERROR_MEMORY_S = 600.0, 0.5, 300.0
_EDGE_SPREAD = 0.05  # Where the index varies by more, a small error of place or time would pass for one of gain.


class IndexEstimator:
    """Estimates the index, with two corrections that are learned from the pyranometer.

    The gain allows for wet soil or a dusty window, and the haze term for sunlit haze that lightens shadows. `error` is
    the recent mean difference between the map and the pyranometer.
    """

    def __init__(self) -> None:
        self._corrections = np.zeros(2)
        self._weights = np.full(2, 0.02)
        self.error = 0.0

    def read(
        self, brightness: Grid, seen: Mask, sunny: Reference, shaded: Reference, *, segment: bool
    ) -> tuple[Grid, Mask]:
        """Return the clear-sky index, and the mask of pixels at which it is valid."""
        bright = sunny.brightness
        dark = shaded.brightness
        log_gain, haze = self._corrections.tolist()
        contrast = 1 - dark / bright > _MIN_CONTRAST * (1 - shaded.index / sunny.index)
        read = seen & (sunny.codes > 0) & (shaded.codes > 0) & contrast
        # The blur is weighted by contrast, so that dark ground, which is mostly noise, counts little.
        span: Grid = np.where(read, bright - dark, np.float32(0))
        above: Grid = math.exp(log_gain) * brightness - dark
        share = local_mean(
            np.divide(above, np.maximum(span, 1e-6)), span / np.maximum(span.max(), 1e-6), 0.7, least_weight=1e-6
        )
        if segment:
            share[_SUNNY_WITHIN * abs(share - 1) < abs(share)] = 1
        index = shaded.index + share * (sunny.index - shaded.index)
        return np.clip(index - haze * np.maximum(1 - index, 0), 0, 2), read

    def correct(self, around: Grid, measured: float, step_s: float) -> None:
        """Update the corrections from the map's index `around` the pyranometer, and the index that it `measured`."""
        estimated, spread = float(around.mean()), float(around.std())
        self.error += -math.expm1(-step_s / _ERROR_MEMORY_S) * (max(abs(estimated - measured) - spread, 0) - self.error)
        sunniness = float(np.interp(measured, (0.5, 0.9), (0, 1)))  # Sun corrects the gain, and shade the haze.
        shares = (
            -math.expm1(-step_s / _CORRECTION_MEMORY_S)
            * np.array([sunniness, 1 - sunniness])
            / (1 + (spread / _EDGE_SPREAD) ** 2)
        )
        self._weights += shares * (1 - self._weights)
        errors = np.array(
            [math.log((measured + 0.05) / (estimated + 0.05)), (estimated - measured) / max(1 - estimated, 0.3)]
        )
        self._corrections = np.clip(
            self._corrections + shares / self._weights * errors, -_MAX_CORRECTION, _MAX_CORRECTION
        )
