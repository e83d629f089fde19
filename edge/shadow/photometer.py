"""Read the clear-sky index off an orthoimage, between a sunny and a shaded reference."""

import math

import numpy as np

from edge.arrays import Grid, Mask
from edge.kernels.warp import local_mean
from edge.shadow.references import Reference

_LEAST_CONTRAST = 0.3
"""Of what the pyranometer says. Ground that differs less between the references is shaded by a structure, or burnt."""

_SUNNY_WITHIN = 3.0  # Kuhn's: a pixel is sunny when it is this many times nearer to its sunny self than to its shaded.
_GAIN_MEMORY_S, _MOST_LOG_GAIN, _ERROR_MEMORY_S = 600.0, 0.5, 300.0
_EDGE = 0.05  # Where the index varies by more, a small error of place or time would pass for one of gain.


class Photometer:
    """The pyranometer trims its gain, for wet soil or a dusty window. `error` is how far they have lately differed."""

    def __init__(self) -> None:
        self._log_gain, self._weight, self.error = 0.0, 0.1, 0.0

    def read(
        self, brightness: Grid, seen: Mask, sunny: Reference, shaded: Reference, *, segment: bool
    ) -> tuple[Grid, Mask]:
        """The index, and where it could be read."""
        bright, dark = sunny.brightness, shaded.brightness
        contrast = 1 - dark / bright > _LEAST_CONTRAST * (1 - shaded.index / sunny.index)
        read = seen & (sunny.codes > 0) & (shaded.codes > 0) & contrast
        # The blur is of both terms, so that dark ground, which is mostly noise, has little say.
        span: Grid = np.where(read, bright - dark, np.float32(0))
        above: Grid = np.float32(math.exp(self._log_gain)) * brightness - dark
        share = local_mean(
            np.divide(above, np.maximum(span, 1e-6)), span / np.maximum(span.max(), 1e-6), 0.7, doubt=1e-6
        )
        if segment:
            share[_SUNNY_WITHIN * abs(share - 1) < abs(share)] = 1
        return np.clip(shaded.index + share * (sunny.index - shaded.index), 0, 2), read

    def trim(self, around: Grid, sensed: float, step_s: float) -> None:
        """`around` is the map's index near the pyranometer, which read `sensed` at the same moment."""
        shown, doubt = float(around.mean()), float(around.std())
        self.error += -math.expm1(-step_s / _ERROR_MEMORY_S) * (max(abs(shown - sensed) - doubt, 0) - self.error)
        share = -math.expm1(-step_s / _GAIN_MEMORY_S) * min(sensed, 1) ** 2 / (1 + (doubt / _EDGE) ** 2)
        self._weight += share * (1 - self._weight)
        log_gain = self._log_gain + share / self._weight * math.log((sensed + 0.05) / (shown + 0.05))
        self._log_gain = min(max(log_gain, -_MOST_LOG_GAIN), _MOST_LOG_GAIN)
