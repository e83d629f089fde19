"""Load the networks that the configuration names. One that will not load is reported, and done without."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from edge.config import Config
from models.clouds import CloudNetwork
from models.runner import ModelError
from models.shape import ShapeNetwork

log = logging.getLogger(__name__)
Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Networks:
    clouds: CloudNetwork | None = None
    shape: ShapeNetwork | None = None
    faults: dict[str, str] = field(default_factory=dict)


def load_networks(config: Config, *, shape: bool = True, quiet: bool = False) -> Networks:
    faults: dict[str, str] = {}

    def load(name: str, kind: Callable[[Path | None, int], Loaded], path: Path | None) -> Loaded | None:
        try:
            return kind(path, config.unit.threads)
        except ModelError as error:
            if not quiet:
                log.warning("going on without the %s model: %s", name, error)
            faults[f"{name} model"] = str(error)
            return None

    clouds = load("clouds", CloudNetwork, config.clouds.model)
    return Networks(clouds, load("shape", ShapeNetwork, config.forecast.model) if shape else None, faults)
