"""`blocks` under simulated skies with two layers that cross."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.bench import Bench, markdown
from edge.config import Config
from edge.nowcast.forecasters.advection import carried
from edge.nowcast.forecasters.blocks import BlocksForecaster
from edge.nowcast.forecasters.interface import Wind
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.view import SkyView
from edge.unit.simulation import Simulation, simulated_unit
from hal.simulator import Layer, Weather
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.weather import wind

_SEEDS = range(9001, 9005)
_STEP_S, _FRAMES, _SETTLED = 20, 60, 15
_LEADS_S = (60, 120, 300)


def tables(_: Bench) -> dict[str, str]:
    headings = "Seed|Both found, in order|Worst direction|Worst speed|Dice at 1 min|2 min|5 min"
    return {"layers": markdown(headings, [_row(seed) for seed in _SEEDS])}


def crossing(seed: int) -> Weather:
    """Cumulus under altocumulus, whose winds differ by 60° to 140°."""
    rng = SeededRandom("crossing", seed)
    low_rad = rng.angle_rad()
    turn_rad = math.radians(rng.between(60, 140)) * (1 if rng.chance(0.5) else -1)
    low = Layer(1400, wind(rng.between(4, 11), low_rad), cover=0.25, thickness_m=400)
    high = Layer(4000, wind(rng.between(8, 24), low_rad + turn_rad), cover=0.4, size_m=3000, thickness_m=250)
    return Weather(seed, (low, replace(high, optical_depth=5, roughness=0.7, lifetime_s=1800)), haze=0.1)


def _row(seed: int) -> list[str]:
    weather = crossing(seed)
    views, winds = zip(*_simulate(weather), strict=True)
    found = [each for each in winds[_SETTLED:] if len(each) == len(weather.layers)]
    errors = np.array([list(map(_wind_error, each, weather.layers)) for each in found]).max(axis=1)
    share = (errors < (10, 0.15)).all(axis=1).sum() / (_FRAMES - _SETTLED)
    (turn_deg, speed) = errors.max(axis=0)
    dice = (f"{layered:.3f} ({single:.3f})" for layered, single in _dice(views))
    return [str(seed), f"{share:.0%}", f"{turn_deg:.0f}°", f"{speed:.0%}", *dice]


def _simulate(weather: Weather) -> Iterator[tuple[SkyView, tuple[Wind, ...]]]:
    config = Config.model_validate(simulated_unit(0))
    pipeline = Pipeline(config, load_networks(config), only="blocks")
    for time, frames, _ in Simulation(config, weather).moments(range(_STEP_S, (_FRAMES + 1) * _STEP_S, _STEP_S)):
        result = pipeline.step(time, frames)
        if result.forecast and result.forecast.clouds and result.cameras.sky:
            yield result.cameras.sky, result.forecast.clouds.winds


def _wind_error(wind: Wind, layer: Layer) -> tuple[float, float]:
    turn_deg = wind.toward_deg - math.degrees(math.atan2(*layer.wind_ms))
    speed = wind.speed_deg_s / math.degrees(math.hypot(*layer.wind_ms) / layer.height_m)
    return abs((turn_deg + 180) % 360 - 180), abs(speed - 1)


def _dice(views: tuple[SkyView, ...]) -> np.ndarray:
    """By lead: of the layers moved separately, and of the whole sky moved by the one dense flow."""
    blocks = BlocksForecaster()
    sums = np.zeros((len(_LEADS_S), 2, 2))
    for step, view in enumerate(views):
        maps = np.stack([blocks.maps(view, _LEADS_S), carried(view, _LEADS_S)], axis=1) > 0.5
        for lead_s, pair, total in zip(_LEADS_S, maps, sums, strict=True):
            if step >= _SETTLED and (then := step + lead_s // _STEP_S) < len(views):
                seen = view.seen & views[then].seen
                predicted = pair[:, seen]
                truth = views[then].cloud[seen] > 0.5
                total += np.column_stack([2 * (predicted & truth).sum(axis=1), predicted.sum(axis=1) + truth.sum()])
    return sums[..., 0] / sums[..., 1]
