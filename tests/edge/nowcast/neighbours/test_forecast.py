"""Neighbours under the simulator's shadows, and on measured grids of sensors."""

import math
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from benchmarks.accuracy import neighbours as benchmark
from edge.config import Config
from edge.nowcast.neighbours.view import NeighbourReading
from edge.nowcast.networks import Networks, load_networks
from edge.nowcast.pipeline import Pipeline
from edge.outputs.messages import forecast_message
from edge.unit.simulation import MIDDAY, Simulation, simulated_unit
from hal.clock import SetClock
from hal.sensors import Reading
from hal.simulator import Layer, Weather
from tests.edge.outputs.contract import conforms
from tests.skies import SMALL

WIND_MS, STEPS = (9.0, -5.0), 300
WEATHER = Weather(3, (Layer(1500, WIND_MS, cover=0.45, size_m=600, thickness_m=300),))
TABLES = simulated_unit(3, neighbours=8) | {"camera": {"kind": "none"}, "forecast": {"forecasters": ["neighbours"]}}
CONFIG = Config.model_validate(TABLES)


@cache
def ghi():
    """(9, STEPS), 5 s apart. The first row is the unit's own."""
    simulation, clock = Simulation(CONFIG, WEATHER), SetClock(MIDDAY)
    sensors, rows = [simulation.pyranometer(clock), *simulation.neighbours(clock).values()], []
    for step in range(STEPS):
        clock.time = MIDDAY + timedelta(seconds=5 * step)
        rows.append([sensor.read().ghi for sensor in sensors])
    return np.array(rows).T


def lived(table, config=CONFIG, late_steps=0):
    pipeline, forecasts = Pipeline(config, Networks()), []
    for step in range(STEPS):
        time, sent = MIDDAY + timedelta(seconds=5 * step), max(step - late_steps, 0)
        values = {f"n{number}": value for number, value in enumerate(table[1:, sent], 1) if math.isfinite(value)}
        theirs = [NeighbourReading(name, MIDDAY + timedelta(seconds=5 * sent), v) for name, v in values.items()]
        forecasts.append(pipeline.step(time, {}, *theirs, Reading(time, table[0, step])).forecast)
    return pipeline, forecasts


def skill_at_30_s(forecasts):
    own, issued = ghi()[0], np.arange(100, STEPS - 6)
    misses = np.array([forecasts[step].ghi[6] for step in issued]) - own[issued + 6]
    return 1 - np.sqrt(np.mean(misses**2) / np.mean((own[issued] - own[issued + 6]) ** 2))


@cache
def skill_alone():
    return skill_at_30_s(lived(ghi()[:1], CONFIG.model_copy(update={"neighbours": ()}))[1])


def test_the_shadows_motion_is_found_and_the_first_minute_is_foreseen_with_no_camera():
    pipeline, forecasts = lived(ghi())
    assert forecasts[-1].neighbours.velocity == pytest.approx(WIND_MS, abs=1.2)
    assert skill_at_30_s(forecasts) > skill_alone() + 0.2
    assert not pipeline._neighbours.problems()
    assert conforms("forecast", message := forecast_message("unit", forecasts[-1], 5))
    assert (len(message["neighbours"]["in_use"]), message["cloud_height_m"]) == (8, None)


def test_neighbours_that_are_late_patchy_and_differently_calibrated_still_help():
    rng = np.random.default_rng(0)
    table = ghi() * np.array([[1], *rng.uniform(0.8, 1.15, (8, 1))])
    table[1:][rng.random((8, STEPS)) < 0.3] = np.nan
    assert skill_at_30_s(lived(table, late_steps=1)[1]) > skill_alone() + 0.15


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda row: np.full_like(row, 640), "stands still|stopped changing"),
        (lambda row: np.random.default_rng(0).uniform(200, 1000, len(row)), "do not follow"),
        (lambda row: np.roll(row, 12), "s ahead of the others"),
        (lambda row: np.roll(row, -12), "s behind the others"),
        (lambda row: row / 4, "check its scale"),
    ],
)
def test_a_bad_neighbour_is_named_and_the_others_carry_on(spoil, words):
    table = ghi().copy()
    table[7] = spoil(table[7])  # It is nearly upwind.
    pipeline, forecasts = lived(table)
    faults = {problem.part.name: problem.text for problem in pipeline._neighbours.problems()}
    assert list(faults) == ["neighbour n7"]
    assert any(each in faults["neighbour n7"] for each in words.split("|"))
    assert skill_at_30_s(forecasts) > skill_alone()


def test_a_large_plant_is_smoothed_with_the_measured_speed():
    plant = {"arrays": [{"capacity_kw": 1, "tilt_deg": 0, "azimuth_deg": 0}], "footprint_m2": 1000**2}
    twice_as_fast = np.hstack([ghi()[:, ::2], ghi()[:, ::2]])
    pipeline, _ = lived(twice_as_fast, Config.model_validate(TABLES | {"plant": plant}))
    assert pipeline._sensors.plant.observer.footprint.crossing_s == pytest.approx(1000 / 20.6, rel=0.2)


def test_with_a_camera_the_clouds_height_is_found_and_areas_are_forecast():
    lens = {"centre_px": SMALL.centre_px, "radial_px": SMALL.radial_px, "max_zenith_deg": 66}
    places_m = {"west": (-500, 0), "north": (0, 600)}
    areas = [
        {"name": name, "corners_m": [[east - 20, north - 20], [east + 20, north - 20], [east, north + 20]]}
        for name, (east, north) in places_m.items()
    ]
    tables = simulated_unit(3, neighbours=8) | {
        "lens": lens,
        "ground": {"areas": areas},
        "forecast": {"forecasters": ["neighbours"]},
    }
    config = Config.model_validate(tables)
    simulation, pipeline, right = Simulation(config, WEATHER), Pipeline(config, load_networks(config)), []
    for moment in simulation.moments(range(0, 700, 10)):
        forecast = pipeline.step(*moment, *simulation.neighbours_at(moment[0])).forecast
        for name, area in forecast.ground.areas.items():
            time = moment[0] + timedelta(seconds=30)
            true_ghi = simulation.sky.ghi(time.timestamp(), simulation._sun_at(time), places_m[name])
            right.append((area.shaded[3] > 0.5) == (true_ghi < 0.65 * forecast.ghi_clear[6]))
    assert forecast.cloud_height_m == pytest.approx(1500, rel=0.15)
    assert len(right) > 50
    assert np.mean(right) > 0.75
    assert conforms("forecast", forecast_message("unit", forecast, 5))


def test_measured_neighbours_see_the_first_minute_and_bad_ones_do_no_harm(data):
    grid = benchmark.melpitz(data, 7, benchmark.UNITS[7])
    result = benchmark.replayed(grid)
    assert (result.skill > (0.45, 0.55, 0.22)).all()
    assert result.named == 0
    late = replace(grid, ghi=np.vstack([grid.ghi[:1], np.roll(grid.ghi[1:], 12, axis=1)]))
    assert (benchmark.replayed(late).skill > benchmark.replayed(benchmark.alone(grid)).skill - 0.02).all()
