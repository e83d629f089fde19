"""What a PV and diesel site would have burnt, had it run enough generators to carry its load at each floor."""

import math

import numpy as np
import pandas as pd

from edge.config import Config
from edge.config.plant import Plant
from edge.config.sections import Diesel
from edge.nowcast.arrays import Floats
from edge.nowcast.products.plant.pv_model import Light, plant_kw
from edge.nowcast.solar.sun import Sun
from edge.offline.scores.truth import Scores, Truth


class DieselSite:
    """It has a steady load and no battery, and all of its plant is under the measured light."""

    def __init__(self, diesel: Diesel, config: Config, truth: Truth, issued_s: Floats, window_s: float) -> None:
        self._diesel = diesel
        self._plant = config.plant or Plant()
        self._least_run_s = config.alert.least_run_s
        latest = issued_s.searchsorted(truth.time_s, "left") - 1
        is_covered = (latest >= 0) & (truth.time_s - issued_s[latest] <= window_s)
        self._latest = latest[is_covered]
        self._time_s = truth.time_s[is_covered]
        self._hours = np.minimum(np.diff(truth.time_s, prepend=truth.time_s[0]), window_s)[is_covered] / 3600
        self._sun = Sun(config.site).at(self._time_s)
        self._pv_kw = self._kw(truth.ghi[is_covered])

    def run(self, floors_ghi: Floats) -> Scores:
        """Follow a floor for each issue time. A generator burns fuel from its start, and carries load once it is up."""
        diesel = self._diesel
        needed_kw = np.maximum(diesel.load_kw - self._kw(floors_ghi[self._latest]), 0)
        wanted = pd.Series(np.ceil(needed_kw / diesel.generator_kw), pd.to_datetime(self._time_s, unit="s"))
        running = wanted.rolling(_span(self._least_run_s)).max()
        ready_kw = diesel.generator_kw * running.rolling(_span(diesel.start_s), closed="both").min().to_numpy()
        lacking_kw = diesel.load_kw - self._pv_kw
        output_kw = np.clip(lacking_kw, diesel.least_load * ready_kw, ready_kw)
        idle_litres_h = diesel.idle_litres_per_kwh * diesel.generator_kw * running.to_numpy()
        return {
            "litres": float((idle_litres_h + diesel.litres_per_kwh * output_kw) @ self._hours),
            "starts": int(np.maximum(np.diff(running), 0).sum()),
            "unserved_kwh": float(np.maximum(lacking_kw - ready_kw, 0) @ self._hours),
        }

    def _kw(self, ghi: Floats) -> Floats:
        index = np.maximum(ghi, 0) / np.maximum(self._sun.ghi_clear, 1)
        return plant_kw(self._plant, Light.under(index, self._sun, self._time_s))


def _span(seconds: float) -> str:
    return f"{max(math.ceil(1000 * seconds), 1)}ms"
