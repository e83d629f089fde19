"""What a second exposure adds in the first minute, under slow simulated cumulus."""

import math
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.bench import Bench, cell, markdown
from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.training.episodes import parallel_map
from edge.unit.simulation import Simulation, simulated_unit
from hal.camera import SKY_CAMERA
from hal.simulator import Layer, Weather

_SEEDS = (9011, 9012, 9013)
_LEADS_S = (30, 60)
_STEP_S, _SETTLING_S, _LENGTH_S = 10, 600, 3600
_WIND_MS = 2.2  # At 1,500 m that is 0.085° a second, as in `pi-camera`: a minute across the burnt-out disc to the sun.
_LENS = {"centre_px": (199.5, 199.5), "radial_px": (170.0, -3.0), "max_zenith_deg": 60}
_OPTICS = {"exposure": 0.6, "auto_exposure": 0.0, "glare": 4.0, "sun_exposure": 1 / 8}
"""Like `pi-camera`: a fixed exposure, and a burnt-out disc with a radius of 4.7°."""


def tables(_: Bench) -> dict[str, str]:
    errors = list(parallel_map(squared_errors, _SEEDS))
    rows = []
    for name, (held, one, two) in zip([*map(str, _SEEDS), "Pooled"], [*errors, np.sum(errors, axis=0)], strict=True):
        skills = (1 - np.sqrt(each / held) for each in (two, one))
        rows.append([name, *(f"{cell(both)} ({cell(alone)})" for both, alone in zip(*skills, strict=True))])
    return {"sun exposure": markdown("Seed|Skill at 30 s|60 s", rows)}


def squared_errors(seed: int) -> Floats:
    """By lead: those of smart persistence, of a unit with one exposure, and of one with both."""
    config = Config.model_validate(simulated_unit(seed) | {"lens": _LENS})
    wind_ms = _WIND_MS * math.sin(2.1 * seed), _WIND_MS * math.cos(2.1 * seed)
    cumulus = Layer(1500, wind_ms, cover=0.3, size_m=900, thickness_m=300, patchiness=0.1, lifetime_s=1500)
    simulation = Simulation(config, Weather(seed, (cumulus,)))
    networks = load_networks(config)
    simulation.optics = replace(simulation.optics, **_OPTICS)  # type: ignore[arg-type]
    one = Pipeline(config, networks)
    two = Pipeline(config, networks)
    measured = []
    forecasts = []
    for time, frames, reading in simulation.moments(range(0, _LENGTH_S, _STEP_S)):
        first = one.step(time, {SKY_CAMERA: replace(frames[SKY_CAMERA], sun_image=None)}, reading).forecast
        second = two.step(time, frames, reading).forecast
        assert first
        assert second
        held = reading.ghi * first.ghi_clear / first.ghi_clear[0]
        forecasts.append([np.interp(_LEADS_S, first.lead_s, each) for each in (held, first.ghi, second.ghi)])
        measured.append(reading.ghi)
    issued = np.arange(_SETTLING_S // _STEP_S, len(measured) - max(_LEADS_S) // _STEP_S)
    truth = np.array(measured)[issued[:, None] + np.array(_LEADS_S) // _STEP_S]
    return ((np.array(forecasts)[issued] - truth[:, None]) ** 2).sum(axis=0)
