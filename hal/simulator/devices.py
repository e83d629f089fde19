"""The simulated sky behind the interfaces of the real instruments."""

from collections.abc import Callable
from datetime import datetime

from hal.camera import Frame
from hal.clock import Clock
from hal.sensors import Reading
from hal.simulator.camera.optics import Optics
from hal.simulator.camera.renderer import Renderer
from hal.simulator.ground.camera import GroundOptics, GroundRenderer
from hal.simulator.ground.land import Land
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.sky import Sky
from hal.simulator.sunlight import Sunlight

THERMAL_OFFSET_WM2 = -1.5  # A thermopile radiates to the cold sky, which shows at night.
NOISE_WM2 = 0.25
NOISE_SHARE = 0.002


class SimulatedCamera:
    def __init__(self, sky: Sky, optics: Optics, clock: Clock, sun_at: Callable[[datetime], Sunlight]) -> None:
        self._sky = sky
        self._renderer = Renderer(optics)
        self._clock = clock
        self._sun_at = sun_at

    def capture(self) -> Frame:
        time = self._clock.now()
        view = self._renderer.render(self._sky, time.timestamp(), self._sun_at(time))
        return Frame(time, view.image, sun_image=view.sun_image)

    def close(self) -> None:
        """There is nothing to release."""


class SimulatedGroundCamera:
    def __init__(self, land: Land, optics: GroundOptics, clock: Clock, sun_at: Callable[[datetime], Sunlight]) -> None:
        self._renderer = GroundRenderer(land, optics)
        self._clock = clock
        self._sun_at = sun_at

    def capture(self) -> Frame:
        time = self._clock.now()
        return Frame(time, self._renderer.render(time.timestamp(), self._sun_at(time)))

    def close(self) -> None:
        """There is nothing to release."""


class SimulatedPyranometer:
    def __init__(
        self, sky: Sky, clock: Clock, sun_at: Callable[[datetime], Sunlight], place_m: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        self._sky = sky
        self._clock = clock
        self._sun_at = sun_at
        self._place_m = place_m

    def read(self) -> Reading:
        time = self._clock.now()
        ghi = self._sky.ghi(time.timestamp(), self._sun_at(time), self._place_m)
        rng = SeededRandom("pyranometer", self._sky.weather.seed, time.timestamp(), *filter(None, self._place_m))
        return Reading(time, rng.generator.normal(ghi + THERMAL_OFFSET_WM2, NOISE_WM2 + NOISE_SHARE * ghi))

    def close(self) -> None:
        """There is nothing to release."""
