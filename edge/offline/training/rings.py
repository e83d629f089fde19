"""Fit the `rings` network to simulated skies. Each step of a rollout is trained on its own earlier outputs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.rings.ring_statistics import RingSampler
from edge.nowcast.forecasters.rings.rollout import CARRIED, LEADS_S, OUTPUTS, Rollout, roll_out
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.offline.training.episodes import SimulatedEpisode
from models.training.dense import Trainer

STEPS = 4000
_BATCH, _HIDDEN, _RATE, _DECAY = 64, (32, 16), 3e-3, 1.0
_COVER_LOSS_WEIGHT, _INDEX_LOSS_WEIGHT = 10.0, 2.0
_JITTER = 0.15
"""Noise that is added to the inputs, so that the network does not rely on the simulator's exact values."""


@dataclass(frozen=True)
class Cases:
    """M samples of the rings, and the `cover` and `index` observed at each lead: (M, leads), NaN where unknown."""

    rings: Floats
    start: Floats
    cover: Floats
    index: Floats


def collect_cases(seed: int) -> Cases:
    sampler = RingSampler()
    samples = []
    covers = []
    indices = []
    for each in SimulatedEpisode(seed).forecaster_inputs():
        if isinstance(each, Observation):
            indices.append((each.time_s, each.index))
        elif each.view:
            samples.append(sampler.sample_rings(each, each.view))
            covers.append((each.time_s, each.view.cover))
    wanted_s = np.array(covers)[:, :1] + LEADS_S
    cover, index = (np.interp(wanted_s, x, y, right=np.nan) for x, y in map(np.transpose, (covers, indices)))
    return Cases(np.array([each.rings for each in samples]), np.array([each.start for each in samples]), cover, index)


def new_trainer(cases: Cases, steps: int, seed: int) -> Trainer:
    return Trainer((cases.rings.shape[2] + CARRIED, *_HIDDEN, OUTPUTS), steps, seed, _RATE, _DECAY)


def train(trainer: Trainer, cases: Cases, steps: int, seed: int) -> Iterator[float]:
    """Train for `steps` batches, yielding the squared error of each batch's index."""
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        rows = rng.integers(len(cases.rings), size=_BATCH)
        jitter = rng.normal(0, _JITTER, (_BATCH, 1, cases.rings.shape[2])).astype(np.float32)
        rollout = roll_out(trainer.network, cases.rings[rows] + jitter, cases.start[rows])
        gradient = _gradient(rollout, cases.cover[rows], cases.index[rows])
        trainer.learn([np.concatenate(layer) for layer in zip(*rollout.activations, strict=True)], gradient)
        yield float(np.nanmean((rollout.index - cases.index[rows]) ** 2))


def _gradient(rollout: Rollout, cover: Floats, index: Floats) -> Floats:
    """The gradient of the loss by each output, with the rollout's steps one after another."""
    covered = np.where(np.isnan(index), np.nan, index < OCCLUDED_BELOW)
    gradients = [np.clip(_COVER_LOSS_WEIGHT * (rollout.cover - cover), -1, 1), rollout.p_occluded - covered]
    gradients.append(_INDEX_LOSS_WEIGHT * (rollout.index - index))
    return np.nan_to_num(np.transpose(gradients)).reshape(-1, OUTPUTS)
