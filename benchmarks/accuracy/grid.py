"""The shadow tracker and forecaster on maps that are interpolated between real pyranometers."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator

from edge.config.sections import Site
from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.shadow import known_mean, patches_at
from edge.nowcast.ground.terrain import Terrain, metres
from edge.nowcast.ground.tracker import Tracker
from edge.nowcast.ground.view import IrradianceMap
from edge.nowcast.solar.sun import Sun

LEAD_S = 30
_DOWNWIND_M = 300.0  # Sensors further north of the middle than this are left out of the maps.
_TERRAIN = Terrain(reach_m=1100, size=128)


@dataclass(frozen=True)
class GridResult:
    """The tracked `velocities` (N, 2) and, by sensor, the cases and the `rmse` of the forecast and of persistence."""

    velocities: Floats
    rmse: dict[str, tuple[int, float, float]]

    @property
    def speed_ms(self) -> float:
        return float(np.median(np.hypot(*self.velocities.T)))

    @property
    def toward_deg(self) -> float:
        return math.degrees(math.atan2(*np.median(self.velocities, axis=0)))


def track_and_forecast(folder: Path, step_s: int = 5, terrain: Terrain = _TERRAIN) -> GridResult:
    sensors = pd.read_csv(folder / "sensors.csv", dtype={"id": str})
    ghi = pd.read_csv(folder / "ghi.csv.gz")
    site = Site(latitude=sensors.lat.median(), longitude=sensors.lon.median())
    time_s = np.array([time.timestamp() for time in pd.to_datetime(ghi.time_utc)])
    clear = Sun(site).at(time_s).ghi_clear
    places_m = metres(site, sensors[["lat", "lon"]].to_numpy())
    index = ghi[sensors.id].to_numpy() / clear[:, None]
    held_out = places_m[:, 1] > _DOWNWIND_M
    shares = LinearNDInterpolator(places_m[~held_out], np.eye((~held_out).sum()))(terrain.places_m)
    seen = np.isfinite(shares[..., 0])
    tracker = Tracker(terrain)

    velocities = []
    errors: dict[str, list[Floats]] = {name: [] for name in sensors.id[held_out]}
    for now in range(0, len(time_s) - LEAD_S, step_s):
        picture = np.where(seen, shares @ index[now, ~held_out], 1).astype(np.float32)
        if not (motion := tracker.update(time_s[now], picture, seen)).is_found:
            continue
        velocities.append(motion.velocity)
        for number in np.flatnonzero(held_out):
            patch = patches_at(IrradianceMap(terrain, picture, seen, motion), places_m[number], np.array([LEAD_S]))
            (predicted,), (known,) = known_mean(patch)
            if known >= 0.5:
                differences = np.array([predicted, index[now, number]]) - index[now + LEAD_S, number]
                errors[sensors.id[number]].append(differences * clear[now + LEAD_S])
    rmse = {name: np.sqrt(np.mean(np.square(rows), axis=0)) for name, rows in errors.items() if rows}
    return GridResult(np.array(velocities), {name: (len(errors[name]), a, b) for name, (a, b) in rmse.items()})
