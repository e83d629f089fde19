"""Load the networks that the configuration names. One that will not load is reported, and done without."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from edge.config import Config
from edge.nowcast.problems import Part, Problem
from models.clouds import CloudNetwork
from models.runner import ModelError
from models.shape import ShapeNetwork

Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Networks:
    clouds: CloudNetwork | None = None
    shape: ShapeNetwork | None = None
    problems: tuple[Problem, ...] = ()


def load_networks(config: Config, *, shape: bool = True) -> Networks:
    problems = []

    def load(name: str, kind: Callable[[Path | None, int], Loaded], path: Path | None) -> Loaded | None:
        try:
            return kind(path, config.unit.threads)
        except ModelError as error:
            problems.append(Problem(Part(f"{name} model", "models"), "unloadable", str(error)))
            return None

    clouds = load("clouds", CloudNetwork, config.clouds.model)
    shape_network = load("shape", ShapeNetwork, config.forecast.model) if shape else None
    return Networks(clouds, shape_network, tuple(problems))
