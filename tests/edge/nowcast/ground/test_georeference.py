import numpy as np
import pytest

from edge.config.cameras import GroundCamera
from edge.config.sections import Site
from edge.nowcast.ground.georeference import georeference
from edge.nowcast.ground.terrain import Terrain, metres
from hal.errors import InputError
from hal.simulator import GroundOptics

SITE = Site(latitude=37, longitude=-2)
LEVEL = GroundOptics((0, -1000, 300), azimuth_deg=0, dip_deg=40, barrel=0)
SPREAD = [(50, 200), (900, 210), (880, 560), (70, 580), (500, 330), (300, 450), (700, 470), (480, 190)]


def points(pixels, optics=LEVEL):
    places_m = np.column_stack(optics.ground_at(*np.array(pixels, float).reshape(-1, 2).T))
    return [{"px": tuple(px), "m": tuple(m)} for px, m in zip(pixels, places_m.tolist(), strict=True)]


def fitted(given):
    return georeference(GroundCamera(name="mast", frame_px=LEVEL.frame_px, points=given), SITE)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("count", "barrel", "within_px"), [(4, 0, 0.01), (8, 0.15, 2)])
def test_places_between_the_points_are_found_from_any_mast(seed, count, barrel, within_px):
    rng = np.random.default_rng(seed)
    place_m = *rng.uniform(-2000, 2000, 2), rng.uniform(30, 500)
    optics = GroundOptics(place_m, rng.uniform(0, 360), dip_deg=rng.uniform(15, 60), barrel=barrel)
    pixels = rng.uniform((70, 210), (880, 560), (50, 2))
    found = fitted(points(SPREAD[:count], optics)).project(np.column_stack(optics.ground_at(*pixels.T)))
    assert abs(found - pixels).max() < within_px


def test_what_is_behind_the_camera_is_nowhere_in_its_picture():
    assert np.isnan(fitted(points(SPREAD)).project(np.array([0.0, -2500]))).all()


IN_LINE = [(100 + 150 * step, 250 + 60 * step) for step in range(5)]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([], "0 control points; give at least 4"),
        (points(SPREAD[:3]), "3 control points; give at least 4"),
        (points(IN_LINE), "on one line"),
        (points([*IN_LINE, (100, 550)]), "on one line, or all but one"),
        (points(SPREAD[:3] * 2), "on one line"),
        (points([*SPREAD[:3], (70, 900)]), "control point 4 outside its picture"),
        ([each | {"m": each["m"][::-1]} for each in points(SPREAD)], "mirror image"),
        ([*points(SPREAD[:7]), {"px": SPREAD[7], "m": (300.0, -400.0)}], "disagree; check point 8 first"),
    ],
)
def test_points_that_cannot_be_right_are_refused(given, cause):
    with pytest.raises(InputError, match=f"'mast' has .*{cause}"):
        fitted(given)


def test_degrees_become_metres_across_the_date_line_too():
    """At 45° a degree of latitude is 111,132 m long, and one of longitude 78,847 m."""
    found = metres(Site(latitude=45, longitude=179.995), [(45.01, 179.995), (45, -179.995)])
    np.testing.assert_allclose(found, [(0, 1111.3), (788.5, 0)], atol=0.2)


def test_the_map_is_north_up_and_each_pixel_is_located_in_itself():
    terrain = Terrain(500, 50)
    assert terrain.places_m[0, 0].tolist() == [-490, 490]
    np.testing.assert_allclose(terrain.locate(terrain.places_m[7, 31]), (31, 7), atol=1e-4)
