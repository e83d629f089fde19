"""What must be the same for every frame of a recording: the value of white, and which way up it is read."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

import cv2
import numpy as np

from edge.unit.picture_files import Header, read_header, read_image, read_white_level
from hal.camera.images import AS_STORED, ImageError

_SAMPLED_PICTURES = 50
_SAMPLED_PAIRS = 5
_THUMBNAIL_PX = (32, 32)


def sample_headers(paths: list[Path]) -> dict[Path, Header]:
    """Read the headers of some pictures that are spread evenly over the recording."""
    indices = np.unique(np.linspace(0, len(paths) - 1, _SAMPLED_PICTURES).round().astype(int))
    return dict(_headers(paths[index] for index in indices))


def common_white_level(headers: dict[Path, Header]) -> float | None:
    """The highest white level in a sample of frames, so that a dark frame stays dark. None if all have 8 bits."""
    levels = []
    for path, header in headers.items():
        if header.encoding.maximum > 255:
            with suppress(ImageError):
                levels.append(read_white_level(path))
    return max(levels, default=None)


def tags_follow_pixels(paths: list[Path], white: float | None) -> bool:
    """Whether the stored pixels turn where the orientation tag changes from one frame to the next.

    They do not in a camera that points straight up, whose tag comes from a tilt sensor that cannot tell.
    """
    neighbours = pairwise(_headers(paths))
    changes = (dict([one, other]) for one, other in neighbours if one[1].orientation != other[1].orientation)
    votes = []
    for pair in islice(changes, _SAMPLED_PAIRS):
        with suppress(ImageError):
            stored = _difference(read_image(path, white, AS_STORED) for path in pair)
            turned = _difference(read_image(path, white, pair[path].orientation) for path in pair)
            votes.append(turned < stored or len({header.encoding.size for header in pair.values()}) > 1)
    return sum(votes) > len(votes) / 2


def _headers(paths: Iterable[Path]) -> Iterator[tuple[Path, Header]]:
    for path in paths:
        with suppress(ImageError):
            yield path, read_header(path)


def _difference(pair: Iterable[np.ndarray]) -> float:
    first, second = (cv2.resize(image, _THUMBNAIL_PX, interpolation=cv2.INTER_AREA) for image in pair)
    return np.std(first.astype(float) - second)
