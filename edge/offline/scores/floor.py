"""Score the floor against the lowest reading in its window, beside what could be had with no forecast or no camera."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from edge.config import Config
from edge.config.sections import Dispatch
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.floor import COMPARED_RISKS
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.logs import Log
from edge.offline.scores.diesel import DieselSite
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import MIN_CASES, Scores, Truth, ratio

_RULE_MEMORY_S = 1800
_RULE_SHARES = np.arange(0.1, 1, 0.01)
_MOST_READINGS = 150_000
"""The sensor alone is scored by replaying the log, which takes minutes for more readings than this."""


def score_floor(issued: Issued, truth: Truth, log: Log, config: Config) -> Scores | None:
    """Score the forecasts that have the last one's window and risk. `by_risk` has a row for each risk and policy."""
    window_s, risk = float(issued.window_s[-1]), float(issued.risk[-1])
    if np.isnan(window_s):
        return None
    now, is_fresh = truth.latest(issued.time_s)
    ends = truth.time_s.searchsorted(issued.time_s + window_s, "right")
    is_whole = (ends > now + 1) & (truth.time_s[ends - 1] > issued.time_s + window_s - 1.5 * truth.step_s)
    cases = is_fresh & is_whole & (issued.window_s == window_s) & (issued.risk == risk)
    if cases.sum() < MIN_CASES:
        return None
    now = now[cases]
    present = truth.ghi[now]
    lowest = np.array([truth.ghi[first + 1 : end].min() for first, end in zip(now, ends[cases], strict=True)])
    past = pd.Series(truth.ghi, pd.to_datetime(truth.time_s, unit="s")).rolling(f"{_RULE_MEMORY_S}s").min().to_numpy()
    forecasts = {"sunward": issued.floor_ghi[cases]}
    if (
        issued.with_camera.any()
        and (alone := _by_the_sensor_alone(issued.time_s, log, config, window_s, risk)) is not None
    ):
        forecasts["sensor_alone"] = alone[cases]
    site = DieselSite(config.diesel, config, truth, issued.time_s[cases], window_s) if config.diesel else None

    rows = []
    for each_risk in sorted({risk, *COMPARED_RISKS}):
        column = (risk, *COMPARED_RISKS).index(each_risk)
        rule = min((share * past[now] for share in _RULE_SHARES), key=partial(_pinball, lowest=lowest, risk=each_risk))
        policies = {name: np.minimum(table[:, column], present) for name, table in forecasts.items()} | {"rule": rule}
        for policy, floors in policies.items():
            if np.isfinite(floors).all():
                row = {"risk": each_risk, "policy": policy} | _scores(floors, rule, present, lowest, each_risk)
                rows.append(row | (site.run(floors) if site else {}))
    own = next((row for row in rows if (row["risk"], row["policy"]) == (risk, "sunward")), None)
    return own and {"cases": len(present), "window_s": window_s, **own, "by_risk": rows}


def _scores(floors: Floats, rule: Floats, present: Floats, lowest: Floats, risk: float) -> Scores:
    shortfall = np.maximum(floors - lowest, 0)
    loss = ratio(_pinball(floors, lowest, risk), _pinball(rule, lowest, risk))
    return {
        "reserve": ratio((present - floors).sum(), present.sum()),
        "short": float(np.mean(shortfall > 0)),
        "mean_depth": ratio(shortfall.sum(), np.count_nonzero(shortfall)),
        "worst_depth": float(shortfall.max()),
        "gain": None if loss is None else 1 - loss,
    }


def _pinball(floors: Floats, lowest: Floats, risk: float) -> float:
    return float(np.maximum(risk * (lowest - floors), (risk - 1) * (lowest - floors)).mean())


def _by_the_sensor_alone(issued_s: Floats, log: Log, config: Config, window_s: float, risk: float) -> Floats | None:
    """The floors (M, risks) that a unit with no camera would have given at the same times."""
    rows = slice(*log.time_s.searchsorted((issued_s[0] - _RULE_MEMORY_S, issued_s[-1]), "right"))
    log = replace(log, time_s=log.time_s[rows], ghi=log.ghi[rows])
    if len(log) > _MOST_READINGS:
        return None
    dispatch = Dispatch.model_construct(window_s=window_s, risk=risk)
    pipeline = Pipeline(Config(site=config.site).model_copy(update={"dispatch": dispatch}), Networks())
    readings = log.readings()
    floors = np.zeros((len(issued_s), 1 + len(COMPARED_RISKS)))
    for row, count in enumerate(np.diff(log.time_s.searchsorted(issued_s, "right"), prepend=0)):
        if forecast := pipeline.step(datetime.fromtimestamp(issued_s[row], UTC), {}, *islice(readings, count)).forecast:
            floors[row] = [forecast.floor_ghi_by_risk[each] for each in (risk, *COMPARED_RISKS)]
    return floors
