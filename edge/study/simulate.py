"""Write a simulated recording in the form that `replay` reads."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import cv2
import tomlkit

from edge.config import Config
from edge.files import make_folder, stem_for
from edge.outputs.messages import stamp
from edge.simulation import MIDDAY, Simulation, simulated_unit
from hal.clock import SetClock
from hal.errors import InputError


def record(folder: Path, times_s: range, seed: int) -> Iterator[int]:
    """Write `frames/`, `ghi.csv` and `site.toml`, yielding each of the times, in seconds from midday, once done."""
    for name in ("frames", "ghi.csv", "site.toml"):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already; choose another --out, or remove the old recording")
    tables = simulated_unit(seed)
    simulation, clock = Simulation(Config.model_validate(tables)), SetClock(MIDDAY)
    camera, pyranometer = simulation.camera(clock), simulation.pyranometer(clock)
    make_folder(folder / "frames")
    (folder / "site.toml").write_text(tomlkit.dumps({"unit": {"name": "simulated"}} | tables), "utf-8")
    with (folder / "ghi.csv").open("w") as log:
        log.write("time,ghi\n")
        for time_s in times_s:
            clock.time = MIDDAY + timedelta(seconds=time_s)
            _, jpeg = cv2.imencode(".jpg", camera.capture().image, (cv2.IMWRITE_JPEG_QUALITY, 92))
            (folder / "frames" / f"{stem_for(clock.time)}.jpg").write_bytes(jpeg)
            log.write(f"{stamp(clock.time)},{pyranometer.read().ghi:.1f}\n")
            yield time_s
