"""What sensors nearby add in the first minute, on measured grids of sensors; and the height of simulated clouds."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.bench import Bench, cell, markdown
from edge.config import Config
from edge.config.sections import Site
from edge.nowcast.arrays import Floats
from edge.nowcast.neighbours.view import NeighbourReading
from edge.nowcast.networks import Networks, load_networks
from edge.nowcast.pipeline import AnyReading, Pipeline
from edge.nowcast.problems import neighbour_part
from edge.nowcast.solar.sun import Sun
from edge.offline.training.episodes import parallel_map
from edge.unit.simulation import Simulation, simulated_unit
from hal.sensors import Reading
from hal.simulator import Layer, Weather

UNITS = {
    2: (16, 29, 49, 54, 60, 66, 71, 89),
    7: (16, 68, 70, 71, 89, 92, 96),
    14: (65, 68, 70, 71, 89, 96, 100),
    29: (16, 68, 70, 71, 89, 95, 96),
}
_SETTLING_S, _HEIGHTS_M = 600, (600, 1200, 2000, 3000)
_PLANT_SITE, _PLANT_NOON_S = Site(latitude=35, longitude=0, altitude_m=0), 1_780_313_400.0  # Its source gives neither.


@dataclass(frozen=True)
class Grid:
    """The first of the `places_deg` (S, 2) and of the rows of `ghi` (S, T) is the unit's."""

    places_deg: Floats
    time_s: Floats
    ghi: Floats

    def config(self, tables: Mapping[str, object]) -> Config:
        site, *others = ({"latitude": north, "longitude": east} for north, east in self.places_deg.tolist())
        neighbours = [{"name": f"n{number}"} | place for number, place in enumerate(others)]
        return Config.model_validate({"site": site, "neighbours": neighbours, **tables})

    def moments(self) -> Iterator[tuple[datetime, list[AnyReading]]]:
        for time_s, (own, *nearby) in zip(self.time_s.tolist(), self.ghi.T.tolist(), strict=True):
            time = datetime.fromtimestamp(time_s, UTC)
            yield time, [*(NeighbourReading(f"n{n}", time, ghi) for n, ghi in enumerate(nearby)), Reading(time, own)]


@dataclass(frozen=True)
class Result:
    """By lead. `named` is the share of the neighbours that were left out for most of the time."""

    skill: Floats
    coverage: Floats
    named: float


def tables(bench: Bench) -> dict[str, str]:
    grids = {f"`melpitz-grid`, unit {unit}": melpitz(bench.data, unit, others) for unit, others in UNITS.items()}
    grids |= {f"`plant-grid`, hour {hour}": plant(bench.data, hour) for hour in "ab"}
    results = list(parallel_map(replayed, [each for grid in grids.values() for each in (grid, alone(grid))]))
    rows = [_row(name, *pair) for name, pair in zip(grids, zip(results[::2], results[1::2], strict=True), strict=True)]
    means = (
        Result(np.mean([r.skill for r in each], 0), np.mean([r.coverage for r in each], 0), 0)
        for each in (results[:8:2], results[1:8:2])
    )
    rows.insert(len(UNITS), _row("Mean of those four", *means))

    spoilt = dict(bad_grids(bench.data))
    bad_rows = [
        [name, *(cell(skill, "+.2f") for skill in ours.skill - lone.skill), f"{ours.named:.0%}"]
        for name, ours, lone in zip(
            spoilt,
            parallel_map(replayed, spoilt.values()),
            parallel_map(replayed, map(alone, spoilt.values())),
            strict=True,
        )
    ]
    heights = (
        [f"{true:,} m", f"{found:,.0f} m"]
        for true, found in zip(_HEIGHTS_M, parallel_map(found_height_m, _HEIGHTS_M), strict=True)
    )
    return {
        "neighbours": markdown("Sensors|Skill at 15 s|30 s|60 s|Coverage", rows),
        "bad neighbours": markdown("Neighbours|Change of skill at 15 s|30 s|60 s|Named as faulty", bad_rows),
        "cloud height": markdown("True height of the base|Found", heights),
    }


def _row(name: str, ours: Result, lone: Result) -> list[str]:
    skills = (f"{cell(one)} ({cell(other)})" for one, other in zip(ours.skill, lone.skill, strict=True))
    return [name, *skills, f"{ours.coverage.min():.2f} to {ours.coverage.max():.2f}"]


def melpitz(data: Path, unit: int, others: tuple[int, ...]) -> Grid:
    folder = data / "irradiance" / "melpitz-grid"
    ids = [unit, *others]
    ghi = pd.read_csv(folder / "ghi.csv.gz", index_col=0, parse_dates=True).iloc[::5]
    places_deg = pd.read_csv(folder / "sensors.csv", index_col=0).loc[ids, ["lat", "lon"]].to_numpy()
    return Grid(places_deg, np.array([time.timestamp() for time in ghi.index]), ghi[list(map(str, ids))].to_numpy().T)


def plant(data: Path, hour: str) -> Grid:
    """The middle combiner, and the farthest one in each of eight directions. Their currents stand for irradiance."""
    folder = data / "power" / "plant-grid"
    currents = pd.read_csv(folder / f"hour-{hour}.csv.gz", index_col=0).interpolate().dropna(axis=1)
    places_m = pd.read_csv(folder / "combiners.csv", index_col=0).loc[currents.columns].to_numpy()
    places = (places_m - places_m.mean(axis=0)) @ (1, 1j)
    turned = np.outer(np.exp(-2j * np.pi * np.arange(8) / 8), places)
    chosen = [int(abs(places).argmin()), *(turned.real - abs(turned.imag) / 2).argmax(axis=1)]
    time_s = _PLANT_NOON_S + currents.index.to_numpy(float)
    rows = currents.to_numpy().T[chosen]
    ghi = rows / np.quantile(rows, 0.9) * Sun(_PLANT_SITE).at(time_s).ghi_clear
    return Grid(np.column_stack([35 + places[chosen].imag / 110_940, places[chosen].real / 91_290]), time_s, ghi)


def alone(grid: Grid) -> Grid:
    return replace(grid, places_deg=grid.places_deg[:1], ghi=grid.ghi[:1])


def bad_grids(data: Path) -> Iterator[tuple[str, Grid]]:
    grid = melpitz(data, 7, UNITS[7])
    rng = np.random.default_rng(0)
    sensors = pd.read_csv(data / "irradiance" / "melpitz-grid" / "sensors.csv", index_col=0).N.sort_values()
    yield "All downwind", melpitz(data, sensors.index[0], tuple(sensors.index[6::6]))
    changes: dict[str, Callable[[Floats], Floats]] = {
        "All stuck": lambda ghi: np.full_like(ghi, 500),
        "All noise": lambda ghi: rng.uniform(200, 800, ghi.shape),
        "All a minute late": lambda ghi: np.roll(ghi, 12, axis=1),
        "Each a minute early or late": lambda ghi: np.array(
            [np.roll(row, 12 * (-1) ** n) for n, row in enumerate(ghi)]
        ),
    }
    for name, change in changes.items():
        yield name, replace(grid, ghi=np.vstack([grid.ghi[:1], change(grid.ghi[1:])]))


def replayed(grid: Grid) -> Result:
    """Skill and coverage at 15, 30 and 60 s, after the first ten minutes. Readings 10 s apart are scored at 10 s."""
    config = grid.config({})
    pipeline = Pipeline(config, Networks())
    step_s = grid.time_s[1] - grid.time_s[0]
    forecasts = []
    faulty = []
    ahead = (np.array([15, 30, 60]) // step_s).astype(int)
    for (time, readings), own in zip(grid.moments(), grid.ghi[0], strict=True):
        result = pipeline.step(time, {}, *readings)
        forecast = result.forecast
        assert forecast
        fields = (
            own * forecast.ghi_clear / forecast.ghi_clear[0],
            forecast.ghi,
            forecast.quantiles[5],
            forecast.quantiles[95],
        )
        forecasts.append([np.interp(ahead * step_s, forecast.lead_s, each) for each in fields])
        named_parts = {problem.part for problem in result.problems}
        faulty.append([neighbour_part(each.name) in named_parts for each in config.neighbours] or [False])
    issued = np.arange(round(_SETTLING_S / step_s), len(grid.time_s) - ahead[-1])
    held, mean, low, high = np.array(forecasts)[issued].transpose(1, 0, 2) - grid.ghi[0, issued[:, None] + ahead]
    named = float((np.mean(faulty[issued[0] :], axis=0) > 0.5).mean())
    return Result(1 - np.sqrt((mean**2).sum(0) / (held**2).sum(0)), ((low <= 0) & (high >= 0)).mean(0), named)


def found_height_m(base_m: int) -> float:
    """After a quarter of an hour under cumulus that is 300 m thick, with eight neighbours."""
    config = Config.model_validate(simulated_unit(base_m, neighbours=8))
    cumulus = Layer(base_m, (8 * math.sin(base_m), 8 * math.cos(base_m)), cover=0.4, size_m=600, thickness_m=300)
    simulation = Simulation(config, Weather(base_m, (cumulus,)))
    pipeline = Pipeline(config, load_networks(config))
    for moment in simulation.moments(range(0, 900, 10)):
        forecast = pipeline.step(*moment, *simulation.neighbours_at(moment[0])).forecast
    return (forecast and forecast.cloud_height_m) or math.nan
