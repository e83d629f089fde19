"""What it costs to detect clouds in only every other frame, when frames come at the default pace."""

import json
from pathlib import Path

from benchmarks.accuracy.bench import Bench, by_lead, cell, markdown, sunward
from edge.cli import main
from edge.nowcast.sky import observer
from edge.offline.scores.truth import Scores
from edge.offline.training.episodes import parallel_map

_SEEDS = (9001, 9002, 9003)
_LEADS_S = (10, 30, 60, 120, 300)


def tables(bench: Bench) -> dict[str, str]:
    rows = []
    for seed, both in zip(_SEEDS, parallel_map(_scores, [(seed, bench.scratch) for seed in _SEEDS]), strict=True):
        usual, every = (
            [cell(each["short_skill"], ".3f"), *by_lead(each, "skill", _LEADS_S), cell(each["drop"]["f1"])]
            for each in both
        )
        rows.append([str(seed), *(f"{one} ({other})" for one, other in zip(usual, every, strict=True))])
    return {"pace": markdown("Seed|Short skill|At 10 s|30 s|1 min|2 min|5 min|F1", rows)}


def _scores(job: tuple[int, Path]) -> list[Scores]:
    """As a unit runs, and with clouds detected in every frame."""
    seed, scratch = job
    folder = scratch / f"pace-{seed}"
    usual_s = observer.DETECT_EVERY_S
    found = []
    sunward("simulate", "--out", folder, "--minutes", 40, "--step", 5, "--seed", seed)
    inputs = ["--irradiance", str(folder / "ghi.csv"), "--config", str(folder / "site.toml")]
    out = folder / "out.jsonl"
    for every_s in usual_s, 0.0:
        observer.DETECT_EVERY_S = every_s
        if main(["replay", str(folder / "frames"), *inputs, "--out", str(out)]):
            raise RuntimeError(f"the replay of {folder} failed")
        found.append(json.loads(sunward("score", out, *inputs, "--json")))
    observer.DETECT_EVERY_S = usual_s
    return found
