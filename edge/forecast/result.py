"""The product of a cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from edge.arrays import Floats

Mode = Literal["camera+sensor", "sensor", "camera", "night"]


@dataclass(frozen=True)
class Drop:
    """Whether to act, the chance of a drop within the window, and, with an alert, about when it will come."""

    alert: bool
    probability: float
    in_s: float | None


@dataclass(frozen=True)
class Forecast:
    """Every array is (N,), by lead. Irradiance is in W/m²; `ghi` is the mean, and `quantiles` go by percent.

    `image_quality` runs from 0 to 1, and is `None` without a fresh view of the sky.
    """

    issued: datetime
    mode: Mode
    lead_s: Floats
    ghi: Floats
    ghi_clear: Floats
    quantiles: Mapping[int, Floats]
    p_occluded: Floats
    drop: Drop
    image_quality: float | None

    @property
    def is_finite(self) -> bool:
        arrays = [self.ghi, self.ghi_clear, self.p_occluded, *self.quantiles.values()]
        return bool(np.isfinite(arrays).all() and np.isfinite([self.drop.probability, self.image_quality or 0]).all())
