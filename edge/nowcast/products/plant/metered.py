"""The power of a plant that has a meter. The forecast starts from the measured power, and the model learns from it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.irradiance.statistics import MAX_INDEX, OCCLUDED_BELOW, SUN_OUT_ABOVE, RecentStatistics, RunningMean
from edge.nowcast.learning.state import Learner, State, merged_state, restore_parts
from edge.nowcast.problems import Part, Problem
from edge.nowcast.products.forecast import PlantState, Power
from edge.nowcast.products.plant.array_learner import ArrayLearner
from edge.nowcast.products.plant.footprint import Footprint
from edge.nowcast.products.plant.performance import Performance
from edge.nowcast.products.plant.pv_model import Light, limit_kw, plant_kw
from edge.nowcast.products.plant.restriction import Expectation, RestrictionDetector
from edge.nowcast.solar.sun import Sun, SunPath
from hal.sensors import PowerReading

_INDICES = np.linspace(0, MAX_INDEX, 41)[:, None]
_LEAST_CONTRAST = 1.3  # Of sun over shade. Below it the sun is behind the modules, and cloud hardly changes the power.
_MISMATCH_LIFE_S = 60.0  # The plant and the pyranometer stand under different clouds for about this long.
_SAME_MOMENT_S, _LEAST_LIFE_S, _LONGEST_LIFE_S = 10.0, 30.0, 2400.0
_STEADY = 0.03
_TOO_HIGH, _TOO_NEGATIVE = 1.5, -0.05  # Of the inverter's limit.
_REPORTED_AFTER_S = 600.0

_PLANT = Part("plant", "plant")
_NOT_FITTED = "its arrays are not fitted yet, so its forecast is rough; that takes about a day with some clear sky"
_NO_POWER = "it gives no power although there is light; check the inverter and the grid, and for snow"
_HIDES_THE_SKY = "its output is held down, so it does not show the irradiance; a pyranometer or a camera would"


class MeteredPlant:
    def __init__(self, plant: Plant, sun: Sun, latitude: float, lead_s: Floats) -> None:
        self._configured = plant
        self._sun = sun
        self._lead_s = lead_s
        self.footprint = Footprint(plant.footprint_m2, lead_s)
        self._point = Footprint(0, lead_s)
        self.array_learner = None if plant.arrays else ArrayLearner(plant, latitude)
        self._performance = Performance()
        self._sunny = RunningMean(1800, 1.0, weight=0.1)
        self._parts: dict[str, Learner] = {"performance": self._performance}
        if self.array_learner:
            self._parts["arrays"] = self.array_learner
        self.restart()

    def restart(self) -> None:
        self._time_s = -math.inf
        self._life_s = _LEAST_LIFE_S
        self._restrictions = RestrictionDetector()
        self._kw = 0.0
        self._state_since_s = math.inf
        self._state: PlantState = "producing"
        self._implausible: str | None = None
        self._is_alone = False
        self._performance.restart()

    @property
    def plant(self) -> Plant:
        return self.array_learner.plant if self.array_learner else self._configured

    @property
    def rating_kw(self) -> float:
        return limit_kw(self.plant)

    @property
    def fitted(self) -> Plant | None:
        """The plant as the unit has fitted it to the meter, if it has."""
        return self.plant if self.array_learner and self.array_learner.is_fitted else None

    @property
    def is_a_witness(self) -> bool:
        """Whether its size is known and nothing holds it down, so that its power may contradict a pyranometer."""
        is_known = not self.array_learner or self.array_learner.is_fitted
        return is_known and self._state in ("producing", "clipped")

    def fit(self) -> Plant | None:
        if self.array_learner:
            self.array_learner.fit()
        return self.fitted

    def problems(self) -> list[Problem]:
        if self._implausible:
            return [Problem(_PLANT, "impossible", self._implausible)]
        if self._state == "outage" and self._time_s - self._state_since_s >= _REPORTED_AFTER_S:
            return [Problem(_PLANT, "outage", _NO_POWER)]
        if shortfall := self._performance.shortfall:
            loss = f"for hours it has given {shortfall:.0%} less than the pyranometer's readings imply"
            fix = "check for snow, dirt or a dead string, and the capacity in [plant]"
            return [Problem(_PLANT, "shortfall", f"{loss}; {fix}")]
        if self._is_alone and self._state in ("outage", "curtailed"):
            return [Problem(_PLANT, "curtailed", _HIDES_THE_SKY)]
        if self.array_learner and not self.array_learner.is_fitted:
            return [Problem(_PLANT, "learning", _NOT_FITTED)]
        return []

    def observe_at_night(self, reading: PowerReading) -> None:
        if self._take(reading):
            self._state = "producing"
            if self.array_learner:
                self.array_learner.fit_if_due()

    def observe(
        self, reading: PowerReading, sun: SunPath, recent: RecentStatistics | None, cover: float | None
    ) -> float | None:
        """Take in a reading by day. `sun` is at the pyranometer's level, and `recent` is that sensor's, if it is fresh.

        Returns the GHI that the power implies, if it tells.
        """
        time_s = reading.time.timestamp()
        step_s = min(time_s - self._time_s, 900)
        if not self._take(reading):
            return None
        model_sun = self._sun.at(time_s)
        self._is_alone = not recent
        if self._is_alone:
            sun = model_sun
        index = np.array([recent.index if recent else self._sunny.value])
        gain = self._performance.gain(np.array([math.inf]), index, sun)
        expected_kw = float(plant_kw(self.plant, Light.under(index, sun, time_s), gain)[0])
        expected = Expectation(expected_kw, limit_kw(self.plant), bool(recent), cover)
        self._enter(self._restrictions.state(reading, expected))
        if self.array_learner and self._state in ("producing", "clipped"):
            self.array_learner.add(time_s, reading.kw, recent.index if recent else None, sun)
        if recent and self._state == "producing":
            self._compare(time_s, recent, sun)
        return self._implied_ghi(time_s, step_s, model_sun)

    def power(
        self, time_s: float, mixture: Mixture, quantiles: Mapping[int, Floats], sun: SunPath, *, stands_in: bool = False
    ) -> Power:
        """The power under this forecast of the index. If the plant `stands_in`, that index is its own."""
        is_fresh = 0 <= time_s - self._time_s <= self._life_s
        ceiling_kw = max(self._kw, 0) if is_fresh and self._state in ("curtailed", "outage") else math.inf
        footprint = self._point if stands_in else self.footprint  # Its own index is smooth already.
        power = footprint.power(
            mixture, quantiles, lambda index: np.minimum(self.kw(time_s, index, sun, stands_in=stands_in), ceiling_kw)
        )
        return self._from_the_measured(time_s, power, footprint.crossing_s) if is_fresh else power

    def kw(self, time_s: float, index: Floats, sun: SunPath, *, stands_in: bool = False) -> Floats:
        """The AC power with all of the plant under this `index` (..., N), and nothing holding it down."""
        if not stands_in:
            gain = self._performance.gain(time_s + self._lead_s, index, sun)
            return plant_kw(self.plant, Light.under(index, sun, time_s), gain)
        model_sun = self._sun.at(time_s + self._lead_s)
        on_that_scale = index * (sun.ghi_clear + 1e-6) / (model_sun.ghi_clear + 1e-6)
        return plant_kw(self.plant, Light.under(on_that_scale, model_sun, time_s))

    def why_implausible(self, reading: PowerReading) -> str | None:
        share = reading.kw / limit_kw(self.plant)
        if self._configured.arrays and share > _TOO_HIGH:
            return "its meter reads more than it can make; check that plant.meter.scale gives kW, not watts"
        if share < _TOO_NEGATIVE and self._sun.at(reading.time.timestamp()).first_elevation_deg > 15:
            return "its meter reads below zero by day; give plant.meter.scale a minus sign, or check the register"
        return None

    def _take(self, reading: PowerReading) -> bool:
        if (time_s := reading.time.timestamp()) <= self._time_s:
            return False
        self._implausible = self.why_implausible(reading)
        if self._implausible:
            return False
        self._life_s = min(max(2.5 * (time_s - self._time_s), _LEAST_LIFE_S), _LONGEST_LIFE_S)
        self._time_s = time_s
        self._kw = reading.kw
        return True

    def _enter(self, state: PlantState) -> None:
        if state != self._state:
            self._state = state
            self._state_since_s = self._time_s

    def _compare(self, time_s: float, recent: RecentStatistics, sun: SunPath) -> None:
        limit = limit_kw(self.plant)
        modelled = float(plant_kw(self.plant, Light.under(np.array([recent.index]), sun, time_s))[0]) / limit
        steady = abs(recent.index - recent.means[1]) < _STEADY and recent.variability[0] < _STEADY
        if modelled > 0.02:
            self._performance.add(time_s, self._kw / limit, modelled, recent.index, sun, steady=steady)

    def _implied_ghi(self, time_s: float, step_s: float, sun: SunPath) -> float | None:
        """The GHI that the power implies. Power that is held down only shows that there is at least so much light."""
        kw = plant_kw(self.plant, Light.under(_INDICES, sun, time_s))[:, 0]
        shade_kw, sun_kw = np.interp((0.4, 1), _INDICES[:, 0], kw)
        if sun_kw > _LEAST_CONTRAST * shade_kw:
            rising = np.maximum.accumulate(kw) + 1e-9 * _INDICES[:, 0]
            index = float(np.interp(min(self._kw, 0.999 * kw.max()), rising, _INDICES[:, 0]))
        else:
            index = min(max(self._kw, 0) / max(float(sun_kw), 0.01 * limit_kw(self.plant)), MAX_INDEX)
        if self._state == "producing":
            self._sunny.add(index, step_s if index > SUN_OUT_ABOVE else 0)
        elif self._state == "clipped" or index >= OCCLUDED_BELOW:
            index = max(index, self._sunny.value)
        else:
            return None
        return index * float(sun.ghi_clear[0])

    def _from_the_measured(self, time_s: float, power: Power, crossing_s: float) -> Power:
        """Start the forecast at the measured power. The model's miss fades in minutes: what lasts is in the gain."""
        since_s = self._lead_s + max(time_s - self._time_s - _SAME_MOMENT_S, 0)
        fading = np.exp(-since_s / (_MISMATCH_LIFE_S + crossing_s))
        measured_kw = max(self._kw, 0)
        top_kw = max(limit_kw(self.plant), self._kw)

        def shifted(kw: Floats) -> Floats:
            return np.clip(kw + fading * (measured_kw - kw[0]), 0, top_kw)

        ordered = np.sort([shifted(kw) for kw in power.quantiles_kw.values()], axis=0)
        quantiles_kw = dict(zip(power.quantiles_kw, ordered, strict=True))
        return replace(
            power, mean_kw=shifted(power.mean_kw), quantiles_kw=quantiles_kw, measured_kw=self._kw, state=self._state
        )

    def get_state(self) -> State:
        return merged_state(self._parts) | {"configured": np.array(self._description())}

    def set_state(self, state: State) -> None:
        """What was learned under another `[plant]` does not hold for this one."""
        if str(state["configured"]) == self._description():
            restore_parts(state, self._parts)

    def _description(self) -> str:
        scale = self._configured.meter.scale if self._configured.meter else 1
        return f"{self._configured.model_dump_json(include={'arrays', 'losses'})} {scale}"
