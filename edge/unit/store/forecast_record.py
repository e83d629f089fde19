"""The thinned record of a unit's own forecasts, which is kept in its journal, and reading that journal from outside."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.outputs.messages import Message, encode
from edge.unit.store.journal import FORMAT, NAME, Journal
from hal.errors import InputError

EVERY_S = 60.0
"""And whenever the alert changes, so that it can be scored exactly. Nothing is kept at night.

Of its `intervals`, a forecast keeps the first two."""
LEADS_S = (0, 10, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)

_BY_LEAD = ("lead_s", "ghi", "ghi_p05", "ghi_p50", "ghi_p95", "p_occluded", "power_kw")
_WHOLE = (
    *("unit", "issued", "mode", "irradiance_source", "drop", "energy_wh_m2", "cloud_cover", "measured_kw"),
    *("dispatch", "floor_ghi_by_risk", "neighbours"),
)
_SOUND_READINGS = "doubt IS NULL AND time_ms BETWEEN ? AND ? AND ghi BETWEEN -1e9 AND 1e9"


class Recorded(NamedTuple):
    """A forecast, and the GHI that was measured when it was issued."""

    time_s: float
    ghi: float | None
    message: Message


class ForecastRecorder:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._last = (-math.inf, False)

    def add(self, time_s: float, ghi: float | None, message: Message) -> None:
        slot = time_s // EVERY_S, message["drop"]["held"]
        if slot != self._last and message["mode"] != "night":
            self._last = slot
            self._journal.add_forecast(time_s, ghi, encode(_thinned(message)))


def recorded_forecasts(folder: Path, first_s: float = 0, last_s: float = 1e10) -> Iterator[Recorded]:
    """A row that is damaged is passed over."""
    with _opened(folder) as base:
        query = "SELECT * FROM forecasts WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms"
        for time_ms, ghi, text in base.execute(query, (1000 * first_s, 1000 * last_s)) if _has_a_record(base) else ():
            try:
                message = json.loads(text)
                if len(message["ghi"]) == len(message["lead_s"]):
                    yield Recorded(time_ms / 1000, ghi if isinstance(ghi, float) else None, message)
            except (ValueError, TypeError, KeyError):
                continue


def last_recorded_s(folder: Path) -> float | None:
    with _opened(folder) as base:
        query = "SELECT max(time_ms) / 1000.0 FROM forecasts"
        return base.execute(query).fetchone()[0] if _has_a_record(base) else None


def recorded_readings(
    folder: Path, first_s: float = 0, last_s: float = 1e10
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The POSIX times and the GHI of the readings that passed the unit's checks."""
    with _opened(folder) as base:
        query = f"SELECT time_ms / 1000.0, ghi FROM readings WHERE {_SOUND_READINGS}"
        rows = np.fromiter(chain.from_iterable(base.execute(query, (1000 * first_s, 1000 * last_s))), float).reshape(
            -1, 2
        )
    time_s, first = np.unique(rows[:, 0], return_index=True)
    return time_s, rows[first, 1]


def _thinned(message: Message) -> Message:
    lead_s = np.array(message["lead_s"])
    places = sorted({int(abs(lead_s - wanted_s).argmin()) for wanted_s in LEADS_S})
    by_lead = {field: [message[field][place] for place in places] for field in _BY_LEAD if field in message}
    return (
        {field: message[field] for field in _WHOLE if field in message}
        | by_lead
        | {"intervals": message["intervals"][:2]}
    )


def _has_a_record(base: sqlite3.Connection) -> bool:
    """The first release kept none."""
    return bool(base.execute("SELECT count(*) FROM sqlite_master WHERE name = 'forecasts'").fetchone()[0])


@contextmanager
def _opened(folder: Path) -> Iterator[sqlite3.Connection]:
    """For reading only, which holds up no running unit."""
    if not (path := folder / NAME).is_file():
        raise InputError(f"{folder} holds no {NAME}; give a unit's state folder, such as /var/lib/sunward")
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as base:
            if base.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise InputError(f"{path} was written by a later release; use that release to read it")
            yield base
    except sqlite3.Error as error:
        raise InputError(f"cannot read {path} ({error}); copy the whole folder, or use sudo") from None
