"""The recipe for the cloud network."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from edge.nowcast.arrays import Image
from edge.offline.averages import evenly_spread
from edge.offline.inputs import list_pictures
from edge.offline.recordings.options import NO_OPTIONS, FrameOptions
from edge.offline.recordings.recording import open_recording
from edge.offline.training.cloud_examples import Example, batches, model_labelled, simulated, user_labelled
from edge.unit.picture_files import read_header, read_image
from hal.camera.images import AS_STORED
from hal.errors import InputError
from models.clouds import KIND, VERSION, squeezed

_MAX_SIMULATED, _MAX_PER_RECORDING, _MAX_LABELLED = 4000, 600, 4000
_REAL_SHARE, _LABELLED_SHARE = 0.3, 1.5  # Relative to 1 for the simulator, which is kept to prevent forgetting.


class CloudRecipe:
    """Reads and checks all input at once, so that a mistake shows before any time is spent."""

    kind, version, steps, tuning_steps = KIND, VERSION, 6000, 1200

    def __init__(
        self, recordings: Sequence[Path], labelled: tuple[Path, Path] | None, options: FrameOptions = NO_OPTIONS
    ) -> None:
        self._pictures = [picture for path in recordings for picture in _pictures(path, options)]
        self._labelled = _labelled(*labelled, options) if labelled else []

    def batches(self, network: Any, steps: int, seed: int, *, from_scratch: bool) -> Iterator[Any]:
        """A new network first learns from the simulator alone, until it can help to label the real pictures."""
        from models.training.fit import predict

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            synthetic = list(pool.map(simulated, range(seed * _MAX_SIMULATED, (seed + 1) * _MAX_SIMULATED)[:steps]))
        sets = [(synthetic, 1.0), (self._labelled, _LABELLED_SHARE)]
        if from_scratch:
            yield from islice(batches(sets, 2 * seed), steps // 3)
        real = [model_labelled(picture, partial(predict, network)) for picture in self._pictures]
        yield from batches([*sets, (real, _REAL_SHARE)], 2 * seed + 1)


def _pictures(path: Path, options: FrameOptions) -> list[Image]:
    if not path.is_dir():  # Times do not matter here, so a video is given any.
        options = replace(options, start=datetime(2000, 1, 1, tzinfo=UTC), step=1)
    recording = open_recording(path, UTC, options)
    frames = recording.readable_frames(evenly_spread(len(recording.times), _MAX_PER_RECORDING))
    return [squeezed(frame.image) for frame in frames]


def _labelled(images: Path, masks: Path, options: FrameOptions) -> list[Example]:
    pictures, labels = ({path.stem: path for path in list_pictures(folder)} for folder in (images, masks))
    if not labels:
        raise InputError(f"{masks} holds no masks; give one for each picture, with the same name and 255 for cloud")
    if len(labels) > _MAX_LABELLED:
        raise InputError(f"{masks} holds {len(labels)} masks; at most {_MAX_LABELLED} fit in memory")
    examples = []
    for stem, path in labels.items():
        if stem not in pictures:
            raise InputError(f"{path} has no picture of the same name in {images}")
        image, mask = _labelled_pair(pictures[stem], path, options)
        if mask.shape != image.shape[:2]:
            raise InputError(f"{path} is not the size of {pictures[stem]}; scale the two alike")
        examples.append(user_labelled(image, mask * np.uint8(255) if mask.max() == 1 else mask))
    return examples


def _labelled_pair(picture: Path, mask: Path, options: FrameOptions) -> tuple[Image, Image]:
    """Read both with their EXIF rotation applied, unless the mask has the shape of the picture as it is stored."""
    header, mask_header = read_header(picture), read_header(mask)
    as_stored = options.exif_rotation == "ignore" or header.is_upright_in(mask_header.upright_size) is False
    first, second = (AS_STORED, AS_STORED) if as_stored else (header.orientation, mask_header.orientation)
    return read_image(picture, options.white_level, first), read_image(mask, orientation=second)[..., 1]
