"""What must be the same for every frame of a recording: the value of white, and which way up it is read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hal.camera.images import Header, ImageError, read_header, read_image, read_white_level
from hal.camera.orientation import AS_STORED, upright

_SAMPLED_HEADERS, _SAMPLED_PICTURES, _SAMPLED_PAIRS = 200, 50, 5  # How many are looked at, spread over the recording.
_THUMBNAIL_PX = 32


def sample_headers(paths: Sequence[Path]) -> dict[int, Header]:
    """The headers of an even sample of the pictures, keyed by position in `paths`, which are in time order."""
    return {index: header for index in _even_indices(len(paths), _SAMPLED_HEADERS) if (header := _header(paths[index]))}


def common_white_level(paths: Sequence[Path], headers: dict[int, Header]) -> float | None:
    """The highest white level in a sample of frames, so that a dark frame stays dark. None if all have 8 bits."""
    deep, levels = [paths[index] for index, header in headers.items() if header.is_deep], []
    for index in _even_indices(len(deep), _SAMPLED_PICTURES):
        with suppress(ImageError):
            levels.append(read_white_level(deep[index]))
    return max(levels, default=None)


def commonest_header(headers: dict[int, Header]) -> Header | None:
    return Counter(headers.values()).most_common(1)[0][0] if headers else None


def tags_follow_pixels(paths: Sequence[Path], headers: dict[int, Header], white: float | None) -> bool:
    """Whether the stored pixels turn where the orientation tag changes.

    They do not in a camera that points straight up, whose tag comes from a tilt sensor that cannot tell.
    """
    votes = []
    for pair in islice(_orientation_changes(paths, headers), _SAMPLED_PAIRS):
        with suppress(ImageError):
            stored = [_thumbnail(read_image(path, white, AS_STORED)) for path, _ in pair]
            turned = [upright(image, header.orientation) for image, (_, header) in zip(stored, pair, strict=True)]
            same_shape = pair[0][1].size == pair[1][1].size
            votes.append(not same_shape or _difference(*turned) < _difference(*stored))
    return sum(votes) > len(votes) / 2


def _orientation_changes(paths: Sequence[Path], headers: dict[int, Header]) -> Iterator[list[tuple[Path, Header]]]:
    """Neighbouring frames whose tags differ, found by bisection between those that were sampled."""
    for (low, before), (high, after) in pairwise(headers.items()):
        if before.orientation == after.orientation:
            continue
        while high - low > 1 and (header := _header(paths[middle := (low + high) // 2])):
            if header.orientation == before.orientation:
                low, before = middle, header
            else:
                high, after = middle, header
        yield [(paths[low], before), (paths[high], after)]


def _header(path: Path) -> Header | None:
    with suppress(ImageError):
        return read_header(path)
    return None


def _even_indices(length: int, limit: int) -> list[int]:
    return np.linspace(0, length - 1, min(length, limit)).round().astype(int).tolist()


def _thumbnail(image: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.asarray(Image.fromarray(image).resize((_THUMBNAIL_PX, _THUMBNAIL_PX), Image.Resampling.BOX))


def _difference(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> float:
    return float(np.std(first.astype(np.float32) - second))
