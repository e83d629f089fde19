"""Each method alone: what its paper found, the nearest measure of ours, and what it costs."""

import time
from collections import Counter
from collections.abc import Mapping
from datetime import timedelta

from benchmarks.accuracy.bench import by_lead, cell, markdown
from edge.config import Config
from edge.forecast.forecasters import FORECASTERS
from edge.forecast.scene import Outlook, Scene
from edge.networks import load_networks
from edge.pipeline import Pipeline
from edge.simulation import MIDDAY, Simulation, simulated_unit
from edge.study.scores.truth import Scores
from hal.clock import SetClock

_WARMING, _CYCLES = 24, 120
_PAPERS = {
    "sector": ("Bernecker et al. 2014", "RMSE 155 to 200 W/m²; beats persistence beyond 1 min"),
    "shape": ("Crisosto 2023, C", "Dice 94, 83, 60, 49% at 1, 2, 5, 10 min"),
    "blocks": ("Huang et al. 2013", "EMD 28% below persistence"),
    "rings": (
        "Crisosto 2023, A and B",
        "Cover 30% better than persistence at 5 min; energy 40% better than a week's mean",
    ),
    "regression": ("Fu and Cheng 2013", "MAE 22 to 24% at 5 to 15 min"),
    "history": ("Ours", "-"),
}


def table(alone: Mapping[str, Scores]) -> str:
    """From each forecaster's scores on one recording."""

    def listed(scores: Scores, key: str, lead_s: tuple[int, ...], form: str) -> str:
        return f"{', '.join(by_lead(scores, key, lead_s, form))} at {', '.join(str(s // 60) for s in lead_s)} min"

    cover, energy = (cell(alone["rings"][key]["skill"], ".0%") for key in ("cloud_cover", "energy"))
    ours = {
        "sector": f"RMSE, W/m²: {listed(alone['sector'], 'rmse', (60, 300, 600), '.0f')}",
        "shape": f"Dice {listed(alone['shape']['maps'], 'dice', (60, 120, 300), '.0%')}",
        "blocks": f"EMD below persistence by {listed(alone['blocks']['maps'], 'emd_gain', (60, 300), '.0%')}",
        "rings": f"Cover {cover} and energy {energy} better than persistence",
        "regression": f"MAE {listed(alone['regression'], 'relative_mae', (300, 600, 900), '.0%')}",
        "history": f"Long skill {cell(alone['history']['long_skill'])}",
    }
    cost_ms = _costs_ms()
    rows = [
        [f"`{name}`", *_PAPERS[name], ours[name], *by_lead(alone[name], "skill", [300]), f"{cost_ms[name]:.1f}"]
        for name in FORECASTERS
    ]
    return markdown("Method|After|The paper's result|Ours|Skill at 5 min|Cost, ms", rows)


def _costs_ms() -> dict[str, float]:
    """The mean processor time of each forecaster in a cycle, at the default cadence."""
    config, clock = Config.model_validate(simulated_unit(1)), SetClock(MIDDAY)
    pipeline, simulation, spent_ns = Pipeline(config, load_networks(config)), Simulation(config), Counter[str]()
    camera, pyranometer = simulation.camera(clock), simulation.pyranometer(clock)

    def timed(scene: Scene) -> dict[str, Outlook | None]:
        outlooks = {}
        for name, forecaster in pipeline.forecasters.items():
            spent_ns[name] -= time.thread_time_ns()
            outlooks[name] = forecaster.forecast(scene)
            spent_ns[name] += time.thread_time_ns()
        return outlooks

    pipeline.panel.outlooks = timed  # type: ignore[method-assign]
    for cycle in range(-_WARMING, _CYCLES):
        if cycle == 0:
            spent_ns.clear()
        clock.time += timedelta(seconds=config.unit.cycle_s)
        pipeline.step(clock.time, camera.capture(), pyranometer.read())
    return {name: total / _CYCLES / 1e6 for name, total in spent_ns.items()}
