"""Cameras that look at the ground: on simulated recordings, and on maps from a real grid of pyranometers."""

import json
import math
from functools import partial

import numpy as np
import tomlkit

from benchmarks.accuracy import grid
from benchmarks.accuracy.bench import Bench, Run, by_lead, markdown, sunward
from edge.outputs.messages import Message, stamp
from edge.unit.simulation import MIDDAY
from hal.simulator import Weather

_SEEDS = range(9101, 9107)
_LEADS_S = (60, 120, 300)
_OPTIONS: dict[str, dict[str, object]] = {"segment": {"segment": True}, "single": {"tracking": "single"}}


def tables(bench: Bench) -> dict[str, str]:
    headings = "Seed|Worst speed|Worst direction|Skill at 1 min|2 min|5 min|`segment`, 1 and 2 min|`single`, likewise"
    outcome = grid.track_and_forecast(bench.data / "irradiance" / "melpitz-grid")
    slow, fast = np.percentile(np.hypot(*outcome.velocities.T), [10, 90])
    motion = [f"{outcome.speed_ms:.1f} m/s", f"{slow:.1f} to {fast:.1f}", f"{outcome.toward_deg % 360:.0f}°"]
    errors = [
        [name, str(cases), f"{rmse:.0f}", f"{rmse_persistence:.0f}", f"{1 - rmse / rmse_persistence:.2f}"]
        for name, (cases, rmse, rmse_persistence) in outcome.rmse.items()
    ]
    return {
        "ground": markdown(headings, bench.pool.map(partial(_row, bench), _SEEDS)),
        "grid motion": markdown("Median speed|Four times in five|Heading", [motion]),
        "grid errors": markdown("Sensor|Cases|RMSE, W/m²|Of persistence|Skill", errors),
    }


def _row(bench: Bench, seed: int) -> list[str]:
    folder = bench.scratch / f"ground-{seed}"
    sunward("simulate", "--view", "ground", "--seed", seed, "--out", folder)
    site, frames, log, out = (folder / name for name in ("site.toml", "frames", "ghi.csv", "forecasts.jsonl"))
    sunward("replay", frames, "--irradiance", log, "--config", site, "--out", out)
    scores = json.loads(sunward("score", out, "--irradiance", log, "--config", site, "--json"))
    alone = by_lead(bench.scores(Run(site, None, log)), "skill", _LEADS_S)
    row = [str(seed), *_worst_velocity_errors([json.loads(line) for line in out.read_text("utf-8").splitlines()], seed)]
    row += [f"{both} ({sensor})" for both, sensor in zip(by_lead(scores, "skill", _LEADS_S), alone, strict=True)]
    for name, option in _OPTIONS.items():
        tables = tomlkit.parse(site.read_text("utf-8")).unwrap()
        tables["ground"] |= option
        (varied := folder / f"{name}.toml").write_text(tomlkit.dumps(tables), "utf-8")
        row.append(", ".join(by_lead(bench.scores(Run(varied, frames, log)), "skill", _LEADS_S[:2])))
    return row


def _worst_velocity_errors(messages: list[Message], seed: int) -> list[str]:
    """The largest errors of speed and direction among the velocities published under the broken sky."""
    wind = Weather.broken(seed).layers[0].wind_ms
    published = [
        each["shadows"] for each in messages if each["issued"] >= stamp(MIDDAY) and each["shadows"]["speed_ms"]
    ]
    speed = max(abs(each["speed_ms"] / math.hypot(*wind) - 1) for each in published)
    turn_deg = max(abs((each["toward_deg"] - math.degrees(math.atan2(*wind)) + 180) % 360 - 180) for each in published)
    return [f"{speed:.1%}", f"{turn_deg:.1f}°"]
