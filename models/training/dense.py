"""Fit a `Dense` network by Adam. These are so small that numpy does it in a minute, with no TensorFlow."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from models.dense import Dense
from models.runner import Array

_MOMENTUM, _SQUARED_MOMENTUM = 0.9, 0.995
_WARM_UP_STEPS = 200


class Trainer:
    """`decay` pulls the weights toward zero. The rate rises briefly, and then falls to nothing over the `steps`."""

    def __init__(self, widths: Sequence[int], steps: int, seed: int, rate: float, decay: float) -> None:
        rng = np.random.default_rng(seed)
        layers = [np.vstack([rng.normal(0, (2 / n) ** 0.5, (n, m)), np.zeros(m)]) for n, m in pairwise(widths)]
        layers[-1] *= 0.1
        self.network = Dense(tuple(layer.astype(np.float32) for layer in layers))
        self._moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
        self._steps = steps
        self._done = 0
        self._rate = rate
        self._decay = decay

    def learn(self, activations: Sequence[Array], output_gradient: Array) -> None:
        """Take one step, from a batch's `activations` and each example's loss gradient at the network's outputs."""
        self._done += 1
        rate = self._rate * min(self._done / _WARM_UP_STEPS, 1) * max(1 - self._done / self._steps, 0)
        for layer, gradient, (mean, square) in zip(
            self.network.layers, gradients(self.network, activations, output_gradient), self._moments, strict=True
        ):
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _SQUARED_MOMENTUM) * (gradient**2 - square)
            layer[:-1] *= 1 - rate * self._decay
            layer -= rate * mean / (np.sqrt(square) + 1e-6)


def gradients(network: Dense, activations: Sequence[Array], output_gradient: Array) -> list[Array]:
    """The gradient of the batch's mean loss with respect to each layer's weights."""
    output_gradient = (output_gradient / len(output_gradient)).astype(activations[0].dtype)
    found = []
    for layer, inputs in zip(network.layers[::-1], activations[-2::-1], strict=True):
        found.append(np.vstack([inputs.T @ output_gradient, output_gradient.sum(axis=0)]))
        output_gradient = output_gradient @ layer[:-1].T * (inputs > 0)
    return found[::-1]
