"""Check a whole log of a plant's power against the sun and against the plant's size."""

from pathlib import Path

import numpy as np

from edge.config import Config
from edge.nowcast.solar.sun import Sun
from edge.offline.logs.power import PowerLog
from hal.errors import InputError

_MOST_ROWS = 20_000
_NIGHT_DEG, _MOST_AT_NIGHT = -3.0, 0.02  # That share of the energy. A clock that is two hours off gives more.
_MOST_OF_THE_CAPACITY = 1.5


def refuse_an_impossible_power(path: Path, log: PowerLog, config: Config) -> None:
    every = len(log) // _MOST_ROWS + 1
    kw = np.maximum(log.kw[::every], 0)
    elevation_deg = Sun(config.site).at(log.time_s[::every]).elevation_deg
    strong = kw * (kw > 0.05 * kw.max())
    at_night = strong[elevation_deg < _NIGHT_DEG].sum()
    if at_night > _MOST_AT_NIGHT * strong.sum():
        fix = "check site.timezone or --timezone, the signs in [site], and that --power-column is the plant's output"
        raise InputError(f"{path} cannot be right: {at_night / strong.sum():.0%} of its energy comes at night; {fix}")
    capacity_kw = config.capacity_kw
    peak_kw = np.quantile(kw, 0.98)
    if capacity_kw and peak_kw > _MOST_OF_THE_CAPACITY * capacity_kw:
        found = f"it reaches {peak_kw:g} kW, from arrays of {capacity_kw:g} kW"
        raise InputError(f"{path} cannot be right: {found}; check --power-unit and [plant]")
