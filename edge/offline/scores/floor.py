"""Score the floor against the lowest reading in its window, beside what could be had with no forecast or no camera."""

from functools import partial

import numpy as np
import pandas as pd

from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.blend.floor import COMPARED_RISKS
from edge.offline.scores.diesel import DieselSite
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import MIN_CASES, Scores, Truth, ratio

_RULE_MEMORY_S = 1800
_RULE_SHARES = np.arange(0.1, 1, 0.01)


def score_floor(issued: Issued, alone: Issued | None, truth: Truth, config: Config) -> Scores | None:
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
    if alone:
        forecasts["sensor_alone"] = alone.floor_ghi[cases]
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
