from dataclasses import replace

import cv2
import numpy as np
import pytest

from edge.config.sections import Lens
from edge.nowcast.sky.lens import project
from hal.simulator import Layer, Optics, Renderer, Sky, Sunlight, Weather

NOW_S = 1_790_000_000.0
SUN = Sunlight(zenith_deg=40, azimuth_deg=120, ghi_clear=800)
SMALL = Optics(width_px=240, height_px=200, centre_px=(122.0, 98.5), radial_px=(66.0, -2.0))


def sun_pixel(optics):
    """Where the application's own lens model expects the sun."""
    shared = ("centre_px", "radial_px", "north_deg", "mirrored", "tilt_deg", "tilt_azimuth_deg")
    return project(Lens(**{name: getattr(optics, name) for name in shared}), np.array(SUN.direction))


def test_the_same_seeds_and_time_give_the_same_picture():
    first, second = (Renderer(Optics.random(5, 96)).render(Sky(Weather.random(5)), NOW_S, SUN) for _ in range(2))
    assert np.array_equal(first.image, second.image)
    assert np.array_equal(first.cloud, second.cloud)


@pytest.mark.parametrize(
    "pose",
    [
        {},
        {"north_deg": 70},
        {"north_deg": 70, "mirrored": True},
        {"tilt_deg": 15, "tilt_azimuth_deg": 200},
        {"north_deg": -130, "mirrored": True, "tilt_deg": 25, "tilt_azimuth_deg": 40},
    ],
)
def test_the_sun_is_drawn_where_the_lens_model_puts_it(pose):
    optics = replace(SMALL, **pose)
    rows, columns = np.nonzero(Renderer(optics).render(Sky(Weather(0)), NOW_S, SUN).image.min(axis=2) > 245)
    assert (columns.mean(), rows.mean()) == pytest.approx(sun_pixel(optics), abs=0.4)


def test_a_west_wind_carries_clouds_to_the_left_of_a_picture_with_north_at_the_top():
    sky = Sky(Weather(2, (Layer(1000, (10, 0), 0.5, size_m=400, thickness_m=0),)))
    renderer = Renderer(SMALL)
    before, after = (renderer.render(sky, NOW_S + lapse_s, SUN).cloud[78:118, 102:142].copy() for lapse_s in (0, 5))
    shift_px, _ = cv2.phaseCorrelate(before, after, cv2.createHanningWindow((40, 40), cv2.CV_32F))
    assert shift_px == pytest.approx((-66 * 50 / 1000, 0), abs=0.5)


def test_the_irradiance_falls_when_the_picture_shows_cloud_on_the_sun():
    sky, renderer = Sky(Weather.broken(1)), Renderer(SMALL)
    column, row = np.rint(sun_pixel(SMALL)).astype(int)
    times_s = NOW_S + 47 * np.arange(50)
    cloud = np.array([renderer.render(sky, time_s, SUN).cloud[row, column] for time_s in times_s])
    beam, ghi = np.array([(sky.beam(time_s, SUN), sky.ghi(time_s, SUN)) for time_s in times_s]).T
    assert np.abs(1 - cloud - beam).mean() < 0.05
    assert ghi[cloud > 0.98].max() < 0.7 * ghi[cloud < 0.02].min()


def test_clear_sky_is_bluer_than_cloud():
    view = Renderer(SMALL).render(Sky(Weather.broken(1)), NOW_S, SUN)
    redness = view.image[..., 2] / np.maximum(view.image[..., 0], 1)
    assert np.median(redness[view.is_sky & (view.cloud < 0.1)]) < 0.7
    assert np.median(redness[view.cloud > 0.9]) > 0.8


def test_the_corners_are_black_and_are_not_sky():
    view = Renderer(Optics()).render(Sky(Weather.broken(1)), NOW_S, SUN)
    assert view.image[:50, :50].max() < 8
    assert not view.is_sky[:50, :50].any()
    assert view.is_sky[120:520, 120:520].all()


def test_night_is_dark_even_with_automatic_exposure():
    view = Renderer(replace(SMALL, auto_exposure=1)).render(Sky(Weather.broken(1)), NOW_S, Sunlight(110, 0, 0))
    assert view.image.max() < 8


@pytest.mark.parametrize("seed", range(24))
def test_every_random_camera_shows_every_random_sky(seed):
    view = Renderer(Optics.random(seed, 64)).render(Sky(Weather.random(seed)), NOW_S, Sunlight(3.8 * seed, 200, 500))
    assert (view.image.shape, view.image.dtype, view.cloud.dtype) == ((64, 64, 3), np.uint8, np.float32)
    assert 0 <= view.cloud.min() <= view.cloud.max() <= 1
    assert 25 < view.image[view.is_sky].mean() < 250


def test_numpy_numbers_serve_as_well_as_plain_ones():
    def picture(number):
        sky = Sky(Weather(1, (Layer(number(1500), (number(8), number(2)), number(0.5)),), haze=number(0.25)))
        optics = replace(SMALL, north_deg=number(30), radial_px=(number(66), number(-2)), glare=number(2))
        return Renderer(optics).render(sky, number(NOW_S), Sunlight(number(40), number(120), number(800))).image

    assert cv2.absdiff(picture(np.float64), picture(float)).mean() < 0.1
