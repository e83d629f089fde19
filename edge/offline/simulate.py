"""Write a simulated recording in the form that `replay` reads."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tomlkit

from edge.config import Config
from edge.outputs.messages import stamp
from edge.unit.files import make_folder, stem_for
from edge.unit.simulation import GROUND_CAMERAS, MIDDAY, Simulation, days_before
from hal.camera import SUN_ENDING
from hal.errors import InputError


class Recorder:
    """Writes `frames/`, `ghi.csv`, `site.toml` and any `masks/` and `neighbours/`, yielding after each moment."""

    def __init__(self, folder: Path, tables: dict[str, Any], times_s: range) -> None:
        names = ["frames", "ghi.csv", "site.toml"]
        if "ground" in tables:
            names.append("masks")
        if "neighbours" in tables:
            names.append("neighbours")
        for name in names:
            if (folder / name).exists():
                raise InputError(f"{folder / name} exists already; choose another --out, or remove the old recording")
        self._folder = folder
        self._tables = tables
        config = Config.model_validate(tables)
        self._periods = [*days_before(config, times_s.stop), (Simulation(config), times_s)]

    def __len__(self) -> int:
        return sum(len(times_s) for _, times_s in self._periods)

    def __iter__(self) -> Iterator[None]:
        make_folder(self._folder / "frames")
        (self._folder / "site.toml").write_text(self._site(), "utf-8")
        with (self._folder / "ghi.csv").open("w") as log:
            log.write("time,ghi\n")
            for time, frames, reading in chain(*(each.moments(times_s) for each, times_s in self._periods)):
                for name, frame in frames.items():
                    _write(self._folder / "frames" / name / f"{stem_for(time)}.jpg", frame.image)
                    if frame.sun_image is not None:
                        _write(self._folder / "frames" / f"{stem_for(time)}{SUN_ENDING}.jpg", frame.sun_image)
                log.write(f"{stamp(time)},{reading.ghi:.1f}\n")
                self._log_the_neighbours(time)
                yield

    def _log_the_neighbours(self, time: datetime) -> None:
        if time < MIDDAY:
            return
        for reading in self._periods[-1][0].neighbours_at(time):
            make_folder(self._folder / "neighbours")
            with (self._folder / "neighbours" / f"{reading.name}.csv").open("a") as log:
                if log.tell() == 0:
                    log.write("time,ghi\n")
                log.write(f"{stamp(time)},{reading.ghi:.1f}\n")

    def _site(self) -> str:
        """The text of `site.toml`. The masks that it names are written here."""
        document = tomlkit.parse(tomlkit.dumps({"unit": {"name": "simulated"}} | self._tables))
        for camera in document.get("ground", {}).get("cameras", ()):
            points = tomlkit.array().multiline(True)
            for point in camera.pop("points").unwrap():
                points.append(tomlkit.inline_table().add("px", point["px"]).add("m", point["m"]))
            camera.update(mask=f"masks/{camera['name']}.png", points=points)
            _write(self._folder / camera["mask"], GROUND_CAMERAS[camera["name"]].mask * np.uint8(255))
        return tomlkit.dumps(document)


def _write(path: Path, image: np.ndarray) -> None:
    make_folder(path.parent)
    quality = (cv2.IMWRITE_JPEG_QUALITY, 92) if path.suffix == ".jpg" else ()
    path.write_bytes(cv2.imencode(path.suffix, image, quality)[1])
