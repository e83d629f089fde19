import cv2
import numpy as np
import pytest

from edge.nowcast.kernels.demons import demons


def texture(size, seed=0):
    noise = np.random.default_rng(seed).standard_normal((size, size)).astype(np.float32)
    return 128 + sum(cv2.GaussianBlur(noise, (0, 0), sigma) * 40 * sigma for sigma in (1.5, 4, 10))


def warped(picture, flow):
    x, y = np.indices(picture.shape, np.float32)[::-1] - flow
    return cv2.remap(picture, x, y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)


def steady(size, x, y):
    return np.broadcast_to(np.float32([x, y])[:, None, None], (2, size, size))


def swirl(size):
    y, x = np.indices((size, size), np.float32) * np.float32(2 * np.pi / size)
    return np.stack([3 + 1.5 * np.sin(y), -2 + 1.5 * np.cos(x)])


def error_px(found, true):
    return np.hypot(*(found - true))


def test_a_smooth_warp_of_a_real_frame_is_recovered_within_a_tenth_of_a_pixel(data):
    frame = cv2.imread(str(sorted((data / "sky/orlando/frames").iterdir())[75]), cv2.IMREAD_GRAYSCALE)
    earlier = frame[128:640, 267:779].astype(np.float32)
    later = warped(earlier, swirl(512))
    textured = np.hypot(*np.gradient(cv2.GaussianBlur(later, (0, 0), 1))) > 2
    inner = np.s_[16:-16, 16:-16]
    assert error_px(demons(earlier, later), swirl(512))[inner][textured[inner]].mean() < 0.1


@pytest.mark.parametrize("size", [128, 131])
def test_a_smooth_warp_is_recovered_at_any_size(size):
    earlier = texture(size)
    assert np.median(error_px(demons(earlier, warped(earlier, swirl(size))), swirl(size))) < 0.15


def test_a_shift_too_large_to_find_is_found_from_a_near_start():
    earlier, flow = texture(128), steady(128, 45, -30)
    found = demons(earlier, warped(earlier, flow), start_px=(42, -28))
    assert np.median(error_px(found, flow)[10:90, 55:120]) < 0.1


def test_what_is_hidden_has_no_say():
    earlier, flow = texture(128), steady(128, 3, 2)
    later, seen = warped(earlier, flow), np.ones((128, 128), bool)
    seen[:, 55:75] = False
    found = [
        demons(np.where(seen, earlier, band), np.where(seen, later, band), earlier_seen=seen, later_seen=seen)
        for band in (np.float32(0), texture(128, seed=1))
    ]
    assert np.allclose(*found, atol=1e-3)
    assert np.median(error_px(found[0], flow)[seen]) < 0.1


def test_blank_sky_keeps_the_flow_it_started_with():
    blank = np.full((64, 64), 100, np.float32)
    assert np.allclose(demons(blank, blank, start_px=(2, -1)), steady(64, 2, -1), atol=0.01)


@pytest.mark.parametrize("shape", [(16, 16), (17, 45), (99, 31)])
def test_a_wild_flow_on_a_small_odd_picture_stays_finite(shape):
    earlier, later = np.random.default_rng(0).uniform(0, 255, (2, *shape))
    found = demons(earlier, later, start_px=(5000, -5000))
    assert (found.shape, np.isfinite(found).all()) == ((2, *shape), True)
