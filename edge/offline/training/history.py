"""Fit the `history` network to logs of irradiance, each processed in order as a unit would."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.history import LEADS_S, OUTPUTS, HistoryForecaster, mixture_of, start
from edge.nowcast.forecasters.interface import HORIZON_S, ForecastInputs
from edge.nowcast.irradiance.observer import IrradianceObserver
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun
from edge.offline.logs import Log
from models.dense import Dense
from models.training.dense import Trainer

STEPS = 10_000
_BATCH, _HIDDEN, _RATE, _DECAY = 512, (64, 48), 3e-3, 0.6
_MEAN_LOSS_WEIGHT = 10.0
"""How much the mean's squared error counts beside the likelihood. Skill is judged by the mean."""
_EVERY_S, _TIME_TOLERANCE_S = 110.0, 30.0
_EPISODE_DAYS = (0.3, 30.0)


@dataclass(frozen=True)
class Cases:
    """M cases: `network_input` (M, inputs), `starts` (M, OUTPUTS) to add to the outputs, and `truth` (M, leads).

    `weight` (M, leads) is the share of noon's light that a clear sky would give, and 0 where the truth is unknown.
    """

    network_input: Floats
    starts: Floats
    truth: Floats
    weight: Floats


def episodes(config: Config, log: Log, seed: int) -> Iterator[tuple[Config, Log]]:
    """Yield the whole log, and then pieces of random length, each with a random sensor gain as on a new unit."""
    yield config, log
    rng = np.random.default_rng(seed)
    begin_s = log.time_s[0]
    while begin_s < log.time_s[-1]:
        end_s = begin_s + 86_400 * np.exp(rng.uniform(*np.log(_EPISODE_DAYS))) / 3
        within = slice(*np.searchsorted(log.time_s, (begin_s, end_s)))
        yield config, replace(log, time_s=log.time_s[within], ghi=log.ghi[within] * rng.uniform(0.9, 1.1))
        begin_s = end_s


def collect_cases(episode: tuple[Config, Log]) -> Cases | None:
    config, log = episode
    sun = Sun(config.site)
    sensor = IrradianceObserver(config.site.longitude)
    history = HistoryForecaster(Dense(()))
    lead_s = np.array([0.0, HORIZON_S])
    observations = []
    issued_s = [-np.inf]
    network_input = []
    starts = []
    for time_s, ghi in zip(log.time_s.tolist(), log.ghi.tolist(), strict=True):
        now = sun.at(time_s)
        if now.first_elevation_deg < DAY_ELEVATION_DEG or not (observation := sensor.observe(time_s, ghi, now, None)):
            continue
        history.update(observation)
        observations.append((time_s, observation.index, now.ghi_clear[0] / 1000))
        if time_s - issued_s[-1] >= _EVERY_S and (recent := sensor.statistics.recent(time_s)):
            inputs = ForecastInputs(time_s, lead_s, sun.at(time_s + lead_s), sensor.statistics.levels, recent, None)
            issued_s.append(time_s)
            network_input.append(history.network_input(inputs, recent))
            starts.append(start(recent, inputs.levels))
    if not network_input:
        return None
    times_s, index, clear = np.array(observations).T
    wanted_s = np.add.outer(issued_s[1:], LEADS_S)
    row = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
    weight = clear[row] * (abs(times_s[row] - wanted_s) <= _TIME_TOLERANCE_S)
    if not weight.any():
        return None
    return Cases(*(np.array(each, np.float32) for each in (network_input, starts, index[row], weight)))


def new_trainer(cases: Cases, steps: int, seed: int) -> Trainer:
    return Trainer((cases.network_input.shape[1], *_HIDDEN, len(LEADS_S) * OUTPUTS), steps, seed, _RATE, _DECAY)


def train(trainer: Trainer, cases: Cases, steps: int, seed: int) -> Iterator[float]:
    """Train for `steps` batches, yielding the weighted squared error of each batch's mean."""
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        rows = rng.integers(len(cases.network_input), size=_BATCH)
        activations = trainer.network.activations(cases.network_input[rows])
        outputs = activations[-1].reshape(_BATCH, -1, OUTPUTS) + cases.starts[rows, None]
        gradient, loss = _gradient(outputs, cases.truth[rows], cases.weight[rows])
        trainer.learn(activations, gradient.reshape(_BATCH, -1))
        yield loss


def _gradient(outputs: Floats, truth: Floats, weight: Floats) -> tuple[Floats, float]:
    """Return the gradient of the loss by each output, and the weighted squared error of the mean.

    The loss has three terms: the mean's squared error, the cross-entropy of occlusion, and the fit of the mixture's
    component, sunny or shaded, that occurred.
    """
    mixture = mixture_of(outputs.reshape(*truth.shape, OUTPUTS))
    p_occluded = mixture.p_occluded
    covered = truth < OCCLUDED_BELOW
    error = mixture.sunny + p_occluded * (mixture.shaded - mixture.sunny) - truth
    mean_gradient = _MEAN_LOSS_WEIGHT * weight * error
    gradients: list[Floats] = [
        p_occluded - covered + mean_gradient * p_occluded * (1 - p_occluded) * (mixture.shaded - mixture.sunny)
    ]
    for share, happened, mean, scale in (
        (1 - p_occluded, ~covered, mixture.sunny, mixture.sunny_scale),
        (p_occluded, covered, mixture.shaded, mixture.shaded_scale),
    ):
        z_score = (mean - truth) / scale
        gradients += [
            mean_gradient * share + happened * np.clip(z_score, -8, 8),
            0.3 * happened * np.maximum(1 - z_score * np.tanh(z_score / 2), -8),
        ]
    return np.stack(gradients, axis=-1) * weight[..., None], float(np.mean((weight * error) ** 2))
