"""The product of a cycle."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from edge.arrays import Floats

Mode = Literal["camera+sensor", "sensor", "camera", "night"]


@dataclass(frozen=True)
class Forecast:
    """Every array is (N,), by lead. Irradiance is in W/m²; `ghi` is the mean."""

    issued: datetime
    mode: Mode
    lead_s: Floats
    ghi: Floats
    ghi_clear: Floats
    p_occluded: Floats
