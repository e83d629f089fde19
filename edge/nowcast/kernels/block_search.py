"""Find where square blocks of one picture fit best in another, by normalised cross-correlation.

Every place is tried on pictures of half the size. From the best few, the search then climbs at the full size.
"""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.kernels.pixel_kernel import Indices, Row, Single, Table, pixel_kernel, pixel_step
from edge.nowcast.kernels.warp import averaged

_CANDIDATES, _NEARLY_AS_GOOD = 4, 0.12
_UNTRIED = -2.0
_FLAT = 1e-3  # A sum of squares this small is no texture.


def best_places(earlier: Grid, later: Grid, lefts: np.ndarray, tops: np.ndarray, size: int) -> Floats:
    """For each block of `later`: the x and y from its own corner to its best place in `earlier`, and the correlation.

    `earlier` is wider and higher by the range of the search. A best place at the end of that range gives three zeros.
    The pictures' sides and the blocks' corners must be even. A block lies inside `later`, and its `size` divides by 4.
    """
    small_earlier, small_later = (averaged(each, len(each) // 2, each.shape[1] // 2) for each in (earlier, later))
    small_norms = _inverse_norms(small_earlier, size // 2)
    return _best_places(earlier, later, small_earlier, small_norms, small_later, lefts, tops, size)


def _inverse_norms(picture: Grid, size: int) -> Grid:
    """One over the norm of the block whose top left corner is at each pixel, once its mean is taken out."""
    total, squares = (
        cv2.boxFilter(each, -1, (size, size), anchor=(0, 0), normalize=False) for each in (picture, picture**2)
    )
    return 1 / np.sqrt(cv2.max(squares - total**2 / size**2, 0) + _FLAT + 1e-5 * squares)


@pixel_kernel
def _best_places(
    earlier: Table,
    later: Table,
    small_earlier: Table,
    small_norms: Table,
    small_later: Table,
    lefts: Indices,
    tops: Indices,
    size: int,
) -> Grid:
    found = np.zeros((len(lefts), 3), np.float32)
    span = len(earlier) - len(later)
    block = np.empty((size, size), np.float32)
    small_block = np.empty((size // 2, size // 2), np.float32)
    stride = (span + size) // 2
    window = np.zeros(stride * (stride + 1), np.float32)
    coarse = np.empty((span // 2 + 1, stride), np.float32)
    fine = np.empty((span + 1, span + 1), np.float32)
    sums = np.empty((3, size), np.float32)
    for n in range(len(lefts)):
        left, top = int(np.int64(lefts[n])), int(np.int64(tops[n]))
        _copy_normalised(later, left, top, block)
        _copy_normalised(small_later, left // 2, top // 2, small_block)
        _correlate_everywhere(small_earlier, small_norms, left // 2, top // 2, small_block, window, coarse)
        fine.fill(_UNTRIED)
        best_x = 0
        best_y = 0
        least = _UNTRIED
        for _ in range(_CANDIDATES):
            x, y, score = _take_the_peak(coarse)
            if score < least:
                break
            least = max(least, score - _NEARLY_AS_GOOD)
            x, y = _climb(earlier, left, top, block, 2 * x, 2 * y, fine, sums)
            if fine[y, x] >= fine[best_y, best_x]:
                best_x, best_y = x, y
        if 0 < best_x < span and 0 < best_y < span:
            found[n, 0] = best_x + _vertex(fine[best_y, best_x - 1], fine[best_y, best_x], fine[best_y, best_x + 1])
            found[n, 1] = best_y + _vertex(fine[best_y - 1, best_x], fine[best_y, best_x], fine[best_y + 1, best_x])
            found[n, 2] = fine[best_y, best_x]
    return found


@pixel_step
def _copy_normalised(picture: Table, left: int, top: int, block: Table) -> None:
    """Copy a block of the picture, and give it a mean of 0 and a norm of 1."""
    size = len(block)
    total = 0.0
    squares = 0.0
    for y in range(size):
        for x in range(size):
            level = picture.flat[(top + y) * picture.shape[1] + left + x]
            block[y, x] = level
            total += level
            squares += level * level
    mean: Single = total / np.float32(size * size)
    scale = 1.0 / np.sqrt(max(squares - total * mean, 0.0) + _FLAT)
    for i in range(block.size):
        block.flat[i] = (block.flat[i] - mean) * scale


@pixel_step
def _correlate_everywhere(
    picture: Table, norms: Table, left: int, top: int, block: Table, window: Row, out: Table
) -> None:
    """Fill `out` with the block's correlation at every place in a window.

    The rows of the window are laid end to end, so that the loops are long. The last columns of `out` are waste.
    """
    count, stride = out.shape
    for y in range(stride):
        for x in range(stride):
            window.flat[y * stride + x] = picture.flat[(top + y) * picture.shape[1] + left + x]
    for i in range(out.size):
        out.flat[i] = 0.0
    for y in range(len(block)):
        for x in range(0, len(block), 2):
            rest = window[y * stride + x :]
            first = block[y, x]
            second = block[y, x + 1]
            for i in range(out.size):
                out.flat[i] += first * rest[i] + second * rest[i + 1]
    for y in range(count):
        for x in range(stride):
            out[y, x] = out[y, x] * norms[top + y, left + x] if x < count else _UNTRIED


@pixel_step
def _take_the_peak(scores: Table) -> tuple[int, int, float]:
    """Return the x, y and score of the peak. It is struck out with its neighbours, so the next call finds another."""
    highest: Single = _UNTRIED
    best = 0
    for i in range(scores.size):
        if scores.flat[i] > highest:
            best = i
            highest = scores.flat[i]
    y, x = divmod(best, scores.shape[1])
    scores[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2] = _UNTRIED
    return x, y, highest


@pixel_step
def _climb(
    picture: Table, left: int, top: int, block: Table, x: int, y: int, scores: Table, sums: Table
) -> tuple[int, int]:
    """Climb to a place that none of its eight neighbours beats. `scores` keeps those that have been tried."""
    for _ in range(scores.size):
        best_x, best_y = x, y
        for row in range(max(y - 1, 0), min(y + 2, len(scores))):
            for column in range(max(x - 1, 0), min(x + 2, len(scores))):
                if scores[row, column] == _UNTRIED:
                    scores[row, column] = _correlation(picture, left + column, top + row, block, sums)
                if scores[row, column] > scores[best_y, best_x]:
                    best_x, best_y = column, row
        if not scores[best_y, best_x] > scores[y, x]:
            break
        x, y = best_x, best_y
    return x, y


@pixel_step
def _correlation(picture: Table, left: int, top: int, block: Table, sums: Table) -> float:
    """The correlation with a normalised `block`. The columns are summed apart in `sums`, which vectorises."""
    size = len(block)
    product = 0.0
    total = 0.0
    squares = 0.0
    for i in range(sums.size):
        sums.flat[i] = 0.0
    for y in range(size):
        start = (top + y) * picture.shape[1] + left
        for x in range(size):
            level = picture.flat[start + x]
            sums[0, x] += level * block[y, x]
            sums[1, x] += level
            sums[2, x] += level * level
    for x in range(size):
        product += sums[0, x]
        total += sums[1, x]
        squares += sums[2, x]
    area: Single = np.float32(size * size)
    return product / np.sqrt(max(squares - total * total / area, 0.0) + _FLAT + 1e-5 * squares)


@pixel_step
def _vertex(before: float, at: float, after: float) -> float:
    return 0.5 * (after - before) / max(2.0 * at - before - after, 1e-6)
