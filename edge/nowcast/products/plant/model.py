"""The power of a plant that has no meter, from its description alone."""

from collections.abc import Mapping

from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.products.forecast import Power
from edge.nowcast.products.plant.footprint import Footprint
from edge.nowcast.products.plant.pv_model import Light, limit_kw, plant_kw
from edge.nowcast.solar.sun import SunPath


class PlantModel:
    def __init__(self, plant: Plant, lead_s: Floats) -> None:
        self._plant = plant
        self.footprint = Footprint(plant.footprint_m2, lead_s)

    @property
    def rating_kw(self) -> float:
        return limit_kw(self._plant)

    def power(self, time_s: float, mixture: Mixture, quantiles: Mapping[int, Floats], sun: SunPath) -> Power:
        return self.footprint.power(mixture, quantiles, lambda index: self.kw(time_s, index, sun))

    def kw(self, time_s: float, index: Floats, sun: SunPath) -> Floats:
        """The AC power with all of the plant under this `index` (..., N)."""
        return plant_kw(self._plant, Light.under(index, sun, time_s))
