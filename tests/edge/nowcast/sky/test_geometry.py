import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.sections import Lens
from edge.nowcast.sky.lens import behind_band, project, scaled, unproject
from edge.nowcast.sky.plane import PIXEL, Plane
from edge.nowcast.sky.unwrap import Unwrapper
from edge.nowcast.solar.sun import direction
from tests.pictures import pixels_of

PLAIN = Lens(centre_px=(320, 240), radial_px=(150, 0))
lenses = st.builds(
    Lens,
    centre_px=st.tuples(st.floats(280, 360), st.floats(220, 260)),
    radial_px=st.tuples(st.floats(130, 150), st.floats(-8, 4)),
    north_deg=st.floats(-360, 360),
    mirrored=st.booleans(),
    tilt_deg=st.floats(0, 15),
    tilt_azimuth_deg=st.floats(0, 360),
)
directions = st.builds(direction, st.floats(0, 60), st.floats(0, 360))


@pytest.mark.parametrize(
    ("pose", "azimuth_deg", "pixel"),
    [
        ({}, 0, (320, 90)),
        ({}, 90, (170, 240)),
        ({"mirrored": True}, 90, (470, 240)),
        ({"north_deg": 90}, 0, (470, 240)),
        ({"tilt_deg": 20, "tilt_azimuth_deg": 0}, 0, (320, 90 + 150 * np.radians(20))),
    ],
)
def test_a_radian_from_the_zenith_falls_where_the_conventions_say(pose, azimuth_deg, pixel):
    assert np.allclose(project(PLAIN.model_copy(update=pose), direction(np.degrees(1), azimuth_deg)), pixel)


@given(lenses, directions)
def test_unprojecting_undoes_projecting(lens, toward):
    assert np.allclose(unproject(lens, project(lens, toward)), toward, atol=1e-4)


@given(lenses, directions)
def test_a_halved_frame_has_a_halved_lens(lens, toward):
    assert np.allclose(project(scaled(lens, 0.5), toward) + 0.5, (project(lens, toward) + 0.5) / 2)


def test_the_band_runs_from_the_centre_toward_the_sun_only():
    lens = PLAIN.model_copy(update={"shadow_band_px": 40})
    pixels = np.array([[320, 20], [335, 200], [345, 200], [320, 255], [320, 270]])
    assert behind_band(lens, pixels, direction(40, 0)).tolist() == [True, True, False, True, False]


def test_the_plane_is_north_up_and_measured_in_cloud_heights():
    plane = Plane(256)
    assert np.allclose(plane.locate(direction(45, 0)), (127.5, 127.5 - 1 / PIXEL))
    assert np.allclose(plane.locate(direction(45, 90)), (127.5 + 1 / PIXEL, 127.5))
    assert np.allclose(plane.locate(plane.directions()), np.moveaxis(pixels_of(plane), 0, -1), atol=1e-3)


@given(lenses, directions)
def test_a_spot_in_the_frame_lands_where_its_direction_pierces_the_plane(lens, toward):
    image = np.zeros((480, 640, 3), np.uint8)
    cv2.circle(image, np.rint(project(lens, toward) * 16).astype(int).tolist(), 64, (255,) * 3, -1, cv2.LINE_AA, 4)
    unwrapper = Unwrapper(lens.model_copy(update={"max_zenith_deg": 68}), image.shape)
    spot = unwrapper.picture(image)[..., 0]
    middle = (pixels_of(unwrapper.plane) * spot).sum(axis=(1, 2)) / spot.sum()
    assert np.allclose(middle, unwrapper.plane.locate(toward), atol=0.8)
