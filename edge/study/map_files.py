"""Cloud maps on disk: a NumPy archive for each frame, named by its time."""

import zipfile
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Grid
from edge.files import STEM, stem_for
from edge.forecast.maps import carried
from edge.forecast.scene import Forecaster, Mapmaker
from edge.sky.view import View
from hal.errors import InputError

FORMAT = 1
LEADS_S = (60, 120, 300, 600)


def save_maps(folder: Path, time: datetime, view: View, forecasters: Mapping[str, Forecaster]) -> None:
    """The maps are those of the first forecaster that draws any, or else the flow's."""
    draw = next((each.maps for each in forecasters.values() if isinstance(each, Mapmaker)), carried)
    forecast = draw(view, LEADS_S)
    np.savez_compressed(
        folder / f"{stem_for(time)}.npz",
        format=FORMAT,
        cloud=_rounded(np.where(view.seen, view.cloud, np.nan)),
        lead_s=LEADS_S,
        forecast=_rounded(forecast),
    )


def list_maps(folder: Path) -> tuple[Floats, list[Path]]:
    """The files and their POSIX times, in order."""
    paths = sorted(folder.glob("[0-9]*T*Z.npz"))
    if not paths:
        raise InputError(f"{folder} holds no maps; give the folder that `replay --maps` wrote")
    try:
        return np.array([datetime.strptime(path.stem, STEM).replace(tzinfo=UTC).timestamp() for path in paths]), paths
    except ValueError as error:
        raise InputError(f"{folder} holds a file that is not named by its time ({error}); move it away") from None


def read_maps(path: Path, *, forecasts: bool = True) -> tuple[Grid, dict[int, Grid]]:
    """The cloud that was seen, and the forecasts by lead."""
    try:
        with path.open("rb") as file, np.load(file) as saved:
            if int(saved.get("format", FORMAT)) > FORMAT:
                raise InputError(f"{path} was written by a later release of Sunward; upgrade to read it")
            cloud = saved["cloud"].astype(np.float32)
            if not forecasts:
                return cloud, {}
            ahead = saved["forecast"].astype(np.float32).reshape(-1, *cloud.shape)
            return cloud, dict(zip(saved["lead_s"].astype(int).tolist(), ahead, strict=True))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or holds no cloud maps; remove it, or replay again") from None


def _rounded(maps: Grid) -> np.ndarray:
    """To odd multiples of 1/256, which compress well and are never exactly one half."""
    return ((np.minimum(np.floor(maps * 128), 127) + 0.5) / 128).astype(np.float16)
