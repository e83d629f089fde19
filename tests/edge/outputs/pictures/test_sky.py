import numpy as np
import pytest

from edge.nowcast.sky.motion import Motion
from edge.nowcast.sky.plane import Plane
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import direction
from edge.outputs.pictures.sky import CYAN, ORANGE, WHITE, YELLOW, draw_sky

OVERHEAD = direction(0, 0)


def view_of(velocity=(0.0, 0.0)):
    """128 pixels, so a quarter of the sketch's. There is a square cloud in the north-west, and the south is hidden."""
    cloud, seen = np.zeros((128, 128), np.float32), np.ones((128, 128), bool)
    cloud[20:40, 20:40], seen[100:] = 1, False
    field = np.ones((2, 128, 128), np.float32) * np.float32(velocity)[:, None, None]
    picture = np.full((128, 128, 3), 160, np.float32)
    return SkyView(
        0, Plane(128), cloud, cloud, seen * 1.0, seen, Motion(np.array(velocity), field, 1), 1, picture, seen
    )


def where(image, colour):
    """The x and y (N, 2) of the pixels of about this colour."""
    return np.argwhere((np.abs(image.astype(int) - colour) < 30).all(axis=-1))[:, ::-1]


def test_the_sun_is_marked_where_it_pierces_the_plane():
    # 45° from the zenith is one cloud height, or 40 pixels of the plane.
    assert where(draw_sky(view_of(), direction(45, 90)), YELLOW).mean(axis=0) == pytest.approx((416, 256), abs=2)


def test_a_low_sun_is_pointed_to_and_one_that_has_set_is_not():
    x, y = where(draw_sky(view_of((0.1, 0)), direction(89.9, 270)), YELLOW).mean(axis=0)
    assert (x < 64, y) == (True, pytest.approx(256, abs=2))
    assert not where(draw_sky(view_of((0.1, 0)), direction(100, 270)), YELLOW).size


def test_the_sector_opens_upwind_for_ten_minutes_of_travel():
    orange = where(draw_sky(view_of((0.05, 0)), OVERHEAD), ORANGE)
    assert orange[:, 0].min() == pytest.approx(256 - 4 * 30, abs=3)
    assert orange[:, 0].max() <= 259


def test_only_a_moving_sky_has_arrows_and_a_sector():
    still, moving = (draw_sky(view_of((speed, 0)), OVERHEAD) for speed in (0, 0.2))
    assert [bool(where(image, colour).size) for image in (still, moving) for colour in (CYAN, ORANGE)] == [0, 0, 1, 1]


def test_clouds_are_outlined_and_hidden_sky_is_dimmed():
    image = draw_sky(view_of(), OVERHEAD)
    white = where(image[40:200, 40:200], WHITE) + 40
    assert [*white.min(axis=0), *white.max(axis=0)] == pytest.approx([80, 80, 159, 159], abs=2)
    assert image[450, 100, 0] < 80 < image[350, 100, 0] == 160


@pytest.mark.parametrize("size_px", [64, 1000])
def test_a_view_is_drawn_at_any_size(size_px):
    image = draw_sky(view_of((2, 2)), OVERHEAD, size_px)
    assert (image.shape, image.dtype) == ((size_px, size_px, 3), np.uint8)
