"""Roll the cloud cover forward a ring at a time, and turn it into irradiance. Each step builds on the last."""

from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats, bounded, expit
from edge.nowcast.forecasters.rings.ring_statistics import RING_S, RINGS
from edge.nowcast.irradiance.statistics import MAX_INDEX
from models.dense import Dense

LEADS_S = RING_S * np.arange(1, RINGS + 1)
CARRIED, OUTPUTS = 5, 3
"""The outputs are the cover's growth, the logit of a covered sun, and the index's departure from its usual level."""
_GROWTH, _DEPARTURE = 0.03, 0.2


@dataclass(frozen=True)
class Rollout:
    """Each is (M, RINGS), for M skies. `activations` are the network's at each step, for training."""

    cover: Floats
    p_occluded: Floats
    index: Floats
    activations: list[list[Floats]]


def roll_out(network: Dense, rings: Floats, start: Floats) -> Rollout:
    """From the `rings` (M, RINGS, F) and the `start` (M, 4) of M surveys."""
    first, covered, sunny, shaded = start.T
    count = len(rings)
    width = rings.shape[2]
    inputs = np.empty((RINGS, count, width + CARRIED), rings.dtype)
    inputs[..., :width] = rings.transpose(1, 0, 2)
    inputs[..., -2], inputs[..., -1] = 4 * (sunny - 1), 4 * (shaded - 0.4)
    cover = first
    steps = []
    activations = []
    for ring in inputs:
        ring[:, -5] = 2 * cover - 1
        ring[:, -4] = 6 * (cover - first)
        ring[:, -3] = 2 * covered - 1
        activations.append(network.activations(ring))
        growth, logit, departure = activations[-1][-1].T
        cover = bounded(cover + _GROWTH * growth, 0, 1)
        covered = expit(logit)
        steps.append((cover, covered, departure))
    covers, p_occluded, departures = np.transpose(steps, (1, 2, 0))
    usual = sunny[:, None] + p_occluded * (shaded - sunny)[:, None]
    return Rollout(covers, p_occluded, bounded(usual + _DEPARTURE * departures, 0, MAX_INDEX), activations)
