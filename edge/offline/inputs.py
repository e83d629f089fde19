"""Find a command's input files, and keep it from writing over them."""

import os
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path

from edge.config import Config
from edge.unit.picture_files import SUFFIXES
from hal.errors import InputError


def list_pictures(folder: Path) -> list[Path]:
    """The pictures in a folder by name, without hidden files."""
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != ".")


def refuse_to_overwrite_inputs(
    outputs: Mapping[str, Path | None], config: Config, inputs: Iterable[Path | None]
) -> None:
    """Raise `InputError` if one of the `outputs`, by flag, is an input or a file that the configuration names."""
    given = {flag: path for flag, path in outputs.items() if path}
    if len(set(map(os.path.realpath, given.values()))) < len(given):
        raise InputError(f"{' and '.join(given)} name the same file; choose two names")
    if not (existing := {flag: path for flag, path in given.items() if path.exists()}):
        return
    named = config.lens.mask if config.lens else None, config.clouds.model, config.forecast.model
    masks = (camera.mask for camera in config.ground_cameras)
    for source in chain(named, masks, inputs):
        for flag, path in existing.items():
            if source and source.exists() and path.samefile(source):
                raise InputError(f"{flag} {path} is one of the inputs; choose another name")
