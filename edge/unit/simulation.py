"""The simulator, placed under the configured site's sun and behind its lens."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, Literal

import numpy as np

from edge.config import Config
from edge.nowcast.ground.terrain import metres
from edge.nowcast.neighbours.view import NeighbourReading
from edge.nowcast.solar.sun import Sun, posix_s
from hal.camera import SKY_CAMERA, Camera, Frames
from hal.clock import Clock, SetClock
from hal.sensors import Reading
from hal.simulator import (
    GroundOptics,
    Land,
    Optics,
    SimulatedCamera,
    SimulatedGroundCamera,
    SimulatedPyranometer,
    Sky,
    Sunlight,
    Weather,
)
from hal.simulator.ground.land import BLOCKS_M

MIDDAY = datetime(2026, 6, 1, 12, tzinfo=UTC)
"""When demonstrations and simulated recordings begin."""

EXPOSURE_US = 800
"""What the simulated camera's main exposure counts as, beside `camera.sun_exposure_us`, if none is configured."""

RING_M = 400
"""How far the simulated neighbours stand from the unit."""

GEOMETRY = ("centre_px", "radial_px", "north_deg", "mirrored", "tilt_deg", "tilt_azimuth_deg")

GROUND_CAMERAS = {
    "west": GroundOptics((0, -3300, 700), azimuth_deg=-25),
    "east": GroundOptics((0, -3300, 700), azimuth_deg=25, exposure=0.65, vignetting=0.25),
}
"""Two unlike cameras on a mountain south of the plant. Their views overlap at the pyranometer."""

_SURVEYED = [(x, y) for y in (0.2, 0.45, 0.93) for x in (0.06, 0.5, 0.94)]  # As shares of the frame.
_DAY_S, _SPELL_S, _SUNNY_EVERY_S = 86_400, range(0, 241, 60), 3600

Moment = tuple[datetime, Frames, Reading]
"""The arguments of `Pipeline.step`."""


def simulated_unit(seed: int, view: Literal["sky", "ground"] = "sky", neighbours: int = 0) -> dict[str, Any]:
    """The configuration, as tables, of a unit in Spain with simulated cameras and a simulated sensor."""
    lens = {key: getattr(Optics(), key) for key in GEOMETRY} | {"max_zenith_deg": 75}
    tables: dict[str, Any] = {"site": {"latitude": 39.5, "longitude": -0.4, "altitude_m": 20, "timezone": "UTC"}}
    tables |= {"lens": lens, "camera": {"kind": "simulated"}} if view == "sky" else {"ground": _ground()}
    tables |= {"pyranometer": {"kind": "simulated"}, "simulator": {"seed": seed}}
    if neighbours:
        tables["neighbours"] = _ring_of_neighbours(neighbours)
    return tables


def _ring_of_neighbours(count: int) -> list[dict[str, Any]]:
    bearings = np.linspace(0, 2 * np.pi, count, endpoint=False)
    north_deg, east_deg = RING_M / 111_030 * np.cos(bearings), RING_M / 86_010 * np.sin(bearings)
    return [
        {
            "name": f"n{number}",
            "kind": "simulated",
            "latitude": round(39.5 + north, 6),
            "longitude": round(east - 0.4, 6),
        }
        for number, (north, east) in enumerate(zip(north_deg.tolist(), east_deg.tolist(), strict=True), 1)
    ]


def _ground() -> dict[str, Any]:
    areas = [
        {"name": name, "corners_m": [[west, south], [east, south], [east, north], [west, north]]}
        for name, (west, south, east, north) in BLOCKS_M.items()
    ]
    cameras = [
        {"name": name, "kind": "simulated", "frame_px": list(optics.frame_px), "points": _control_points(optics)}
        for name, optics in GROUND_CAMERAS.items()
    ]
    return {"reach_m": 3000, "cameras": cameras, "areas": areas}


def _control_points(optics: GroundOptics) -> list[dict[str, list[int]]]:
    """As a person reads them off: to the nearest pixel, and to the nearest 10 m."""
    pixels = np.multiply(_SURVEYED, optics.frame_px, dtype=np.float32) + 0.4
    places_m = np.column_stack(optics.ground_at(pixels[:, 0], pixels[:, 1])).round(-1)
    return [
        {"px": px, "m": m} for px, m in zip(pixels.astype(int).tolist(), places_m.astype(int).tolist(), strict=True)
    ]


class Simulation:
    def __init__(self, config: Config, weather: Weather | None = None) -> None:
        self._config = config
        self._sun_at = partial(sunlight, Sun(config.site))
        self.sky = Sky(weather or Weather.broken(config.simulator.seed))
        self._land = Land(self.sky, config.simulator.seed)
        self.optics = Optics()
        if sun_us := config.camera.sun_exposure_us:
            self.optics = replace(self.optics, sun_exposure=sun_us / (config.camera.exposure_us or EXPOSURE_US))
        if lens := config.lens:
            width, height = lens.frame_px or (round(2 * middle + 1) for middle in lens.centre_px)
            geometry = {key: getattr(lens, key) for key in GEOMETRY}
            self.optics = replace(self.optics, width_px=width, height_px=height, **geometry)

    def camera(self, clock: Clock) -> SimulatedCamera:
        return SimulatedCamera(self.sky, self.optics, clock, self._sun_at)

    def ground_camera(self, name: str, clock: Clock) -> SimulatedGroundCamera:
        return SimulatedGroundCamera(self._land, GROUND_CAMERAS[name], clock, self._sun_at)

    def pyranometer(self, clock: Clock) -> SimulatedPyranometer:
        return SimulatedPyranometer(self.sky, clock, self._sun_at)

    def neighbours(self, clock: Clock) -> dict[str, SimulatedPyranometer]:
        """The neighbours of the kind `simulated`."""
        chosen = [each for each in self._config.neighbours if each.kind == "simulated"]
        places_m = (metres(self._config.site, [(each.latitude, each.longitude)])[0].tolist() for each in chosen)
        return {
            each.name: SimulatedPyranometer(self.sky, clock, self._sun_at, (east_m, north_m))
            for each, (east_m, north_m) in zip(chosen, places_m, strict=True)
        }

    def neighbours_at(self, time: datetime) -> list[NeighbourReading]:
        return [NeighbourReading(name, time, each.read().ghi) for name, each in self.neighbours(SetClock(time)).items()]

    def moments(self, times_s: Iterable[float]) -> Iterator[Moment]:
        """What the unit's devices give at these seconds from `MIDDAY`."""
        clock = SetClock(MIDDAY)
        cameras: dict[str, Camera] = {SKY_CAMERA: self.camera(clock)} if self._config.camera.kind != "none" else {}
        cameras |= {each.name: self.ground_camera(each.name, clock) for each in self._config.ground_cameras}
        pyranometer = self.pyranometer(clock)
        for time_s in times_s:
            clock.time = MIDDAY + timedelta(seconds=time_s)
            yield clock.time, {name: each.capture() for name, each in cameras.items()}, pyranometer.read()


def days_before(config: Config, length_s: float) -> list[tuple[Simulation, Sequence[int]]]:
    """Minutes of an overcast day and of a clear one, and their seconds from `MIDDAY`, for a unit that looks down.

    In them it can find its references, for the `length_s` after midday.
    """
    if not config.ground_view:
        return []
    seed = config.simulator.seed
    hours_s = range(0, round(length_s) + _SUNNY_EVERY_S // 2, _SUNNY_EVERY_S)
    overcast = Weather.overcast(seed)
    clear = replace(Weather.broken(seed), layers=())
    return [
        (Simulation(config, overcast), [time_s - 3 * _DAY_S for time_s in _SPELL_S]),
        (Simulation(config, clear), [hour_s + time_s - 2 * _DAY_S for hour_s in hours_s for time_s in _SPELL_S]),
    ]


def sunlight(sun: Sun, time: datetime) -> Sunlight:
    path = sun.at(posix_s(time))
    return Sunlight(90 - path.first_elevation_deg, float(path.azimuth_deg[0]), float(path.ghi_clear[0]))
