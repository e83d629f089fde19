"""What it costs to keep a plant within a grid's ramp limit: a battery for its falls, and curtailed energy."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.offline.logs.power import PowerLog
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import Scores, ratio

_SETTLING_S, _LIMIT_LIFE_S = 600.0, 900.0


def score_ramp_limit(issued: Issued, log: PowerLog, kw_per_s: float) -> Scores | None:
    """The plant follows `limit_kw` one reading late, and a battery covers each fall that is still too fast."""
    rows = (log.time_s >= issued.time_s[0]) & (log.time_s <= issued.time_s[-1])
    time_s, kw = log.time_s[rows], np.maximum(log.kw[rows], 0)
    if not kw_per_s or np.isnan(issued.limit_kw).all() or len(time_s) < 2 or np.ptp(time_s) <= _SETTLING_S:
        return None
    latest = issued.time_s.searchsorted(time_s) - 1
    is_advised = (latest >= 0) & (time_s - issued.time_s[latest] <= _LIMIT_LIFE_S)
    limit_kw = np.where(is_advised, issued.limit_kw[latest], np.inf)
    return {"kw_per_min": 60 * kw_per_s, "policies": costs_by_policy(time_s, kw, limit_kw, kw_per_s)}


def costs_by_policy(time_s: Floats, kw: Floats, limit_kw: Floats, kw_per_s: float) -> Scores:
    """`kw` is the available power, and `limit_kw` the limit that is in force at each reading."""
    ramp_kw = kw_per_s * (time_s - time_s[0])
    limits_kw = {
        "sunward": np.fmin(kw, limit_kw),
        "no_forecast": kw,
        "perfect": np.minimum.accumulate((kw + ramp_kw)[::-1])[::-1] - ramp_kw,
    }
    return {name: _costs(time_s, kw, wanted_kw, kw_per_s) for name, wanted_kw in limits_kw.items()}


def _costs(time_s: Floats, kw: Floats, wanted_kw: Floats, kw_per_s: float) -> Scores:
    steps_s = np.diff(time_s, prepend=time_s[0])
    delivered_kw = [float(wanted_kw[0])]
    for wanted, ramp in zip(wanted_kw[1:].tolist(), (kw_per_s * steps_s[1:]).tolist(), strict=True):
        delivered_kw.append(min(max(wanted, delivered_kw[-1] - ramp), delivered_kw[-1] + ramp))
    hours = (time_s >= time_s[0] + _SETTLING_S) * np.minimum(steps_s, _LIMIT_LIFE_S) / 3600
    battery_kw = np.maximum(delivered_kw - kw, 0)
    curtailed_kwh = float(np.maximum(kw - delivered_kw, 0) @ hours)
    return {
        "battery_kw": float(battery_kw[hours > 0].max()),
        "battery_kwh": float(battery_kw @ hours),
        "curtailed_kwh": curtailed_kwh,
        "curtailed": ratio(curtailed_kwh, kw @ hours),
    }
