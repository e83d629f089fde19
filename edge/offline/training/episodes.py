"""Episodes: short runs of a simulated unit, from which the forecasters and the blend are trained."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from typing import TypeVar

import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Mask
from edge.nowcast.forecasters.interface import CAMERA_REACH_S, ForecastInputs, leads
from edge.nowcast.irradiance.observer import IrradianceObserver, Observation
from edge.nowcast.networks import load_networks
from edge.nowcast.sky.observer import SkyObserver
from edge.nowcast.solar.sun import Sun
from edge.unit.simulation import GEOMETRY, sunlight
from hal.camera import Frame
from hal.sensors import Reading
from hal.simulator import Optics, Renderer, Sky, Weather
from hal.simulator.seeded_random import SeededRandom

Job = TypeVar("Job")
Result = TypeVar("Result")

FRAMES = 60
_FRAME_PX = 288
_YEAR = datetime(2026, 1, 1, tzinfo=UTC)


class SimulatedEpisode:
    """Any weather over any camera, whose lens is known only about as well as a calibration knows it.

    The sensor is read for a while before the frames begin and after they end.
    """

    def __init__(self, seed: int) -> None:
        rng = SeededRandom("episode", seed)
        self._sky = Sky(_with_faster_clouds(_weather(seed, rng), rng))
        optics = Optics.random(seed, _FRAME_PX)
        optics = replace(
            optics, tilt_deg=optics.tilt_deg / 2, exposure=rng.scale(0.5, 1.6), skyline_deg=rng.scale(2, 15)
        )
        self._renderer = Renderer(optics)
        linear, cubic = optics.radial_px
        stretch = rng.between(-0.03, 0.03)
        lens = {key: getattr(optics, key) for key in GEOMETRY} | {
            "radial_px": (linear * (1 + stretch), cubic - 1.5 * linear * stretch),
            "max_zenith_deg": float(rng.generator.choice([56, 72, 72, 72, 78])),
            "shadow_band_px": linear * rng.between(0.2, 0.36) * rng.chance(0.3),
        }
        site = {"latitude": rng.between(-45, 55), "longitude": 0.0, "altitude_m": 0.0}
        self.config = Config.model_validate({"site": site, "lens": lens})
        self._sun = Sun(self.config.site)
        self._start = _YEAR + timedelta(days=round(rng.between(0, 360)))
        hours = np.arange(7, 16, 0.25)
        elevation_deg = self._sun.at(self._start.timestamp() + 3600 * hours).elevation_deg
        self._start += timedelta(
            hours=float(rng.generator.choice(hours[elevation_deg >= min(28.0, float(elevation_deg.max()))]))
        )
        self._step_s = int(rng.generator.choice([5, 10, 20, 30], p=[0.05, 0.2, 0.25, 0.5]))
        self._lead_in = round(rng.between(0, 2400) / self._step_s)
        self.mask: Mask = self._renderer.render(self._sky, 0, sunlight(self._sun, self._start)).is_sky

    def moments(self) -> Iterator[tuple[Reading, Frame | None]]:
        for index in range(-self._lead_in, FRAMES + CAMERA_REACH_S // self._step_s):
            time = self._start + timedelta(seconds=index * self._step_s)
            sun = sunlight(self._sun, time)
            time_s = time.timestamp()
            frame = Frame(time, self._renderer.render(self._sky, time_s, sun).image) if 0 <= index < FRAMES else None
            yield Reading(time, self._sky.ghi(time_s, sun)), frame

    def forecaster_inputs(self) -> Iterator[ForecastInputs | Observation]:
        """What a forecaster on this unit would be given, in order."""
        sun = self._sun
        sensor = IrradianceObserver(self.config.site.longitude)
        lead_s = leads(60)
        observer = SkyObserver(self.config, sun, self.mask, load_networks(self.config, shape=False).clouds)
        for reading, frame in self.moments():
            time_s = reading.time.timestamp()
            history = sensor.statistics
            if observation := sensor.observe(time_s, reading.ghi, sun.at(time_s), None):
                yield observation
            if frame:
                observer.look(time_s, frame.image, sensor.sun_out(time_s))
                path = sensor.clear_sky_level.adapted(sun.at(time_s + lead_s))
                yield ForecastInputs(time_s, lead_s, path, history.levels, history.recent(time_s), observer.view)


def _weather(seed: int, rng: SeededRandom) -> Weather:
    """Skies that are all clear or all cloud teach little, so most of those are drawn again."""
    if rng.chance(0.15):
        return Weather.broken(seed)
    weather = Weather.random(seed)
    uniform = not any(0.15 < layer.cover < 0.85 and not layer.is_veil for layer in weather.layers)
    return Weather.random(seed + 2**40) if uniform and rng.chance(0.7) else weather


def _with_faster_clouds(weather: Weather, rng: SeededRandom) -> Weather:
    """Real clouds often move and change faster than the simulator's usual ones, most of all the low ones."""
    faster, shorter_lived = (rng.between(1.3, most) if rng.chance(0.4) else 1 for most in (2.2, 3.5))
    layers = (
        replace(
            each,
            wind_ms=(faster * each.wind_ms[0], faster * each.wind_ms[1]),
            lifetime_s=each.lifetime_s / shorter_lived,
        )
        for each in weather.layers
    )
    return replace(weather, layers=tuple(layers))


def parallel_map(work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn")) as pool:
        yield from pool.map(work, jobs)
