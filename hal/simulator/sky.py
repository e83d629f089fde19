"""The clouds of one weather, and the light that gets through them to the ground."""

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike

from hal.simulator.arrays import Grid
from hal.simulator.clouds import Clouds, Rays
from hal.simulator.sunlight import Sunlight
from hal.simulator.weather import Weather

BACKSCATTER = 0.11  # A cloud passes 1 / (1 + this × depth) of the light: two-stream theory for water droplets.
FORWARD_SHARE = 0.88  # Even the thinnest cloud sends the rest of what it scatters back to space.
CIRCUMSOLAR_SHARE = 0.45  # Of the light that clouds scatter down, the part from near the sun. It makes enhancement.
CIRCUMSOLAR_RAD = 0.3
BEAM_RAD = 0.05
"""The beam comes from the sun's disc and from the light that droplets diffract around it, which softens shadows.
With this radius, irradiance changes from second to second about as measured irradiance does under broken cloud."""
SUN_PITCH_RAD = 0.005  # Half the sun's width: finer detail casts no shadow.
DIFFUSE_CLEAN, DIFFUSE_HAZE = 0.08, 0.2  # The diffuse share of a cloudless noon, and what full haze adds.
SAMPLES = 96  # Directions over the dome, and as many around the sun.
_DIFFUSE_PLACES = 17  # Along each side of a grid. Odd, so that one is its middle.


class Sky:
    """The station stands at the origin. Times are seconds from any epoch."""

    def __init__(self, weather: Weather) -> None:
        self.weather = weather
        self.clouds = tuple(Clouds(layer, f"{weather.seed} {index}") for index, layer in enumerate(weather.layers))

    def beam(self, time_s: float, sun: Sunlight) -> float:
        """The share of the direct beam that gets through the clouds; 0 once the sun has set."""
        if sun.zenith_deg >= 90:
            return 0.0
        return math.exp(-self._depth(np.array([sun.direction]).T, time_s)[0])

    def ghi(self, time_s: float, sun: Sunlight, place_m: tuple[float, float] = (0.0, 0.0)) -> float:
        """Global horizontal irradiance in W/m²: the beam, the blue sky between clouds, and the glow of the clouds."""
        around = [_directions_around(sun, radius_rad) for radius_rad in (CIRCUMSOLAR_RAD, BEAM_RAD)]
        diffuse_depth, beam_depth = np.split(
            self._depth(np.column_stack([_DOME, *around]), time_s, place_m), [2 * SAMPLES]
        )
        beam = (1 - self._diffuse_share(sun)) * np.exp(-beam_depth).mean()
        return sun.ghi_clear * float(beam + self._diffuse(diffuse_depth, sun))

    def light(self, east_m: Grid, north_m: Grid, time_s: float, sun: Sunlight) -> tuple[Grid, Grid]:
        """The beam and the diffuse light on an even grid of places, as shares of a clear sky's GHI."""
        toward = np.broadcast_to(np.array(sun.direction, np.float32)[:, None, None], (3, *east_m.shape))
        beam = np.exp(-self._depth_along(Rays(toward, toward, SUN_PITCH_RAD, (east_m, north_m)), time_s))
        return (1 - self._diffuse_share(sun)) * beam, self._diffuse_on_grid(east_m, north_m, time_s, sun)

    def _diffuse_on_grid(self, east_m: Grid, north_m: Grid, time_s: float, sun: Sunlight) -> Grid:
        """Diffuse light changes slowly from place to place, so it is computed on a coarse grid and interpolated."""
        coarse = np.ix_(*(np.linspace(0, length - 1, _DIFFUSE_PLACES).round().astype(int) for length in east_m.shape))
        dome = np.column_stack([_DOME, _directions_around(sun, CIRCUMSOLAR_RAD)]).astype(np.float32)[:, None]
        dome = np.broadcast_to(dome, (3, _DIFFUSE_PLACES**2, 2 * SAMPLES))
        start_m = east_m[coarse].reshape(-1, 1), north_m[coarse].reshape(-1, 1)
        diffuse = self._diffuse(self._depth_along(Rays(dome, dome, SUN_PITCH_RAD, start_m), time_s), sun)
        y, x = np.meshgrid(*(np.linspace(0, _DIFFUSE_PLACES - 1, n, dtype="f") for n in east_m.shape), indexing="ij")
        return cv2.remap(diffuse.reshape(_DIFFUSE_PLACES, -1), x, y, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)

    def _diffuse_share(self, sun: Sunlight) -> float:
        return min(1.0, (DIFFUSE_CLEAN + DIFFUSE_HAZE * self.weather.haze) * sun.air_mass**0.65)

    def _diffuse(self, depth: Grid, sun: Sunlight) -> Grid:
        """From the optical depths (..., 2 × `SAMPLES`) over the dome and then around the sun."""
        clear = np.exp(-depth)
        glow = FORWARD_SHARE * (1 - clear) / (1 + BACKSCATTER * depth)
        clear_mean, dome_glow, circumsolar_glow = (
            each.mean(axis=-1) for each in (clear[..., :SAMPLES], *np.split(glow, 2, axis=-1))
        )
        return (
            self._diffuse_share(sun) * clear_mean
            + (1 - CIRCUMSOLAR_SHARE) * dome_glow
            + CIRCUMSOLAR_SHARE * circumsolar_glow
        )

    def _depth(self, directions: ArrayLike, time_s: float, place_m: tuple[float, float] = (0.0, 0.0)) -> Grid:
        """The optical depth of all layers along unit vectors (3, n) from a place east and north of the station."""
        row = np.asarray(directions, np.float32)[:, None]
        return self._depth_along(Rays(row, row, SUN_PITCH_RAD, place_m), time_s)[0]

    def _depth_along(self, rays: Rays, time_s: float) -> Grid:
        depths = (clouds.trace(rays, float(time_s)).depth for clouds in self.clouds)
        return sum(depths, np.zeros(rays.fine.shape[1:], np.float32))


def _hemisphere_directions() -> Grid:
    """Points spread evenly over the unit disc and lifted to the dome, which weights them as a level sensor does."""
    index = np.arange(SAMPLES) + 0.5
    radius = np.sqrt(index / SAMPLES)
    bearing = index * math.pi * (3 - math.sqrt(5))
    return np.array([radius * np.sin(bearing), radius * np.cos(bearing), np.sqrt(1 - radius**2)], np.float32)


_DOME = _hemisphere_directions()


def _directions_around(sun: Sunlight, radius_rad: float) -> Grid:
    """Unit vectors (3, n) within `radius_rad` of the sun."""
    east, north, up = sun.direction
    sin, cos = math.sin(math.radians(sun.azimuth_deg)), math.cos(math.radians(sun.azimuth_deg))
    across = np.array([[cos, up * sin], [-sin, up * cos], [0, -math.hypot(east, north)]])
    near = np.array([[east], [north], [up]]) + radius_rad * across @ _DOME[:2]
    return near / np.linalg.norm(near, axis=0)
