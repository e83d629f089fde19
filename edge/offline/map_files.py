"""Maps of cloud and of irradiance on disk: a NumPy archive for each frame, named by its time."""

import zipfile
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.shadow import occlusion
from edge.nowcast.ground.view import IrradianceMap
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.products.areas import index_maps
from edge.nowcast.products.decomposition import dni_dhi
from edge.nowcast.result import CycleResult
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import SunPath
from edge.unit.files import STEM, stem_for
from hal.errors import InputError

FORMAT = 1
LEADS_S = (60, 120, 300, 600)
GROUND_LEADS_S = np.arange(0.0, 121, 30)
_SAME_MOMENT_S = 2.5  # Several cameras do not take their frames at quite the same time.


def save_maps(folder: Path, result: CycleResult, pipeline: Pipeline, *, has_sky_camera: bool) -> None:
    """Save the maps of the frames of one cycle. With a sky camera, nothing is saved without a new sky view."""
    time_s = result.time.timestamp()
    view, ground = result.cameras.sky, result.cameras.ground
    maps = {}
    if ground and ground.irradiance and time_s - ground.time_s < _SAME_MOMENT_S:
        maps = _ground_maps(ground.irradiance, pipeline.clear_sky(ground.time_s + GROUND_LEADS_S))
    if has_sky_camera:
        seen_now = view and time_s - view.time_s <= (_SAME_MOMENT_S if ground else 0)
        maps = maps | _sky_maps(view, pipeline) if view and seen_now else {}
    if maps:
        _save(folder / f"{stem_for(result.time)}.npz", {"format": FORMAT, "lead_s": LEADS_S} | maps)


def _save(path: Path, arrays: Mapping[str, Any]) -> None:
    """As `np.savez_compressed`, whose harder compression takes as long as the forecast itself."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, values)


def _sky_maps(view: SkyView, pipeline: Pipeline) -> dict[str, Any]:
    seen = np.where(view.seen, view.cloud, np.nan)
    return {"cloud": _quantised(seen), "forecast": _quantised(pipeline.cloud_maps(view, LEADS_S))}


def _ground_maps(irradiance: IrradianceMap, sun: SunPath) -> dict[str, Any]:
    """The maps of the ground. Shadows stand in for cloud, and their present share of the map for unknown pixels."""
    index = index_maps(irradiance, GROUND_LEADS_S).T
    shade = occlusion(index_maps(irradiance, np.array([0, *LEADS_S])))
    return {
        "cloud": _quantised(shade[0]),
        "forecast": _quantised(np.nan_to_num(shade[1:], nan=np.nanmean(shade[0]))),
        "ground_lead_s": GROUND_LEADS_S.astype(int),
        "reach_m": irradiance.terrain.reach_m,
        "ghi": (index * sun.ghi_clear).T.round().astype(np.float16),
        "dni": dni_dhi(index, sun)[0].T.round().astype(np.float16),
    }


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


def _quantised(maps: Grid) -> np.ndarray:
    """Round to odd multiples of 1/256, which compress well and are never exactly one half."""
    return ((np.minimum(np.floor(maps * 128), 127) + 0.5) / 128).astype(np.float16)
