"""Write a recording of large frames, and time a unit on it in a separate process."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tomlkit

from edge.config import Config
from edge.config.sections import Lens
from edge.nowcast.arrays import Image, Mask
from edge.nowcast.sky.lens import scaled
from edge.nowcast.solar.sun import Sun
from edge.unit.simulation import Simulation, simulated_unit
from hal.camera import SKY_CAMERA, Frame
from hal.errors import InputError

FRAME_PX = 2592, 1944
CYCLES = 84

Sample = tuple[Frame, float | None]
"""A frame, and the GHI beside it, if that is known."""


def widest_unit() -> Config:
    """A simulated unit with the widest sky plane, which is the default and takes the most time."""
    tables = simulated_unit(1)
    del tables["lens"]["max_zenith_deg"]
    return Config.model_validate(tables)


def simulated_samples(config: Config, count: int) -> Iterator[tuple[Frame, float]]:
    moments = Simulation(config).moments(range(0, 5 * count, 5))
    return ((frames[SKY_CAMERA], reading.ghi) for _, frames, reading in moments)


def time_cycles(
    config: Config, mask: Mask | None, samples: Iterable[Sample], threads: int = 1, frame_px: tuple[int, int] = FRAME_PX
) -> dict[str, Any]:
    """The unit has the site and the lens of `config`, and otherwise the defaults. Returns what `unit.py` measured."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sun = Sun(config.site)
        rows = []
        shape = (0, 0)
        for number, (frame, ghi) in enumerate(samples):
            shape = frame.image.shape[:2]
            time_s = frame.time.timestamp()
            cv2.imwrite(str(folder / f"{number}.jpg"), _letterboxed(frame.image, frame_px))
            rows.append((time_s, float(sun.at(time_s).ghi_clear[0]) if ghi is None else ghi))
        np.save(folder / "readings.npy", rows)
        tables = {"site": config.site.model_dump(exclude_none=True), "unit": {"threads": threads}}
        if config.lens:
            tables["lens"] = _scaled_lens_keys(config.lens, shape, frame_px)
        if mask is not None:
            tables["lens"]["mask"] = "mask.png"
            cv2.imwrite(str(folder / "mask.png"), _letterboxed(cv2.resize(mask * np.uint8(255), shape[::-1]), frame_px))
        (folder / "unit.toml").write_text(tomlkit.dumps(tables | {"page": {"port": 0}}), "utf-8")
        return _run_unit(folder)


def _run_unit(folder: Path) -> dict[str, Any]:
    command = [sys.executable, "-P", "-m", "edge.offline.bench.unit", str(folder), str(time.time())]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or "it was killed; check the free memory"
        raise InputError(f"the cycle could not be timed: {cause}")
    return json.loads(done.stdout)


def _scale_and_margins(shape: tuple[int, ...], frame_px: tuple[int, int]) -> tuple[float, list[int]]:
    """The scale at which a picture just fits the frame, and the margins left and above it."""
    scale = min(frame_px[0] / shape[1], frame_px[1] / shape[0])
    return scale, [(whole - round(scale * part)) // 2 for whole, part in zip(frame_px, shape[1::-1], strict=True)]


def _letterboxed(image: Image, frame_px: tuple[int, int]) -> Image:
    scale, (left, top) = _scale_and_margins(image.shape, frame_px)
    large = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    bottom, right = frame_px[1] - top - large.shape[0], frame_px[0] - left - large.shape[1]
    return cv2.copyMakeBorder(large, top, bottom, left, right, cv2.BORDER_CONSTANT)


def _scaled_lens_keys(lens: Lens, shape: tuple[int, ...], frame_px: tuple[int, int]) -> dict[str, Any]:
    scale, (left, top) = _scale_and_margins(shape, frame_px)
    large = scaled(lens, scale)
    keys = large.model_dump(mode="json", exclude={"mask"})
    return keys | {"centre_px": [large.centre_px[0] + left, large.centre_px[1] + top], "frame_px": list(frame_px)}
