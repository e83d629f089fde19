"""Small fully connected networks, which need only numpy."""

import io
from dataclasses import dataclass
from functools import cache

import numpy as np

from models.runner import SHIPPED, Array

FORMAT = 1


@dataclass(frozen=True)
class Dense:
    """Each layer is (inputs + 1, outputs), its last row the bias. All but the last are rectified."""

    layers: tuple[Array, ...]

    def __call__(self, inputs: Array) -> Array:
        """From (..., inputs) to (..., outputs)."""
        return self.activations(inputs)[-1]

    def activations(self, inputs: Array) -> list[Array]:
        values = [inputs]
        for layer in self.layers:
            summed = values[-1].dot(layer[:-1]) + layer[-1]
            values.append(summed if layer is self.layers[-1] else np.maximum(summed, 0))
        return values

    def packed(self) -> bytes:
        file = io.BytesIO()
        np.savez_compressed(file, *self.layers, format=FORMAT)
        return file.getvalue()


@cache
def shipped(name: str) -> Dense:
    with np.load(SHIPPED / f"{name}.npz") as saved:
        return Dense(tuple(saved[f"arr_{i}"] for i in range(len(saved) - 1)))
