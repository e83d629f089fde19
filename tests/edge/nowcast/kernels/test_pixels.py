"""The kernels that work on pictures, each against OpenCV's, scipy's or numpy's way to the same answer."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from edge.nowcast.arrays import percentile
from edge.nowcast.kernels.block_search import best_places
from edge.nowcast.kernels.interpolation import interpolated, interpolated_colours, origins, surrounded
from edge.nowcast.kernels.warp import gaussian
from edge.nowcast.sky.cloud_mask.clear_sky_library import log_colour
from tests.edge.nowcast.kernels.test_demons import texture

DICE = st.integers(0, 2**32).map(np.random.default_rng)
SIDES = st.tuples(st.integers(2, 70), st.integers(2, 70))
CHANNELS = st.sampled_from([(), (3,), (4,)])


@given(DICE, SIDES, CHANNELS, st.floats(0.4, 9))
def test_the_gaussian_is_scipys(rng, shape, channels, sigma_px):
    grid = rng.random(shape + channels, np.float32)
    expected = ndimage.gaussian_filter(grid, (sigma_px, sigma_px, 0)[: grid.ndim], mode="nearest")
    assert abs(gaussian(grid, sigma_px) - expected).max() < 0.005


@given(DICE, SIDES)
def test_interpolation_is_bilinear_and_the_edges_go_on(rng, shape):
    image, places = rng.integers(0, 256, (*shape, 3), np.uint8), rng.uniform(-9, 80, (2, 5, 7)).astype(np.float32)
    planes, wanted = np.moveaxis(image, -1, 0).astype(np.float32), rng.random((5, 7)) < 0.8
    expected = np.array([ndimage.map_coordinates(each, places[::-1], order=1, mode="nearest") for each in planes])
    assert abs(interpolated(planes, *places) - expected).max() < 0.01
    assert abs(interpolated_colours(image, places, (1, 1), wanted) - expected * wanted).max() < 0.01


@given(DICE, st.integers(2, 20))
def test_a_grid_that_moves_lets_in_what_is_outside(rng, size):
    grid, flow = rng.random((size, size), np.float32), rng.uniform(-3, 3, (2, size, size)).astype(np.float32)
    x, y = origins(flow, 2.0)
    expected = ndimage.map_coordinates(
        grid, np.indices(grid.shape) - 2 * flow[::-1], order=1, mode="grid-constant", cval=7
    )
    assert abs(surrounded(interpolated(grid[None], x, y)[0], x, y, size, 7.0) - expected).max() < 1e-4


def test_places_that_are_no_numbers_read_nothing_outside_the_grid():
    places = np.array([[np.nan, np.inf, -np.inf, 1e30] * 8], np.float32)
    assert interpolated(np.ones((1, 4, 4), np.float32), places, places).shape == (1, 1, 32)


def test_grids_of_different_sizes_are_refused():
    with pytest.raises(ValueError, match="different sizes"):
        interpolated(np.ones((1, 4, 4), np.float32), np.ones((3, 3), np.float32), np.ones((2, 3), np.float32))


def test_the_logarithm_holds_to_single_precision():
    picture = np.linspace(0, 255, 9999, dtype=np.float32).reshape(1, -1, 3) * np.float32([0.1, 1, 1])
    assert abs(log_colour(picture)[1] - np.log((picture[..., 2] + 8) / (picture[..., 0] + 8))).max() < 1e-5


@given(DICE, st.integers(1, 50), st.floats(0, 100))
def test_the_percentile_is_numpys(rng, count, percent):
    values = rng.normal(size=count)
    assert percentile(values, percent) == pytest.approx(np.percentile(values, percent))


@given(st.integers(0, 20), st.tuples(st.integers(1, 35), st.integers(1, 35)), st.sampled_from([12, 24]))
def test_the_block_search_finds_what_a_search_of_every_place_finds(seed, shift, size):
    earlier = texture(100, seed=seed).astype(np.float32) - 128
    noise = np.random.default_rng(seed).normal(0, 2, (64, 64)).astype(np.float32)
    later = earlier[shift[1] :, shift[0] :][:64, :64] + noise
    lefts, tops = np.array([0, 20, 64 - size]), np.array([64 - size, 8, 0])
    for left, top, (x, y, score) in zip(lefts, tops, best_places(earlier, later, lefts, tops, size), strict=True):
        window, block = earlier[top:, left:][: size + 36, : size + 36], later[top:, left:][:size, :size]
        _, best, _, place = cv2.minMaxLoc(cv2.matchTemplate(window, block, cv2.TM_CCOEFF_NORMED))
        assert (x, y) == pytest.approx(place, abs=0.5)
        assert score == pytest.approx(best, abs=0.002)
