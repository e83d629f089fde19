"""Replay every recording and the simulator through the real commands, and rewrite the tables of docs/accuracy.md."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from edge.forecast.forecasters import FORECASTERS
from edge.study.scores.maps import score_maps
from edge.study.scores.truth import Scores

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
SEEDS = (9001, 9002)
"""Of simulated skies that nothing was fitted or tuned on."""

ALL, SENSOR, FLOW = "all", "sensor", "sector"  # With `sector` alone, maps are carried by the flow.
_RIM = 0.42  # The labels call the horizon cloud, so only this far out, in picture heights, is judged.

Runs = Mapping[str, Mapping[str, Scores]]
"""By recording, then by what forecast it."""


@dataclass(frozen=True)
class Recording:
    name: str
    folder: Path
    log: Path | None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds sky/NAME/{frames,site.toml} and cloud-masks/{images,masks}")
    data = parser.parse_args().data
    if not (data / "sky").is_dir():
        sys.exit(f"{data} holds no recordings; {PAGE.name} says where they come from")
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(os.cpu_count()) as pool:
        scratch = Path(name)
        recordings = [*_real(data / "sky"), *pool.map(lambda seed: _simulated(seed, scratch), SEEDS)]
        jobs = [
            (each, way) for each in recordings for way in ((ALL, SENSOR, *FORECASTERS) if each.log else (ALL, FLOW))
        ]
        runs: dict[str, dict[str, Scores]] = {}
        for (recording, way), scores in zip(
            jobs, pool.map(lambda job: _replayed(job[0], job[1], scratch), jobs), strict=True
        ):
            runs.setdefault(recording.name, {})[way] = scores
        detectors = {rule: _iou(rule, data / "cloud-masks", scratch) for rule in ("network", "ratio", "haze")}
    page = PAGE.read_text("utf-8")
    for title, table in _tables(runs, detectors).items():
        print(table := "".join(table), flush=True)
        page = re.sub(rf"(<!-- {title} -->\n\n)(\|.*\n)*", rf"\g<1>{table}", page)
    PAGE.write_text(page, "utf-8")


def _sunward(*arguments: object) -> str:
    command = [sys.executable, "-m", "edge", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def _real(folder: Path) -> list[Recording]:
    """Those that a model card names among its training data are left out."""
    cards = (PAGE.parents[1] / "models" / "weights").glob("*.md")
    commands = "".join(
        line for card in cards for line in card.read_text("utf-8").splitlines() if "sunward train" in line
    )
    sites = sorted(site.parent for site in folder.glob("*/site.toml") if f"{site.parent.name}/frames" not in commands)
    return [Recording(f"`{site.name}`", site, next(site.glob("ghi*.csv"), None)) for site in sites]


def _simulated(seed: int, scratch: Path) -> Recording:
    _sunward("simulate", "--out", folder := scratch / str(seed), "--minutes", 90, "--step", 15, "--seed", seed)
    return Recording(f"Simulated, seed {seed}", folder, folder / "ghi.csv")


def _replayed(recording: Recording, way: str, scratch: Path) -> Scores:
    with tempfile.TemporaryDirectory(dir=scratch) as name:
        out, maps = Path(name) / "forecasts.jsonl", Path(name) / "maps"
        given = [
            "--config",
            recording.folder / "site.toml",
            *(["--irradiance", recording.log] if recording.log else []),
        ]
        frames = [] if way == SENSOR else [recording.folder / "frames"]
        flags = [*(["--only", way] if way in FORECASTERS else []), *(["--maps", maps] if way in (ALL, FLOW) else [])]
        _sunward("replay", *frames, *given, *flags, "--out", out)
        scores = json.loads(_sunward("score", out, *given, "--json")) if recording.log else {}
        return scores | ({"maps": score_maps(maps)} if maps.exists() else {})


def _iou(detector: str, folder: Path, scratch: Path) -> float:
    _sunward("clouds", folder / "images", "--detector", detector, "--out", scratch / detector)
    both = either = 0
    for path in (folder / "masks").glob("*.png"):
        label, said = (cv2.imread(str(each), cv2.IMREAD_GRAYSCALE) for each in (path, scratch / detector / path.name))
        outward = np.hypot(*(np.indices(label.shape) - np.reshape(label.shape, (2, 1, 1)) / 2))
        judged = (label > 0) & (outward < _RIM * len(label))
        cloud, called = label[judged] == 255, said[judged] == 255
        both, either = both + (cloud & called).sum(), either + (cloud | called).sum()
    return float(both / either)


def _tables(runs: Runs, detectors: Mapping[str, float]) -> dict[str, Iterable[str]]:
    graded = {name: ways for name, ways in runs.items() if SENSOR in ways}

    def beside(ways: Mapping[str, Scores], *keys: str, form: str = ".2f") -> str:
        values = [ways[way] for way in (ALL, SENSOR)]
        for key in keys:
            values = [value[key] for value in values]
        return "{} ({})".format(*(_cell(value, form) for value in values))

    def less_error(ways: Mapping[str, Scores], lead_s: int) -> str:
        network, flow = (1 - ways[way]["maps"]["leads"][lead_s]["dice"] for way in (ALL, FLOW))
        return f"{1 - network / flow:.0%}"

    skill = [
        [name, *(_cell(ways[way]["short_skill"], ".3f") for way in (SENSOR, *FORECASTERS, ALL))]
        + [beside(ways, "leads", str(lead_s), "skill") for lead_s in (60, 120, 300, 600)]
        for name, ways in graded.items()
    ]
    bands = [
        [name, beside(ways, "short_coverage90")]
        + [
            beside(ways, "leads", "120", key, form=form)
            for key, form in (("width90", ".0f"), ("pinball", ".1f"), ("brier", ".3f"))
        ]
        for name, ways in graded.items()
    ]
    drops = [
        [
            name,
            *(beside(ways, "drop", key) for key in ("f1", "precision", "recall")),
            beside(ways, "drop", "warning_s", form=".0f"),
            _cell(ways[ALL]["drop"]["f1_if_always_alerting"]),
        ]
        for name, ways in graded.items()
    ]
    maps = [
        [name, *(_cell(ways[way]["maps"]["shape_gain"]) for way in (FLOW, ALL))]
        + [_cell(ways[ALL]["maps"]["leads"][lead_s]["dice"]) for lead_s in (60, 120, 300)]
        + [less_error(ways, lead_s) for lead_s in (120, 300)]
        for name, ways in runs.items()
    ]
    only = "".join(f"With `{name}`|" for name in FORECASTERS)
    return {
        "skill": _markdown(f"Recording|Sensor alone|{only}With all|At 1 min|2 min|5 min|10 min", skill),
        "bands": _markdown("Recording|Coverage, 1 to 5 min|Width at 2 min|Pinball at 2 min|Brier at 2 min", bands),
        "drops": _markdown("Recording|F1|Precision|Recall|Warning, s|F1 if always alerting", drops),
        "maps": _markdown(
            "Recording|Gain, flow|Gain, network|Dice at 1 min|2 min|5 min|Less error at 2 min|5 min", maps
        ),
        "clouds": _markdown("Detector|Cloud IoU", [[f"`{name}`", f"{iou:.3f}"] for name, iou in detectors.items()]),
    }


def _markdown(headings: str, rows: Iterable[list[str]]) -> Iterable[str]:
    yield f"| {headings.replace('|', ' | ')} |\n|{'---|' * (headings.count('|') + 1)}\n"
    yield from (f"| {' | '.join(row)} |\n" for row in rows)


def _cell(value: object, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form).replace("-", "−")


if __name__ == "__main__":
    main()
