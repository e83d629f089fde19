"""Keep the record of a plant's output from which its arrays are fitted, and decide when to fit them again."""

import numpy as np

from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.learning.state import State
from edge.nowcast.products.plant.array_fit import SLOT_S, Slots, fit_plant, usual_array
from edge.nowcast.products.plant.pv_model import Light, dc_kw
from edge.nowcast.solar.sun import SunPath

_COLUMNS = 8  # As in `Slots`, with a negative index for none.
_MOST_SLOTS = 6000  # About four months. Older ones are thinned, since other seasons tell the most about the tilt.
_QUICK_SLOTS = 150  # A fit to this many is quick enough to run by day.
_GROWTH, _REFIT_SLOTS = 0.1, 300
_LOWEST_DEG = 8.0


class ArrayLearner:
    """Until there is a fit, `plant` has one array of the usual kind, scaled to the power that has been seen."""

    def __init__(self, configured: Plant, latitude: float) -> None:
        self._configured = configured
        self._latitude = latitude
        self._rows: Floats = np.empty((0, _COLUMNS))
        self._open: list[list[float]] = []
        self._new_slots = 0
        self._capacity_kw = 0.0
        self._implied_kw = np.inf
        self._fitted: Plant | None = None

    @property
    def is_fitted(self) -> bool:
        return self._fitted is not None

    @property
    def plant(self) -> Plant:
        usual = usual_array(self._latitude, max(self._capacity_kw, 1e-3))
        return self._fitted or self._configured.model_copy(update={"arrays": (usual,)})

    def add(self, time_s: float, kw: float, index: float | None, sun: SunPath) -> None:
        """Add a reading by day that no curtailment holds down, with the pyranometer's `index`, if any."""
        if self._open and self._open[0][0] // SLOT_S != time_s // SLOT_S:
            self._close_the_slot()
            if len(self._rows) <= _QUICK_SLOTS:
                self.fit_if_due()
        beam_share = float(np.ravel(sun.beam_share)[0])
        self._open.append(
            [time_s, kw, np.nan if index is None else index, *sun.direction[0], sun.ghi_clear[0], beam_share]
        )
        if not self._fitted and (sun.first_elevation_deg > _LOWEST_DEG or not self._capacity_kw):
            light = Light.under(np.array([1.0 if index is None else max(index, 0.5)]), sun, time_s)
            each_kw = (1 - self._configured.losses) * dc_kw(usual_array(self._latitude, 1), light, 20)[0]
            # It takes two readings to raise the capacity, so that one bad value cannot.
            implied_kw = kw / max(float(each_kw), 0.2)
            self._capacity_kw = max(self._capacity_kw, min(implied_kw, self._implied_kw))
            self._implied_kw = implied_kw

    def fit_if_due(self) -> None:
        """Fit again if enough slots are new. Months of them take a second or so, so the caller asks at night."""
        if self._new_slots and self._new_slots >= min(_GROWTH * len(self._rows), _REFIT_SLOTS):
            self.fit()

    def fit(self) -> None:
        time_s, kw, index, *direction, ghi_clear, beam_share = self._rows.T
        sun = SunPath(np.column_stack(direction), ghi_clear, beam_share)
        slots = Slots(time_s, kw, np.where(index < 0, np.nan, index), sun)
        self._new_slots = 0
        self._fitted = fit_plant(slots, self._configured, self._latitude) or self._fitted

    def _close_the_slot(self) -> None:
        row = np.nan_to_num(np.mean(self._open, axis=0), nan=-1)
        self._open = []
        self._rows = np.vstack([self._rows[self._rows[:, 0] < row[0]], row])
        self._new_slots += 1
        if len(self._rows) > _MOST_SLOTS:
            day = self._rows[:, 0] // 86_400
            self._rows = self._rows[~np.isin(day, np.unique(day[: _MOST_SLOTS // 2])[::2])]

    def get_state(self) -> State:
        fitted = (
            self._fitted.model_dump_json(include={"arrays", "inverter_kw"}, exclude_unset=True) if self._fitted else ""
        )
        return {"slots": self._rows, "capacity_kw": np.array(self._capacity_kw), "fitted": np.array(fitted)}

    def set_state(self, state: State) -> None:
        self._rows = state["slots"].reshape(-1, _COLUMNS)
        self._capacity_kw = float(state["capacity_kw"])
        self._fitted = None
        self._new_slots = len(self._rows)
        if text := str(state["fitted"]):
            stored = Plant.model_validate_json(text)
            inverter_kw = self._configured.inverter_kw or stored.inverter_kw
            self._fitted = self._configured.model_copy(update={"arrays": stored.arrays, "inverter_kw": inverter_kw})
