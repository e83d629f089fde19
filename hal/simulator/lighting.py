"""The radiance of air and cloud, blue first, in units in which a sunlit cloud at noon is about 1.

The forms follow the physics loosely. Their coefficients are chosen for the look of the pictures.
"""

import math

import numpy as np

from hal.simulator.arrays import Grid, colour, resized
from hal.simulator.clouds import LOWEST_UP, Clouds, Rays, Sight
from hal.simulator.sky import BACKSCATTER, Sky
from hal.simulator.sunlight import Sunlight

EXTINCTION = colour(0.11, 0.05, 0.015)  # For each air mass after the first: it reddens a low sun.
ZENITH_BLUE = colour(0.33, 0.135, 0.052)
HORIZON_WHITE = colour(0.62, 0.53, 0.44)
SHADE_GREY = colour(0.135, 0.098, 0.075)  # A cloud's base, lit by blue sky and the ground.
VISIBILITY_M = 45_000.0  # In clean air, the range at which a cloud has lost two thirds of its contrast.
TWILIGHT_DEG = 1.3  # After sunset, the light falls by a factor of e for each such step.


def radiance(sky: Sky, rays: Rays, time_s: float, sun: Sunlight) -> tuple[Grid, Grid]:
    """The radiance (3, rows, columns) along the fine rays, without the sun's disc, and the opacity of cloud."""
    haze = sky.weather.haze
    apart_rad = angle_from(sun.direction, rays.coarse)
    light = resized(_clear_sky(rays.coarse, apart_rad, sun, haze), rays.fine.shape)
    clear = np.ones_like(light[0])
    depth_above = 0.0
    for clouds in sorted(sky.clouds, key=lambda clouds: -clouds.layer.height_m):
        sight = clouds.look(rays, time_s)
        sunshine = 1 / (1 + BACKSCATTER * depth_above)
        passed = np.exp(-sight.depth)
        glow = _cloud(clouds, sight, rays, apart_rad, time_s, sun, sunshine)
        # The air in front of a distant cloud looks like the sky behind it, unless the layer shades that air too.
        range_m = clouds.layer.height_m**0.5 * 40 / np.maximum(rays.fine[2], LOWEST_UP)
        contrast = np.exp(range_m * (-(1 + 3 * haze) * 3 * (1 - clouds.cover(time_s) ** 3) / VISIBILITY_M))
        glow -= light
        glow *= (1 - passed) * contrast
        light += glow
        clear *= passed
        depth_above += 2 * clouds.layer.optical_depth * clouds.cover(time_s) ** 3
    light *= daylight(sun)
    return light, 1 - clear


def daylight(sun: Sunlight) -> float:
    """The brightness of the whole scene, 1 with the sun overhead."""
    dusk = math.exp(-max(sun.zenith_deg - 90, 0) / TWILIGHT_DEG)
    return (0.12 + 0.88 * math.sqrt(max(sun.direction[2], 0))) * dusk


def sun_colour(sun: Sunlight) -> Grid:
    return np.exp(-EXTINCTION * (min(sun.air_mass, 14) - 1))


def angle_from(direction: tuple[float, float, float], others: Grid) -> Grid:
    """The chord from one unit vector to each of many, which is the angle in radians wherever that is small."""
    cosine = others[0] * direction[0] + others[1] * direction[1] + others[2] * direction[2]
    return np.sqrt(np.maximum(2 - 2 * cosine, 0))


def _clear_sky(directions: Grid, apart_rad: Grid, sun: Sunlight, haze: float) -> Grid:
    air_mass = 1 / (np.maximum(directions[2], 0) + 0.1)
    whiteness = 1 - np.exp(-(0.06 + 0.2 * haze) * (air_mass - 0.9) - 0.22 * haze)
    rayleigh = 0.8 + 0.4 * (1 - apart_rad**2 / 2) ** 2
    aureole = (0.1 + 0.55 * haze) * (np.exp(-apart_rad / 0.45) + 1.5 * np.exp(-apart_rad / 0.13)) * air_mass**0.6
    tint = sun_colour(sun)
    blue = ZENITH_BLUE * rayleigh * air_mass**0.25
    return blue * (1 - whiteness) + HORIZON_WHITE * tint**0.4 * whiteness + tint * aureole


def _cloud(
    clouds: Clouds, sight: Sight, rays: Rays, apart_rad: Grid, time_s: float, sun: Sunlight, sunshine: float
) -> Grid:
    """Sunlight that has diffused through the cloud, a silver lining where it is thin, and light from the blue sky."""
    shape = sight.depth.shape
    shelter = resized(clouds.shelter(rays.coarse, sight.entry, time_s, sun), shape)
    buried = clouds.depth(shelter + 0.5 * sight.detail)
    diffused = 0.85 / (1 + 0.2 * buried + 0.03 * sight.depth)
    forward = resized(4.0 * np.exp(-apart_rad / 0.17) + 0.8 * np.exp(-apart_rad / 0.6), shape)
    lining = forward / (1 + 0.2 * sight.depth) ** 2
    openness = 1 - clouds.cover(time_s) ** 3
    shade = SHADE_GREY * openness + 0.04 * (1 - openness)
    return sunshine * sun_colour(sun) ** (0.3 + 0.5 * openness) * (diffused + lining) + shade
