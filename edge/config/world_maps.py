"""Read the maps of the world that come with pvlib, without importing it."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_CELLS_A_DEGREE = 12
_SEA = 255


def linke_turbidities(latitude: float, longitude: float) -> NDArray[np.float64]:
    """One for each month."""
    return _cells_around(latitude, longitude, "LinkeTurbidities.h5", "LinkeTurbidity")[0, 0] / 20


def altitude_m(latitude: float, longitude: float) -> float:
    code = float(_cells_around(latitude, longitude, "Altitude.h5", "Altitude")[0, 0])
    return 0 if code == _SEA else 28 * code - 450


def is_near_land(latitude: float, longitude: float, reach_deg: float) -> bool:
    return bool((_cells_around(latitude, longitude, "Altitude.h5", "Altitude", reach_deg) != _SEA).any())


def pvlib_folder() -> Path:
    if not ((spec := find_spec("pvlib")) and spec.origin):
        raise ModuleNotFoundError("No module named 'pvlib'")
    return Path(spec.origin).parent


def _cells_around(latitude: float, longitude: float, file: str, name: str, reach_deg: float = 0) -> NDArray[np.float64]:
    import h5py  # Not before it is needed, since commands that only read a configuration should start at once.

    with h5py.File(pvlib_folder() / "data" / file, "r") as maps:
        cells = np.rint(np.array([90 - latitude, longitude + 180]) * _CELLS_A_DEGREE - 0.5)
        row, column = np.clip(cells, 0, np.subtract(maps[name].shape[:2], 1)).astype(int).tolist()
        reach = round(reach_deg * _CELLS_A_DEGREE)
        rows, columns = (slice(max(middle - reach, 0), middle + reach + 1) for middle in (row, column))
        return np.asarray(maps[name][rows, columns], float)
