"""Train a network by its recipe, and write it out. TensorFlow is imported only here, and only when needed."""

import os
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

from edge.unit.files import replacing
from hal.errors import InputError
from models.runner import SHIPPED, ModelError

_RATE, _TUNING_RATE = 4e-3, 8e-4
_CALIBRATION_BATCHES = 30


class Recipe(Protocol):
    """Which network to train, for how many steps from scratch or from the shipped weights, and on what batches."""

    kind: str
    version: int
    steps: int
    tuning_steps: int

    def batches(self, network: Any, steps: int, seed: int, *, from_scratch: bool) -> Iterator[Any]: ...


def train(recipe: Recipe, folder: Path, steps: int, seed: int, *, tune: bool) -> Iterator[float]:
    """Yields the loss after each step. At the end `folder` holds the model, and the weights to tune it from."""
    if not find_spec("tensorflow"):
        raise InputError("training needs TensorFlow; in the checkout, run: pip install '.[train]'")
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    from models.training import fit, networks

    fit.seed_everything(seed)
    network = networks.NETWORKS[recipe.kind]()
    if tune:
        try:
            fit.load_weights(network, SHIPPED / f"{recipe.kind}.npz")
        except ModelError as error:
            raise InputError(str(error)) from None
    batches = recipe.batches(network, steps, seed, from_scratch=not tune)
    yield from fit.fit(network, batches, steps, _TUNING_RATE if tune else _RATE)

    examples = [example for inputs, _, _ in islice(batches, _CALIBRATION_BATCHES) for example in inputs]
    with replacing(folder / f"{recipe.kind}.npz") as file:
        file.write(fit.to_weights(network))
    with replacing(folder / f"{recipe.kind}.tflite") as file:
        file.write(fit.to_tflite(network, examples, recipe.kind, recipe.version))
