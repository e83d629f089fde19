"""Fit the floor's network: for many windows of time, which levels the lowest reading fell below."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats, Mask, expit
from edge.nowcast.blend.blender import Blender
from edge.nowcast.blend.floor import LOG_ODDS_PER_OUTPUT
from edge.nowcast.blend.floor.features import SHARES, Window
from edge.nowcast.blend.priors import shipped_priors
from edge.nowcast.irradiance.observer import Observation
from edge.offline.scores.truth import MIN_ELEVATION_DEG
from edge.offline.training import blend
from models.training.dense import Trainer

EPISODES = 80
STEPS = 8000
_BATCH, _HIDDEN, _RATE, _DECAY = 512, (32, 16), 4e-3, 0.05
_WINDOWS_S = (10, 30, 60, 60, 120, 120, 120, 180, 300, 300, 600)
_WINDOWS_WITH_A_CAMERA = 5  # For each forecast. They are fewer than those from logs, which get one each.


@dataclass(frozen=True)
class Cases:
    """M windows: the `network_input` (M, levels, inputs), and whether the minimum `fell` (M, levels) below each."""

    network_input: Floats
    fell: Mask


def simulated_cases(seed: int) -> Cases | None:
    return collect_cases(blend.record_simulation(seed))


def collect_cases(recorder: blend.BlendInputRecorder) -> Cases | None:
    """Blend one unit's recorded forecasts again, and see what followed each in windows of random length."""
    rng = np.random.default_rng(len(recorder.entries))
    blender = Blender(recorder.config, shipped_priors())
    observed = [(each.time_s, each.index) for each in recorder.entries if isinstance(each, Observation)]
    times_s, index = np.reshape(observed, (-1, 2)).T
    network_input = []
    fell = []
    for entry in recorder.entries:
        if isinstance(entry, Observation):
            blender.update(entry)
            continue
        inputs, answers, camera = entry
        if not inputs.recent:
            continue
        mixture = blender.calibrated(inputs, blender.distribution.mixture(inputs, inputs.recent, answers, camera))
        for window_s in rng.choice(_WINDOWS_S, _WINDOWS_WITH_A_CAMERA if camera.confidence.any() else 1).tolist():
            first, last = times_s.searchsorted((inputs.time_s, inputs.time_s + window_s), "right")
            if first < last < len(times_s) and inputs.sun.first_elevation_deg > MIN_ELEVATION_DEG / 2:
                window = Window(inputs, inputs.recent, mixture, window_s)
                network_input.append(window.network_input(camera, blender.floor.lows))
                fell.append(index[first:last].min() < window.levels)
    return Cases(np.array(network_input, np.float16), np.array(fell)) if fell else None


def new_trainer(cases: Cases, steps: int, seed: int) -> Trainer:
    return Trainer((cases.network_input.shape[2], *_HIDDEN, 1), steps, seed, _RATE, _DECAY)


def train(trainer: Trainer, cases: Cases, steps: int, seed: int) -> Iterator[float]:
    """Train by cross-entropy for `steps` batches, yielding each batch's Brier score."""
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        batch = rng.integers(len(cases.fell), size=_BATCH), rng.integers(len(SHARES), size=_BATCH)
        activations = trainer.network.activations(cases.network_input[batch].astype(np.float32))
        error = expit(LOG_ODDS_PER_OUTPUT * activations[-1]) - cases.fell[batch][:, None]
        trainer.learn(activations, error)
        yield float(np.mean(error**2))
