"""The simulator, placed under the configured site's sun and behind its lens."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from edge.config import Config
from edge.sky.sun import Sun, posix_s
from hal.clock import Clock
from hal.simulator import Optics, SimulatedCamera, SimulatedPyranometer, Sky, Sunlight, Weather

MIDDAY = datetime(2026, 6, 1, 12, tzinfo=UTC)
"""When demonstrations and simulated recordings begin."""

GEOMETRY = ("centre_px", "radial_px", "north_deg", "mirrored", "tilt_deg", "tilt_azimuth_deg")


def simulated_unit(seed: int) -> dict[str, Any]:
    """The configuration, as tables, of a unit in Spain with a simulated camera and sensor."""
    optics = Optics()
    return {
        "site": {"latitude": 39.5, "longitude": -0.4, "altitude_m": 20, "timezone": "UTC"},
        "lens": {key: getattr(optics, key) for key in GEOMETRY} | {"max_zenith_deg": 75},
        "camera": {"kind": "simulated"},
        "pyranometer": {"kind": "simulated"},
        "simulator": {"seed": seed},
    }


class Simulation:
    def __init__(self, config: Config) -> None:
        self._sun = Sun(config.site)
        self.sky = Sky(Weather.broken(config.simulator.seed))
        self.optics = Optics()
        if lens := config.lens:
            width, height = lens.frame_px or (round(2 * middle + 1) for middle in lens.centre_px)
            geometry = {key: getattr(lens, key) for key in GEOMETRY}
            self.optics = replace(self.optics, width_px=width, height_px=height, **geometry)

    def camera(self, clock: Clock) -> SimulatedCamera:
        return SimulatedCamera(self.sky, self.optics, clock, partial(sunlight, self._sun))

    def pyranometer(self, clock: Clock) -> SimulatedPyranometer:
        return SimulatedPyranometer(self.sky, clock, partial(sunlight, self._sun))


def sunlight(sun: Sun, time: datetime) -> Sunlight:
    path = sun.at(posix_s(time))
    return Sunlight(90 - float(path.elevation_deg[0]), float(path.azimuth_deg[0]), float(path.ghi_clear[0]))
