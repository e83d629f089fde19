"""What every part of the benchmark needs: the commands, and a way to set out a table."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from edge.config import load_config
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import read_log
from edge.offline.scores.issued import read_issued
from edge.offline.scores.maps import score_maps
from edge.offline.scores.standby import StandbyCases, standby_cases
from edge.offline.scores.truth import Scores, Truth

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Run:
    """A replay, scored against its `log`. If the unit is `told` less than that, it is given this log instead."""

    site: Path
    frames: Path | None
    log: Path | None
    flags: Sequence[str] = ()
    maps: bool = False
    told: Path | None = None


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    pool: Executor

    def scores(self, run: Run) -> Scores:
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            out, maps = Path(name) / "forecasts.jsonl", Path(name) / "maps"
            given = [*filter(None, [run.frames]), *(["--irradiance", run.told or run.log] if run.log else [])]
            sunward("replay", *given, "--config", run.site, *run.flags, *["--maps", maps] * run.maps, "--out", out)
            scores = run.log and json.loads(
                sunward("score", out, "--irradiance", run.log, "--config", run.site, "--json")
            )
            maps_scores = {"maps": score_maps(maps)} if run.maps else {}
            extras = {"first_image_causes": _first_image_causes(out), "standby_cases": _standby_cases(run, out)}
            return (scores or {}) | maps_scores | extras


def _standby_cases(run: Run, forecasts: Path) -> StandbyCases | None:
    """Of a run with frames, so that several can be pooled."""
    if not (run.frames and run.log):
        return None
    config = load_config(run.site)
    return standby_cases(read_issued(forecasts), Truth(read_log(run.log, config.site.zone), Sun(config.site)))


def standby_cells(scores: Scores) -> list[str]:
    shares = (cell(scores[key]) for key in ("warned", "timer_warned", "sunny_time_held"))
    return [str(scores["falls"]), *shares, str(scores["starts"])]


def _first_image_causes(forecasts: Path) -> dict[str, str]:
    """When each `image.cause` was first published."""
    first: dict[str, str] = {}
    with forecasts.open(encoding="utf-8") as lines:
        for message in (json.loads(line) for line in lines if '"cause"' in line):
            if cause := message["image"]["cause"]:
                first.setdefault(cause, message["issued"])
    return first


def sunward(*arguments: object) -> str:
    command = [sys.executable, "-m", "edge", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def markdown(headings: str, rows: Iterable[list[str]]) -> str:
    head = f"| {headings.replace('|', ' | ')} |\n|{'---|' * (headings.count('|') + 1)}\n"
    return head + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def cell(value: object, form: str = ".2f") -> str:
    return "-" if value is None else re.sub(r"^[-+](?=[0.]+%?$)", "", format(value, form)).replace("-", "−")


def by_lead(scores: Scores, key: str, lead_s: Iterable[int], form: str = ".2f") -> list[str]:
    leads = {int(lead): values for lead, values in scores["leads"].items()}
    return [cell(leads.get(lead, {}).get(key), form) for lead in lead_s]
