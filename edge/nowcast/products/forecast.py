"""The product of a cycle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.blend.drop_probability import Drop
from edge.nowcast.neighbours.view import NeighbourView
from edge.nowcast.products.cloud_summary import CloudSummary
from edge.nowcast.products.dispatch import Dispatch
from edge.nowcast.products.intervals import Intervals
from edge.nowcast.sky.quality.tracker import ImageQuality

Mode = Literal["camera+sensor", "sensor", "camera", "night"]
PlantState = Literal["producing", "clipped", "curtailed", "outage"]
IrradianceSource = Literal["pyranometer", "plant", "camera"]


@dataclass(frozen=True)
class AreaForecast:
    """The mean irradiance over a named area, and the share of it that is `shaded`, by lead. NaN is unknown."""

    ghi: Floats
    dni: Floats
    shaded: Floats


@dataclass(frozen=True)
class GroundForecast:
    """What the ground cameras show. `velocity` is east then north, in m/s. There are `areas` once it is `mapped`."""

    velocity: Floats | None
    lead_s: Floats
    areas: Mapping[str, AreaForecast]
    mapped: bool


@dataclass(frozen=True)
class Power:
    """A plant's AC power, by lead. The quantiles go by percent. The rest comes with a fresh reading of its meter."""

    mean_kw: Floats
    quantiles_kw: Mapping[int, Floats]
    measured_kw: float | None = None
    state: PlantState | None = None


@dataclass(frozen=True)
class Forecast:
    """Every array is (N,), by lead. Irradiance is in W/m²; `ghi` is the mean, and `quantiles` go by percent.

    `image` is `None` with neither a fresh view of the sky nor a camera at fault, and `clouds` without a usable view.
    `dni_dhi` are means, and `power` is the plant's, if one is configured. `ground` comes with a fresh view of the
    ground.
    """

    issued: datetime
    mode: Mode
    lead_s: Floats
    ghi: Floats
    ghi_clear: Floats
    quantiles: Mapping[int, Floats]
    p_occluded: Floats
    drop: Drop
    image: ImageQuality | None
    dispatch: Dispatch
    floor_ghi_by_risk: Mapping[float, float]
    intervals: Intervals
    clouds: CloudSummary | None = None
    dni_dhi: tuple[Floats, Floats] | None = None
    power: Power | None = None
    ground: GroundForecast | None = None
    held: bool = False
    """The state of the `alert` topic."""
    neighbours: NeighbourView | None = None
    cloud_height_m: float | None = None
    source: IrradianceSource | None = None
    """Where the present irradiance came from. At night there is none."""

    @property
    def energy_wh_m2(self) -> float:
        """Over all the leads, which span an hour."""
        return self.over_the_hour(self.ghi)

    def over_the_hour(self, values: Floats) -> float:
        """The integral of a power by lead, in hours times its unit."""
        return float((self.lead_s[1:] - self.lead_s[:-1]) @ (values[1:] + values[:-1])) / 2 / 3600

    @property
    def is_finite(self) -> bool:
        arrays = [self.ghi, self.ghi_clear, self.p_occluded, *self.quantiles.values(), *(self.dni_dhi or ())]
        if power := self.power:
            arrays += [power.mean_kw, *power.quantiles_kw.values()]
        numbers = [self.drop.probability, self.dispatch.floor_ghi, self.image.score if self.image else 0]
        if clouds := self.clouds:
            numbers += [clouds.cover, clouds.cover_ahead or 0, *(wind.speed_deg_s for wind in clouds.winds)]
        if self.ground and self.ground.velocity is not None:
            numbers += self.ground.velocity.tolist()
        return math.isfinite(np.vdot(joined := np.concatenate(arrays), joined) + sum(numbers))
