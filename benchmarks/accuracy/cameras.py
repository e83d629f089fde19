"""Real frames as other cameras, and faulty ones, would have taken them."""

import tempfile
import tomllib
from datetime import datetime
from itertools import product
from pathlib import Path

import cv2
import numpy as np
import tomlkit

from benchmarks.accuracy.bench import Bench, Run, cell, markdown, sunward
from benchmarks.accuracy.effects import FAULTS, FROZEN_FROM, READABLE
from edge.config import load_config
from edge.nowcast.sky.lens import misses_deg, project
from edge.nowcast.solar.sun import Sun
from edge.offline.recordings.recording import open_recording
from edge.unit.picture_files import read_image

_RECORDINGS = ("tsi-2017", "pi-camera")
_UNTOUCHED = "none"
_ALSO_WITH_THE_FITTED_LENS = (_UNTOUCHED, "dim-with-clock")


def tables(bench: Bench) -> dict[str, str]:
    fits = dict(zip(_RECORDINGS, bench.pool.map(lambda name: _untouched_fit(bench, name), _RECORDINGS), strict=True))
    readable = bench.pool.map(
        lambda job: _readable_row(bench, job[0], job[1], fits[job[0]]), product(_RECORDINGS, [_UNTOUCHED, *READABLE])
    )
    faults = bench.pool.map(lambda job: _fault_row(bench, *job), product(_RECORDINGS, FAULTS))
    return {
        "camera effects": markdown(
            "Recording|Effect|Sun's track moves by|Short skill|Short skill with the fitted lens", readable
        ),
        "camera faults": markdown("Recording|Fault|`image.cause`|Named after|Short skill", faults),
    }


def _readable_row(bench: Bench, name: str, effect: str, untouched_fit: Path) -> list[str]:
    folder = bench.data / "sky" / name
    with tempfile.TemporaryDirectory(dir=bench.scratch) as scratch:
        frames = _rewritten(folder, effect, Path(scratch))
        fitted = _calibrated(folder, frames, Path(scratch))
        sites = [folder / "site.toml", *[fitted] * (effect in _ALSO_WITH_THE_FITTED_LENS)]
        given, own, *_ = [*(bench.scores(Run(site, frames, _log(folder)))["short_skill"] for site in sites), None]
        moved_deg = _track_apart_deg(untouched_fit, fitted, _times(folder))
    return [f"`{name}`", effect, f"{moved_deg:.2f}°", cell(given, ".3f"), cell(own, ".3f")]


def _fault_row(bench: Bench, name: str, fault: str) -> list[str]:
    folder = bench.data / "sky" / name
    with tempfile.TemporaryDirectory(dir=bench.scratch) as scratch:
        frames = _rewritten(folder, fault, Path(scratch))
        faulty, sensor = (bench.scores(Run(folder / "site.toml", each, _log(folder))) for each in (frames, None))
    began = _times(folder)[FROZEN_FROM if fault.startswith("frozen") else 0]
    cause, named = next(iter(faulty["first_image_causes"].items()))
    skills = "{} ({})".format(*(cell(scores["short_skill"], ".3f") for scores in (faulty, sensor)))
    return [
        f"`{name}`",
        fault,
        f"`{cause}`",
        f"{(datetime.fromisoformat(named) - began).total_seconds():.0f} s",
        skills,
    ]


def _untouched_fit(bench: Bench, name: str) -> Path:
    folder = bench.data / "sky" / name
    return _calibrated(folder, folder / "frames", Path(tempfile.mkdtemp(dir=bench.scratch)))


def _rewritten(folder: Path, effect: str, scratch: Path) -> Path:
    if effect == _UNTOUCHED:
        return folder / "frames"
    (out := scratch / "frames").mkdir()
    paths = sorted((folder / "frames").iterdir())
    for path, image in zip(paths, (READABLE | FAULTS)[effect](map(read_image, paths)), strict=True):
        cv2.imwrite(str(out / path.name), image)
    return out


def _calibrated(folder: Path, frames: Path, scratch: Path) -> Path:
    """The configuration that `sunward calibrate` writes, given only `[site]`."""
    site = tomllib.loads((folder / "site.toml").read_text("utf-8"))["site"]
    (scratch / "site.toml").write_text(tomlkit.dumps({"site": site}), "utf-8")
    sunward("calibrate", frames, "--config", scratch / "site.toml", "--out", scratch / "fitted.toml")
    return scratch / "fitted.toml"


def _track_apart_deg(one: Path, other: Path, times: list[datetime]) -> float:
    """The furthest apart that two configurations' lenses put the sun at those times."""
    first, second = load_config(one), load_config(other)
    assert first.lens
    assert second.lens
    sun = Sun(first.site).at(np.array([time.timestamp() for time in times])).direction
    return float(misses_deg(first.lens, sun, project(second.lens, sun)).max())


def _times(folder: Path) -> list[datetime]:
    return list(open_recording(folder / "frames", load_config(folder / "site.toml").site.zone).times)


def _log(folder: Path) -> Path:
    return next(folder.glob("ghi*.csv"))
