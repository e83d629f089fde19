"""What a plant would give in a given light: its description, as corrected by what its meter has taught."""

import math

import numpy as np

from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import MAX_INDEX
from edge.nowcast.learning.state import CompositeLearner, Learner, State
from edge.nowcast.products.plant.array_learner import ArrayLearner
from edge.nowcast.products.plant.performance import Performance
from edge.nowcast.products.plant.pv_model import Light, plant_kw, rating_kw
from edge.nowcast.solar.sun import SunPath

_INDICES = np.linspace(0, MAX_INDEX, 41)[:, None]
_LEAST_CONTRAST = 1.3  # Of sun over shade. Below it the sun is behind the modules, and cloud hardly changes the power.
_LEAST_CLEAR = 0.05  # Of the rating.


class PlantModel(CompositeLearner):
    def __init__(self, plant: Plant, latitude: float) -> None:
        self._configured = plant
        self.array_learner = None if plant.arrays else ArrayLearner(plant, latitude)
        self.performance = Performance()
        self._parts: dict[str, Learner] = {"performance": self.performance}
        if self.array_learner:
            self._parts["arrays"] = self.array_learner

    @property
    def plant(self) -> Plant:
        return self.array_learner.plant if self.array_learner else self._configured

    @property
    def rating_kw(self) -> float:
        return rating_kw(self.plant)

    @property
    def is_known(self) -> bool:
        """Whether its arrays are configured or fitted."""
        return not self.array_learner or self.array_learner.is_fitted

    @property
    def fitted(self) -> Plant | None:
        """The plant as the unit has fitted it to the meter, if it has."""
        return self.plant if self.array_learner and self.array_learner.is_fitted else None

    def fit(self) -> Plant | None:
        if self.array_learner:
            self.array_learner.fit()
        return self.fitted

    def kw(self, time_s: float, index: Floats, sun: SunPath, gain: Floats | float = 1.0) -> Floats:
        """The AC power with all of the plant under this `index` (..., N), and nothing holding it down."""
        return plant_kw(self.plant, Light.under(index, sun, time_s), gain)

    def lasting_kw(self, time_s: float, index: float, sun: SunPath) -> float:
        """The same at one moment, with the part of the plant's performance that lasts for hours."""
        indices = np.array([index])
        return float(self.kw(time_s, indices, sun, self.performance.gain(np.array([math.inf]), indices, sun))[0])

    def clear_kw(self, time_s: float, sun: SunPath) -> Floats:
        """The power that the plant's own clear-sky index is a share of."""
        return np.maximum(self.kw(time_s, np.ones_like(sun.ghi_clear), sun), _LEAST_CLEAR * self.rating_kw)

    def index_at(self, time_s: float, kw: float, sun: SunPath) -> float:
        """The sky's clear-sky index that gives this power."""
        curve_kw = self.kw(time_s, _INDICES, sun)[:, 0]
        shade_kw, sun_kw = np.interp((0.4, 1), _INDICES[:, 0], curve_kw)
        if sun_kw <= _LEAST_CONTRAST * shade_kw:
            return min(max(kw, 0) / max(float(sun_kw), 0.01 * self.rating_kw), MAX_INDEX)
        rising = np.maximum.accumulate(curve_kw) + 1e-9 * _INDICES[:, 0]
        return float(np.interp(min(kw, 0.999 * curve_kw.max()), rising, _INDICES[:, 0]))

    def get_state(self) -> State:
        return super().get_state() | {"configured": np.array(self._description())}

    def set_state(self, state: State) -> None:
        """What was learned under another `[plant]` does not hold for this one."""
        if str(state["configured"]) == self._description():
            super().set_state(state)

    def _description(self) -> str:
        scales = " ".join(str(each.scale) for each in self._configured.all_meters) or 1
        return f"{self._configured.model_dump_json(include={'arrays', 'losses'})} {scales}"
