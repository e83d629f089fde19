"""`sunward clouds`: find the clouds in single pictures."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from edge.cli.terminal import progress, tell
from edge.nowcast.arrays import Grid, Image
from edge.nowcast.sky.cloud_mask.colour_rules import COLOUR_RULES, by_network
from edge.offline.inputs import list_pictures
from edge.unit.files import make_folder, replacing
from edge.unit.picture_files import read_image, read_upright
from hal.camera.images import AS_STORED, ImageError
from hal.errors import InputError
from models.clouds import CloudNetwork
from models.runner import ModelError

_BLOCK_ROWS = 128


def run(args: Namespace) -> None:
    sources = _sources(args.images, args.out)
    detect = _detector(args)
    faults = []
    make_folder(args.out)
    for target, source in progress(sources.items(), len(sources), "pictures"):
        try:
            _write_mask(source, target, detect, args)
        except ImageError as error:
            faults.append(str(error))
    if faults:
        written = len(sources) - len(faults)
        raise InputError(faults[0] + (f" ({len(faults)} not read, {written} written)" if len(sources) > 1 else ""))
    tell(f"Wrote {len(sources)} {'masks' if len(sources) > 1 else 'mask'} to {args.out}.")


def _write_mask(source: Path, target: Path, detect: Callable[[Image], Grid], args: Namespace) -> None:
    """Write one picture's mask. Its arrays are freed on return, so that they never add to the next one's memory."""
    cloud = detect(_picture(source, args))
    mask = cv2.convertScaleAbs(cloud, alpha=255) if args.soft else (cloud > 0.5) * np.uint8(255)
    with replacing(target) as file:
        file.write(cv2.imencode(".png", mask)[1])


def _picture(source: Path, args: Namespace) -> Image:
    if args.exif_rotation == "ignore":
        return read_image(source, args.white_level, AS_STORED)
    return read_upright(source, args.white_level)


def _by_rule(rule: Callable[[Grid], Grid], image: Image) -> Grid:
    """Apply a rule to a few rows at a time, which saves memory. It looks at each pixel alone."""
    cloud = np.empty(image.shape[:2], np.float32)
    for top in range(0, len(image), _BLOCK_ROWS):
        rows = slice(top, top + _BLOCK_ROWS)
        cloud[rows] = rule(image[rows].astype(np.float32))
    return cloud


def _detector(args: Namespace) -> Callable[[Image], Grid]:
    if args.detector in COLOUR_RULES:
        return lambda image: _by_rule(COLOUR_RULES[args.detector], image)
    try:
        network = CloudNetwork(args.model)
    except ModelError as error:
        raise InputError(str(error)) from None
    return lambda image: by_network(image, network.read(image))


def _sources(given: list[Path], out: Path) -> dict[Path, Path]:
    """The pictures, by the name of the mask to be made of each."""
    sources: dict[Path, Path] = {}
    for path in given:
        listed = list_pictures(path) if path.is_dir() else [path]
        if not listed:
            raise InputError(f"{path} holds no pictures")
        for source in listed:
            target = out / f"{source.stem}.png"
            if sources.setdefault(target, source).resolve() != source.resolve():
                raise InputError(f"{sources[target]} and {source} would both become {target}; run them one at a time")
            if target.resolve() == source.resolve():
                raise InputError(f"{source} would be overwritten by its own mask; choose another --out")
    return sources
