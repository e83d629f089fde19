"""Render pictures of the sky, with ground truth for every pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hal.simulator import lighting
from hal.simulator.camera.dome import Dome
from hal.simulator.camera.flare import Flare
from hal.simulator.camera.image_sensor import ImageSensor
from hal.simulator.camera.optics import Optics
from hal.simulator.camera.skyline import skyline
from hal.simulator.clouds import Rays
from hal.simulator.sky import Sky
from hal.simulator.sunlight import Sunlight

COARSE_PITCH_RAD = 0.02  # The outlines of clouds and the colour of the air need no finer sampling.
LAND_GAIN = 2.5  # The land is lit by the sky: this times the picture's mean radiance is 1 in full daylight.


@dataclass(frozen=True)
class View:
    image: NDArray[np.uint8]
    """(height, width, 3), blue first."""
    cloud: NDArray[np.float32]
    """The share of a beam that clouds stop along each pixel's line of sight; 0 where there is no sky."""
    is_sky: NDArray[np.bool_]
    """False on the skyline and outside the image circle."""
    soiled: NDArray[np.float32]
    """From 0 where the dome is clean to 1 where water or dirt spoils the view."""
    sun_image: NDArray[np.uint8] | None = None
    """The same view at `Optics.sun_exposure`."""


class Renderer:
    """Renders one camera's pictures. What depends only on the camera is computed once."""

    def __init__(self, optics: Optics) -> None:
        self.optics = optics
        fine, theta_rad = optics.rays()
        coarse, _ = optics.rays(step_px=max(2, COARSE_PITCH_RAD * optics.radial_px[0]))
        self._rays = Rays(fine, coarse, pitch_rad=1 / float(optics.radial_px[0]))
        self._flare = Flare(optics, self._rays)
        self._dome = Dome(optics, fine) if optics.drops or optics.dew or optics.dirt else None
        self._sensor = ImageSensor(optics, theta_rad)
        self._openness, obstacles = skyline(optics, fine)
        self._land = obstacles * (1 - self._openness)
        self._is_sky = (self._openness > 0.5) & (self._sensor.aperture > 0.5)

    def render(self, sky: Sky, time_s: float, sun: Sunlight) -> View:
        time_s = float(time_s)
        light, cloud = lighting.radiance(sky, self._rays, time_s, sun)
        ambient = float(light[1, ::8, ::8].mean())
        light *= self._openness
        light += self._land * (LAND_GAIN * ambient)
        beam = sky.beam(time_s, sun) * self._unobstructed(sun)
        if self._dome:
            light = self._dome.seen_through(light, sun, beam).astype(np.float32)
        self._flare.add_to(light, sun, beam)
        image = self._sensor.picture(light, self._is_sky, time_s)
        share = self.optics.sun_exposure
        sun_image = self._sensor.picture(light, self._is_sky, time_s, share) if share else None
        soiled = np.multiply(self._dome.soiled if self._dome else 0, self._is_sky, dtype=np.float32)
        return View(image, np.multiply(cloud, self._is_sky, dtype=np.float32), self._is_sky.copy(), soiled, sun_image)

    def _unobstructed(self, sun: Sunlight) -> float:
        """1 if the sun clears the skyline, 0 if it is behind it."""
        nearest = lighting.angle_from(sun.direction, self._rays.fine[:, ::2, ::2]).argmin()
        return float(self._openness[::2, ::2].flat[nearest])
