"""From a meter's reading to the power that was available, which is more while something holds the plant down."""

import math
from collections import deque
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, SUN_OUT_ABOVE, RecentStatistics, RunningMean
from edge.nowcast.learning.state import State
from edge.nowcast.neighbours.view import NeighbourView
from edge.nowcast.problems import PLANT, Problem
from edge.nowcast.products.forecast import PlantState
from edge.nowcast.products.plant.checks import POWER_PROBLEMS, FailedPowerCheck, PowerChecks
from edge.nowcast.products.plant.footprint import Footprint
from edge.nowcast.products.plant.model import PlantModel
from edge.nowcast.products.plant.ramp_limit import Obedience
from edge.nowcast.products.plant.restriction import Expectation, Restriction, RestrictionDetector, is_at
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun, SunPath
from hal.sensors import PowerReading

_LEAST_LIFE_S, _LONGEST_LIFE_S = 30.0, 2400.0
_STEADY = 0.03
_HOPE_S = 180.0
_REPORTED_AFTER_S = 600.0
_BATTERY_MEMORY_S = 7 * 86_400.0  # After dull days a battery may be empty by dusk.
_STATES: dict[Restriction | None, PlantState] = {
    None: "producing",
    "suspected": "producing",
    "clipped": "clipped",
    "outage": "outage",
}

_NOT_FITTED = "its arrays are not fitted yet, so its forecast is rough; that takes about a day with some clear sky"
_NO_POWER = "it gives no power although there is light; check the inverter and the grid, and for snow"
_HIDES_THE_SKY = "its output is held down, so it does not show the irradiance; a pyranometer or a camera would"
_BATTERY = "its meter includes a battery, or gives power at night by a wrong clock; read the panels' own power"
_REPEATED = "its meter repeats each value for a while, which hides the clouds; let it measure or send more often"


@dataclass(frozen=True)
class Output:
    """What the plant gave at `time_s`, and what it could have given. The latter is unknown at night."""

    time_s: float
    kw: float
    restriction: Restriction | None = None
    available_kw: float | None = None
    implied_ghi: float | None = None
    """The irradiance that the power shows, if it does."""
    can_teach: bool = False
    """Whether `available_kw` was measured, by the meter or, under the unit's own limit, by the pyranometer."""

    @property
    def state(self) -> PlantState:
        return _STATES.get(self.restriction, "curtailed")


class PlantObserver:
    def __init__(self, plant: Plant, sun: Sun, latitude: float, lead_s: Floats) -> None:
        self._configured = plant
        self._sun = sun
        self.model = PlantModel(plant, latitude)
        self.footprint = Footprint(plant.footprint_m2, lead_s)
        self._sunny = RunningMean(1800, 1.0, weight=0.1)
        self._battery_seen_s = -_BATTERY_MEMORY_S
        self.restart()

    def restart(self) -> None:
        self._checks = PowerChecks(self._configured)
        self._restrictions = RestrictionDetector()
        self.obedience = Obedience()
        self._latest = Output(-math.inf, 0)
        self._life_s = _LEAST_LIFE_S
        self._state_since_s = math.inf
        self._failed_check: FailedPowerCheck | None = None
        self._is_alone = self._is_repeated = False
        self._light = self._own_index = self._mismatch_kw = 0.0
        self._doubted: deque[tuple[float, float, RecentStatistics | None, SunPath]] = deque(maxlen=240)
        self._neighbours_inside: list[float] = []
        self.model.performance.restart()

    def take_in(self, neighbours: NeighbourView) -> None:
        """They give the speed of the shadows, and those within the plant help to tell its light."""
        if neighbours.velocity is not None:
            self.footprint.set_speed(float(np.hypot(*neighbours.velocity)))
        inside = (each for each in neighbours.in_use if np.hypot(*each.place_m) < self.footprint.reach_m)
        self._neighbours_inside = [float(each.index[-1]) for each in inside]

    def latest(self, time_s: float) -> Output | None:
        """The last sound reading, while it is fresh."""
        return self._latest if 0 <= time_s - self._latest.time_s <= self._life_s else None

    @property
    def is_a_witness(self) -> bool:
        """Whether its size is known and nothing holds it down, so that its power may contradict a pyranometer."""
        return self.model.is_known and self._latest.state in ("producing", "clipped")

    def _has_a_battery(self, time_s: float) -> bool:
        return abs(time_s - self._battery_seen_s) < _BATTERY_MEMORY_S

    def problems(self) -> list[Problem]:
        latest = self._latest
        if self._failed_check:
            return [POWER_PROBLEMS[self._failed_check]]
        if self._has_a_battery(latest.time_s):
            return [Problem(PLANT, "battery", _BATTERY)]
        if latest.state == "outage" and latest.time_s - self._state_since_s >= _REPORTED_AFTER_S:
            return [Problem(PLANT, "outage", _NO_POWER)]
        if latest.restriction == "inferred" and self._checks.repeats.is_stuck:
            return [Problem(PLANT, "stuck", POWER_PROBLEMS["stuck"].text + ", or announce the limit that holds it")]
        if self._is_repeated:
            return [Problem(PLANT, "repeated", _REPEATED)]
        if shortfall := self.model.performance.shortfall:
            loss = f"for hours it has given {shortfall:.0%} less than the pyranometer's readings imply"
            fix = "check for snow, dirt or a dead string, and the capacity in [plant]"
            return [Problem(PLANT, "shortfall", f"{loss}; {fix}")]
        if self._is_alone and latest.restriction in ("outage", "announced", "inferred"):
            return [Problem(PLANT, "curtailed", _HIDES_THE_SKY)]
        return [] if self.model.is_known else [Problem(PLANT, "learning", _NOT_FITTED)]

    def observe(
        self, reading: PowerReading, sun: SunPath, recent: RecentStatistics | None, cover: float | None
    ) -> Output | None:
        """Take in a reading. `sun` is at the pyranometer's level, and `recent` is that sensor's, if it is fresh.

        The result is `None` for a reading that is unsound.
        """
        time_s = reading.time.timestamp()
        last = self._latest
        if time_s <= last.time_s:
            return None
        self._failed_check = self._checks.check(time_s, reading.kw, sun.first_elevation_deg)
        if reading.is_stale and not self._can_stand_still(reading):
            self._failed_check = "silent"
        if reading.with_battery or self._checks.gives_power_at_night:
            self._battery_seen_s = time_s
        if self._failed_check:
            return None

        output = Output(time_s, reading.kw)
        if sun.first_elevation_deg >= DAY_ELEVATION_DEG:
            self._is_alone = not recent
            output = self._by_day(reading, sun if recent else self._sun.at(time_s), recent, cover)
        elif self.model.array_learner:
            self.model.array_learner.fit_if_due()
        if self._failed_check:
            return None
        if output.state != last.state:
            self._state_since_s = time_s
        self._life_s = min(max(2.5 * (time_s - last.time_s), _LEAST_LIFE_S), _LONGEST_LIFE_S)
        self._latest = output
        return output

    def _can_stand_still(self, reading: PowerReading) -> bool:
        """Whether a sender that tells only of changes may rightly be silent at this power."""
        limits_kw = self.model.rating_kw, self._checks.highest_kw if not self.model.is_known else 0, reading.limit_kw
        return reading.kw <= 0 or any(is_at(reading.kw, each) for each in limits_kw if each)

    def _by_day(
        self, reading: PowerReading, sun: SunPath, recent: RecentStatistics | None, cover: float | None
    ) -> Output:
        time_s = reading.time.timestamp()
        kw = reading.kw
        step_s = min(time_s - self._latest.time_s, 900)
        expected = self._expectation(time_s, step_s, sun, recent, cover)
        resolution_kw = self._checks.resolution_kw
        if self._checks.repeats.is_stuck and kw > 1.2 * expected.kw + 2 * min(resolution_kw, 0.02 * kw):
            self._failed_check = "stuck"
            return self._latest
        restriction = self._restrictions.judge(kw, expected, self._known_limit(reading), resolution_kw)
        self._is_repeated = self._checks.holds_its_values and restriction in (None, "suspected")
        is_frozen = self._checks.repeats.is_stuck and restriction in (None, "suspected")
        is_news = not (is_frozen or (self._is_repeated and kw == self._latest.kw))
        is_free = is_news and self._restrictions.is_settled(time_s)
        if self._restrictions.loss_found_s == time_s:
            for doubted in self._doubted:
                self._learn(*doubted, is_clipped=False)
        if restriction in ("suspected", "inferred"):
            self._doubted.append((time_s, kw, recent, sun))
        else:
            self._doubted.clear()
        if is_free:
            self._learn(time_s, kw, recent, sun, is_clipped=restriction == "clipped")
        elif restriction in ("advised", "inferred"):  # The last minutes may have been held down too.
            self.model.performance.assume(time_s, self._restrictions.usual_ratio.value)

        model_sun = self._sun.at(time_s)
        index = None if expected.with_battery else self._implied_index(time_s, kw, restriction, step_s, model_sun)
        output = Output(time_s, kw, restriction, can_teach=is_free or (expected.measured and restriction == "advised"))
        if index is not None:
            output = replace(output, implied_ghi=index * float(model_sun.ghi_clear[0]))
        if output.state == "outage":
            return output
        by_the_light_kw = self._restrictions.usual_ratio.value * expected.kw
        if is_news and output.state != "curtailed":
            self._mismatch_kw = 0.0 if restriction == "suspected" else kw - by_the_light_kw
            return replace(output, available_kw=kw)
        if recent:
            self._mismatch_kw *= math.exp(-step_s / (expected.crossing_s + 1e-3))
            least_kw = kw if is_news and not expected.with_battery else 0
            return replace(
                output, available_kw=max(min(by_the_light_kw + self._mismatch_kw, expected.rating_kw), least_kw)
            )
        if is_news and index is not None:
            return replace(output, available_kw=max(float(self.model.kw(time_s, np.array([index]), model_sun)[0]), kw))
        return output

    def _expectation(
        self, time_s: float, step_s: float, sun: SunPath, recent: RecentStatistics | None, cover: float | None
    ) -> Expectation:
        crossing_s = self.footprint.crossing_s
        spots = [recent.index, *self._neighbours_inside] if recent else [self._sunny.value]
        # The whole plant's light changes more slowly than that of a few spots.
        self._light -= math.expm1(-step_s / (crossing_s / 3 / len(spots) + 1e-3)) * (fmean(spots) - self._light)
        return Expectation(
            time_s,
            self.model.lasting_kw(time_s, self._light, sun),
            unshaded=float(self.model.performance.of_the_position(np.array([self._light]), sun)[0]),
            measured=bool(recent),
            cover=cover,
            rating_kw=self.model.rating_kw,
            elevation_deg=sun.first_elevation_deg,
            crossing_s=crossing_s,
            with_battery=self._has_a_battery(time_s),
        )

    def _known_limit(self, reading: PowerReading) -> Restriction | None:
        rating_kw = self.model.rating_kw
        if self.obedience.holds_down(reading.time.timestamp(), reading.kw, rating_kw):
            return "advised"
        is_at_the_limit = reading.limit_kw is not None and reading.kw > 0.98 * reading.limit_kw - 0.002 * rating_kw
        return "announced" if reading.throttled or is_at_the_limit else None

    def _learn(
        self, time_s: float, kw: float, recent: RecentStatistics | None, sun: SunPath, *, is_clipped: bool
    ) -> None:
        if self.model.array_learner:
            self.model.array_learner.add(time_s, kw, recent.index if recent else None, sun)
        if is_clipped or not recent:
            return
        rating_kw = self.model.rating_kw
        modelled = float(self.model.kw(time_s, np.array([recent.index]), sun)[0]) / rating_kw
        steady = abs(recent.index - recent.means[1]) < _STEADY and recent.variability[0] < _STEADY
        if modelled > 0.02:
            self.model.performance.add(time_s, kw / rating_kw, modelled, recent.index, sun, steady=steady)

    def _implied_index(
        self, time_s: float, kw: float, restriction: Restriction | None, step_s: float, sun: SunPath
    ) -> float | None:
        """The sky's index that the power implies. Power that is held down only shows that there is so much at least."""
        index = self.model.index_at(time_s, kw, sun)
        if restriction in (None, "suspected"):
            self._sunny.add(index, step_s if index > SUN_OUT_ABOVE else 0)
        elif restriction == "advised":
            hope = -math.expm1(-step_s / _HOPE_S)  # Or the advice would never rise to find out.
            index = max(index, self._own_index + hope * max(self._sunny.value - self._own_index, 0))
        elif restriction == "clipped" or index >= OCCLUDED_BELOW:
            index = max(index, self._sunny.value)
        else:
            return None
        self._own_index = index
        return index

    def get_state(self) -> State:
        return self.model.get_state() | {"battery_seen_s": np.array(self._battery_seen_s)}

    def set_state(self, state: State) -> None:
        self.model.set_state(state)
        self._battery_seen_s = float(state.get("battery_seen_s", self._battery_seen_s))
