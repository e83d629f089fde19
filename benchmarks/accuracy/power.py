"""The power of large plants and their ramp limit, on measured hours; and a real camera beside a real meter."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import neighbours
from benchmarks.accuracy.bench import Bench, cell, markdown, sunward
from edge.nowcast.arrays import Floats
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.scores.issued import LEADS_S, read_issued
from edge.offline.scores.ramp_limit import costs_by_policy
from edge.offline.scores.truth import Scores
from hal.sensors import PowerReading

_LEADS_S, _SETTLING_S, _KW_PER_S = np.array([10, 30, 60, 120, 300]), 600, 2000 / 60
_ARRAYS = [{"capacity_kw": 22_000, "tilt_deg": 0, "azimuth_deg": 180}]
_TABLES = {
    "plant": {"inverter_kw": 20_000, "footprint_m2": 700**2, "arrays": _ARRAYS},
    "dispatch": {"ramp_percent_per_min": 10},
}

Recording = tuple[neighbours.Grid, Floats]
"""The sensors, and the plant's available power in kW."""


@dataclass(frozen=True)
class Result:
    skill: Floats
    coverage: float
    costs: Scores
    available_error: float


def tables(bench: Bench) -> dict[str, str]:
    stanford = bench.pool.submit(_stanford_rows, bench)
    skills = []
    costs = []
    for name, (grid, kw) in recordings(bench.data).items():
        alone = replayed((neighbours.alone(grid), kw))
        free, obeying = (replayed((grid, kw), obeys=obeys) for obeys in (False, True))
        pairs = (f"{cell(ours)} ({cell(lone)})" for ours, lone in zip(free.skill, alone.skill, strict=True))
        skills.append([name, *pairs, f"{free.coverage:.2f} ({alone.coverage:.2f})"])
        policies = free.costs["no_forecast"], free.costs["sunward"], obeying.costs["sunward"], free.costs["perfect"]
        cells = (f"{each['battery_kwh']:.0f} kWh, {each['curtailed']:.1%}" for each in policies)
        costs.append([name, *cells, f"{obeying.available_error:.1%}"])
    return {
        "large plants": markdown("Plant|10 s|30 s|1 min|2 min|5 min|Coverage", skills),
        "ramp limit": markdown(
            "Plant|No forecast|Open loop|Closed loop|Perfect foresight|Error of `available_kw`", costs
        ),
        "camera and meter": markdown("Forecast|2 min|3 min|5 min|10 min|15 min", stanford.result()),
    }


def recordings(data: Path) -> dict[str, Recording]:
    found = {}
    for hour in "ab":
        currents = pd.read_csv(data / "power" / "plant-grid" / f"hour-{hour}.csv.gz", index_col=0).dropna(axis=1)
        kw = 18_000 * currents.mean(axis=1).to_numpy() / np.quantile(currents, 0.95)
        found[f"`plant-grid`, hour {hour}"] = neighbours.plant(data, hour), kw
    places = pd.read_csv(data / "irradiance" / "melpitz-grid" / "sensors.csv", index_col=0)[["E", "N"]]
    places -= places.loc[40]
    inside = neighbours.melpitz(data, 40, tuple(places.index[places.abs().max(axis=1) <= 350].drop(40)))
    upwind = neighbours.melpitz(data, 40, tuple(places.index[places.N < -330]))
    return found | {"`melpitz-grid`": (upwind, 19 * inside.ghi.mean(axis=0))}


def replayed(recording: Recording, *, obeys: bool = False) -> Result:
    """If the plant `obeys`, its meter shows no more than the last limit."""
    grid, kw = recording
    pipeline = Pipeline(grid.config(_TABLES), Networks(), metered=True)
    limits_kw = [math.inf]
    available_kw = []
    curves = []
    for (time, readings), now_kw in zip(grid.moments(), kw.tolist(), strict=True):
        meter = PowerReading(time, min(now_kw, limits_kw[-1]) if obeys else now_kw)
        forecast = pipeline.step(time, {}, *readings, meter).forecast
        assert forecast and forecast.power and forecast.dispatch.plant  # noqa: PT018
        limits_kw.append(forecast.dispatch.plant.limit_kw or 0)
        available_kw.append(forecast.dispatch.plant.available_kw)
        fields = forecast.power.mean_kw, forecast.power.quantiles_kw[5], forecast.power.quantiles_kw[95]
        curves.append([np.interp(_LEADS_S, forecast.lead_s, each) for each in fields])
    step_s = grid.time_s[1] - grid.time_s[0]
    ahead = (_LEADS_S // step_s).astype(int)
    issued = np.arange(round(_SETTLING_S / step_s), len(kw) - ahead[-1])
    truth = kw[issued[:, None] + ahead]
    mean, low, high = np.array(curves)[issued].swapaxes(0, 1) - truth
    return Result(
        1 - np.linalg.norm(mean, axis=0) / np.linalg.norm(kw[issued, None] - truth, axis=0),
        float(((low <= 0) & (high >= 0)).mean()),
        costs_by_policy(grid.time_s, kw, np.array(limits_kw[:-1]), _KW_PER_S),
        float(np.median(abs(available_kw / kw - 1)[issued])),
    )


def _stanford_rows(bench: Bench) -> list[list[str]]:
    """The RMSE in kW of the forecasts at each frame, and of the meter's own forecasts from the same reading."""
    folder = bench.data / "power" / "stanford"
    runs = []
    for frames in [bench.data / "sky" / "stanford" / "frames"], []:
        out = bench.scratch / f"metered-{len(frames)}.jsonl"
        sunward("replay", *frames, "--power", folder / "power.csv", "--config", folder / "site.toml", "--out", out)
        runs.append(read_issued(out))
    log = pd.read_csv(folder / "power.csv", parse_dates=["time"])
    read_s = np.array([time.timestamp() for time in log.time])
    lead_s = np.array([120, 180, 300, 600, 900])
    issued_s = runs[0].time_s
    kept = np.isin(issued_s // 60 * 60, runs[1].time_s) & np.isin(issued_s // 60 * 60 + 960, read_s)
    target_s = issued_s[kept, None] + lead_s
    rows = []
    for name, run in zip(("Camera and meter", "Meter alone"), runs, strict=True):
        latest = run.time_s.searchsorted(issued_s[kept], "right") - 1
        each_kw = zip(target_s - run.time_s[latest, None], run.fields["power_kw"][latest], strict=True)
        errors = [np.interp(since_s, LEADS_S, kw) for since_s, kw in each_kw] - np.interp(
            target_s, read_s, log.power_kw
        )
        rows.append([name, *(cell(each) for each in np.sqrt(np.mean(errors**2, axis=0)))])
    return rows
