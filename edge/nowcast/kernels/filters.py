"""Averaging and Gaussian filters. OpenCV's own take up to several times as long at these sizes."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from edge.nowcast.arrays import Grid, Image
from edge.nowcast.kernels.pixel_kernel import Bytes, Indices, Row, Table, pixel_kernel, pixel_step

_REACH_SIGMAS = 2.9


def area_means(grid: Grid | Image, height: int, width: int) -> Grid:
    """The mean over each cell of a coarser grid, as OpenCV's `INTER_AREA` gives it. There may be channels."""
    channels = math.prod(grid.shape[2:])
    taps = *_area_taps(grid.shape[0], height), *_taps_across(grid.shape[1], width, channels)
    kernel: Callable[..., Grid] = _image_area_means if grid.dtype == np.uint8 else _grid_area_means
    return kernel(grid.reshape(len(grid), -1), *taps, channels).reshape(height, width, *grid.shape[2:])


@lru_cache(maxsize=64)
def _area_taps(length: int, cells: int) -> tuple[Indices, Table]:
    """For each cell, the first pixel that counts, and the weights (cells, taps) from there on."""
    edges = np.linspace(0, length, cells + 1)[:, None]
    count = int((np.ceil(edges[1:] - 1e-6) - np.floor(edges[:-1] + 1e-6)).max())
    pixels = np.minimum(np.floor(edges[:-1] + 1e-6), length - count) + np.arange(count)
    weights = np.maximum(np.minimum(pixels + 1, edges[1:]) - np.maximum(pixels, edges[:-1]), 0) * cells / length
    return pixels[:, 0].astype(np.uint32), weights.astype(np.float32)


@lru_cache(maxsize=64)
def _taps_across(length: int, cells: int, channels: int) -> tuple[Indices, Table]:
    """The same for each value in a row of cells. The weights are (taps, values)."""
    firsts, weights = _area_taps(length, cells)
    return np.add.outer(channels * firsts, np.arange(channels, dtype=np.uint32)).ravel(), weights.T.repeat(channels, 1)


@pixel_kernel
def _grid_area_means(grid: Grid, rows: Indices, down: Table, columns: Indices, across: Table, channels: int) -> Grid:
    means = np.zeros((len(rows), len(columns)), np.float32)
    _add_area_means(grid, rows, down, columns, across, channels, np.empty(grid.shape[1], np.float32), means)
    return means


@pixel_kernel
def _image_area_means(image: Bytes, rows: Indices, down: Table, columns: Indices, across: Table, channels: int) -> Grid:
    means = np.zeros((len(rows), len(columns)), np.float32)
    _add_area_means(image, rows, down, columns, across, channels, np.empty(image.shape[1], np.float32), means)
    return means


@pixel_step
def _add_area_means(
    grid: Grid | Image, rows: Indices, down: Table, columns: Indices, across: Table, channels: int, line: Row, out: Grid
) -> None:
    """For each row of cells, sum the pixels down into `line`, and then sum that across."""
    for y in range(len(rows)):
        line.fill(0.0)
        for tap, weight in enumerate(down[y]):
            row = grid[rows[y] + tap]
            for x in range(len(line)):
                line[x] += weight * np.float32(row[x])
        for tap in range(len(across)):
            shifted = line[tap * channels :]
            for x in range(len(columns)):
                out[y, x] += across[tap, x] * shifted[columns[x]]


def binned(image: Image, factor: int) -> Image:
    """The means of squares whose side is a power of two from 2 to 16. Leftover rows and columns are dropped."""
    height, width = image.shape[0] // factor, image.shape[1] // factor
    return _binned(image.reshape(len(image), -1), height, width, factor.bit_length() - 1).reshape(height, width, 3)


@pixel_kernel
def _binned(rows: Bytes, height: int, width: int, halvings: int) -> Image:
    factor = 1 << halvings
    out = np.empty((height, 3 * width), np.uint8)
    sums, spare = np.empty(3 * width * factor, np.uint16), np.empty(3 * width * factor, np.uint16)
    for y in range(height):
        sums.fill(factor // 2)  # Over a square, this adds the half that rounds its mean.
        for row in range(y * factor, (y + 1) * factor, 2):
            for x in range(len(sums)):
                sums[x] += np.uint16(rows.flat[row * rows.shape[1] + x]) + rows.flat[(row + 1) * rows.shape[1] + x]
        for halving in range(halvings):  # Every pixel gets its sum, since that needs no shuffling.
            further = sums[3 << halving :]
            for x in range(len(further)):
                spare[x] = sums[x] + further[x]
            sums, spare = spare, sums
        for x in range(width):
            for channel in range(3):
                out.flat[3 * (y * width + x) + channel] = sums.flat[3 * factor * x + channel] >> 2 * halvings
    return out


def gaussian(grid: Grid, sigma_px: float) -> Grid:
    """Blur a grid, whose edges go on for ever. There may be channels."""
    flat = _smoothed(grid.reshape(len(grid), -1), _gaussian_taps(sigma_px), math.prod(grid.shape[2:]))
    return flat.reshape(grid.shape)


@lru_cache(maxsize=64)
def _gaussian_taps(sigma_px: float) -> Row:
    """The weights from the middle outward. The middle one is halved, since it is added from both sides."""
    count = 4 * math.ceil((round(_REACH_SIGMAS * sigma_px) + 1) / 4)
    taps = np.exp(-0.5 * np.minimum(np.arange(count) / sigma_px, 8) ** 2)  # Tinier numbers would be slow to multiply.
    taps[0] /= 2
    return (taps / (2 * taps.sum())).astype(np.float32)


@pixel_kernel
def _smoothed(grid: Grid, taps: Row, channels: int) -> Grid:
    out = np.zeros(grid.shape, np.float32)
    _add_smoothed(grid, taps, channels, np.empty(grid.shape[1] + 2 * len(taps) * channels, np.float32), out)
    return out


@pixel_step
def _add_smoothed(grid: Grid, taps: Row, channels: int, padded: Row, out: Grid) -> None:
    """For each row, smooth down into the middle of `padded`, repeat its ends, and smooth that across."""
    height, width = grid.shape
    margin = len(taps) * channels
    for y in range(height):
        padded.fill(0.0)
        for tap, weight in enumerate(taps):
            _add_pair(grid[max(y - tap, 0)], grid[min(y + tap, height - 1)], weight, padded[margin:-margin])
        for x in range(margin):
            padded[margin - 1 - x] = padded[margin - 1 - x + channels]
            padded[margin + width + x] = padded[margin + width + x - channels]
        for tap, weight in enumerate(taps):
            _add_pair(padded[margin - tap * channels :], padded[margin + tap * channels :], weight, out[y])


@pixel_step
def _add_pair(one: Row, other: Row, weight: float, out: Row) -> None:
    for x in range(len(out)):
        out[x] += weight * (one[x] + other[x])
