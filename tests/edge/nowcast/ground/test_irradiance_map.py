"""From the cameras' pictures to the clear-sky index."""

import numpy as np
import pytest

from edge.nowcast.ground.index_estimator import IndexEstimator
from edge.nowcast.ground.mosaic import Mosaic
from edge.nowcast.ground.reference_collector import ReferenceCollector
from edge.nowcast.ground.references import RULES, Reference, ReferenceLibrary
from edge.nowcast.ground.terrain import Terrain
from edge.nowcast.ground.tracker import Tracker
from tests.edge.nowcast.ground.test_tracking import ALL, GROUND, shadows

DAY_S = 86_400
X, Y = np.meshgrid(*[np.linspace(-1, 1, 128, dtype=np.float32)] * 2)


def sun(azimuth_deg, height=0.0):
    direction = np.array([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg)), height])
    return direction / np.linalg.norm(direction)


def reference(kind, index, time_s=0, direction=None, seen=ALL):
    return Reference.of(kind, time_s, sun(180) if direction is None else direction, index, GROUND * index, seen)


def test_cameras_of_unlike_brightness_join_without_a_seam_even_while_one_changes_its_gain():
    weights = [np.clip(side * X + 0.3, 0, 0.3) for side in (-1, 1)]
    radii_squared = [((X + side * 0.5) ** 2 + Y**2) / 2 for side in (1, -1)]
    mosaic, joined, whole = (
        Mosaic(weights, radii_squared, [None, None]),
        Tracker(Terrain(2000, 128)),
        Tracker(Terrain(2000, 128)),
    )
    for time_s in range(0, 200, 10):
        truth, gains = GROUND * shadows(2, np.array([12.0, 3]) * time_s), (1, 0.5 if time_s % 30 else 0.8)
        lights = {n: truth * gains[n] * np.exp(-falloff * radii_squared[n]) for n, falloff in enumerate((0.5, 0.2))}
        picture, seen = mosaic.join(lights)
        velocities = joined.update(time_s, picture, seen).velocity, whole.update(time_s, truth, ALL).velocity
    np.testing.assert_allclose(mosaic.falloff, (0.5, 0.2), atol=0.02)
    assert np.ptp(np.log(picture / truth)) < 0.02
    np.testing.assert_allclose(*velocities, atol=0.02)
    assert not mosaic.join({1: lights[1]})[1][:, :40].any()


@pytest.mark.parametrize(("segment", "veil"), [(False, 0.9), (True, 1.0)])
def test_the_index_lies_between_the_references_whatever_the_ground(segment, veil):
    truth = np.select([X < -0.3, X < 0.3], [0.25, 0.9], 0.6).astype(np.float32)
    sunny, shaded = reference("sunny", 1.0), reference("shaded", 0.4)
    index, read = IndexEstimator().read(GROUND * truth, ALL, sunny, shaded, segment=segment)
    assert read.all()
    np.testing.assert_allclose(index[:, [20, 64, 110]].mean(axis=0), (0.25, veil, 0.6), atol=0.01)


def test_the_pyranometer_trims_the_gain_of_ground_that_rain_has_darkened():
    estimator, references = IndexEstimator(), (reference("sunny", 1.0), reference("shaded", 0.4))
    for _ in range(60):
        index, _ = estimator.read(GROUND * 0.75, ALL, *references, segment=False)
        estimator.correct(index[62:66, 62:66], 1.0, 10)
    assert index.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("index", "shade", "kind"),
    [
        (1.0, lambda _: 1, "sunny"),
        (0.3, lambda _: 0.3, "shaded"),
        (None, lambda _: 1, None),
        (0.7, lambda _: 0.7, None),
        (1.0, lambda time_s: np.where(X > 0.5, shadows(0, np.array([10, 0]) * time_s), 1), None),
    ],
    ids=["clear", "overcast", "no sensor", "a veil", "shadows that miss the sensor"],
)
def test_only_a_period_without_edges_becomes_a_reference(index, shade, kind):
    collector = ReferenceCollector()
    found = [collector.watch(s, GROUND * np.float32(shade(s)), ALL, sun(180), index) for s in range(0, 300, 20)]
    assert [each.kind for each in found if each] == [kind] * bool(kind)


def test_the_library_stays_bounded_through_a_year_and_serves_the_nearest_sun():
    rng, library = np.random.default_rng(0), ReferenceLibrary(128)
    for day in range(365):
        for kind in RULES:
            library.add(reference(kind, 1, day * DAY_S, sun(rng.uniform(60, 300), rng.uniform(0, 2))))
    assert len(library.references) == sum(rule.capacity for rule in RULES.values())
    library.add(latest := reference("sunny", 1, 400 * DAY_S, sun(100)))
    (restored := ReferenceLibrary(128)).set_state(library.get_state())
    assert restored.nearest("sunny", 401 * DAY_S, sun(103)).time_s == latest.time_s
    assert restored.nearest("sunny", 401 * DAY_S, sun(0)) is None


def test_a_reference_taken_while_a_camera_was_down_does_not_displace_a_whole_one():
    library = ReferenceLibrary(128)
    library.add(whole := reference("sunny", 1))
    library.add(reference("sunny", 1, DAY_S, seen=X > 0))
    assert library.nearest("sunny", DAY_S, sun(180)) is whole
