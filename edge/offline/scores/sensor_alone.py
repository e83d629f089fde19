"""What a unit with no camera would have forecast from the same log, so that the camera's worth can be told."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from edge.config import Config
from edge.config.sections import Dispatch
from edge.nowcast.blend.floor import COMPARED_RISKS
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.logs import Log
from edge.offline.scores.issued import LEADS_S, Issued

_LEAD_IN_S = 1800
_MOST_READINGS = 150_000
"""Replaying more readings than this would take minutes."""


def by_the_sensor_alone(issued: Issued, log: Log, config: Config) -> Issued | None:
    """The same forecasts with the `ghi` and the floors of a replay of the log, if any of them had a camera."""
    rows = slice(*log.time_s.searchsorted((issued.time_s[0] - _LEAD_IN_S, issued.time_s[-1]), "right"))
    log = replace(log, time_s=log.time_s[rows], ghi=log.ghi[rows])
    if not issued.with_camera.any() or len(log) > _MOST_READINGS:
        return None
    dispatch = Dispatch()
    if np.isfinite(issued.risk[-1]):
        dispatch = Dispatch.model_construct(window_s=float(issued.window_s[-1]), risk=float(issued.risk[-1]))
    pipeline = Pipeline(Config(site=config.site).model_copy(update={"dispatch": dispatch}), Networks())
    readings = log.readings()
    ghi = np.full(issued.fields["ghi"].shape, np.nan)
    floors = np.zeros(issued.floor_ghi.shape)
    for row, count in enumerate(np.diff(log.time_s.searchsorted(issued.time_s, "right"), prepend=0)):
        time = datetime.fromtimestamp(issued.time_s[row], UTC)
        if forecast := pipeline.step(time, {}, *islice(readings, count)).forecast:
            ghi[row] = np.interp(LEADS_S, forecast.lead_s, forecast.ghi)
            floors[row] = [forecast.floor_ghi_by_risk[each] for each in (dispatch.risk, *COMPARED_RISKS)]
    return replace(issued, fields={"ghi": ghi}, floor_ghi=floors)
