import cv2
import numpy as np
import pytest

from benchmarks.accuracy import grid
from edge.nowcast.ground.single_shadows import SingleShadowTracker
from edge.nowcast.ground.terrain import Terrain
from edge.nowcast.ground.tracker import Tracker
from edge.nowcast.ground.velocity_filter import VelocityEstimate
from edge.nowcast.ground.view import IrradianceMap

TERRAIN = Terrain(2000, 128)
ALL = np.ones((128, 128), bool)
GROUND = np.random.default_rng(0).uniform(0.05, 0.5, ALL.shape).astype(np.float32)
KNOWN = 0.1 * np.eye(2)


def shadows(seed, travel_m):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(256, 256)).astype(np.float32), (0, 0), 6)
    x, y = np.moveaxis(TERRAIN.locate(TERRAIN.places_m - travel_m).astype(np.float32), -1, 0)
    return 0.65 + 0.35 * np.tanh(2 * cv2.remap(noise, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP) / noise.std())


def disc(centre_m):
    distance_m = np.hypot(*np.moveaxis(TERRAIN.places_m - centre_m, -1, 0))
    return (0.65 + 0.35 * np.tanh((distance_m - 300) / 60)).astype(np.float32)


@pytest.mark.parametrize("seed", range(6))
def test_the_velocity_is_found_over_any_ground_through_flicker_and_jitter(seed):
    rng, tracker = np.random.default_rng(seed), Tracker(TERRAIN)
    speed, heading = rng.uniform(5, 35), rng.uniform(0, 2 * np.pi)
    velocity = speed * np.array([np.sin(heading), np.cos(heading)])
    for time_s in np.cumsum(rng.uniform(3, 12, 30)):
        light = GROUND * shadows(seed, velocity * time_s) * np.float32(rng.uniform(0.8, 1.2))
        motion = tracker.update(time_s, light, ALL)
    assert motion.is_found
    assert np.hypot(*(motion.velocity - velocity)) < 0.04 * speed


def test_a_wind_that_turns_is_followed_within_minutes():
    tracker = Tracker(TERRAIN)
    for time_s in range(-400, 400, 10):
        motion = tracker.update(time_s, shadows(1, np.array([15, 0] if time_s < 0 else [0, -10]) * time_s), ALL)
    np.testing.assert_allclose(motion.velocity, (0, -10), atol=0.5)


def test_noise_under_a_clear_sky_has_no_velocity():
    rng, tracker = np.random.default_rng(0), Tracker(TERRAIN)
    frames = (GROUND * rng.normal(1, 0.01, ALL.shape).astype(np.float32) for _ in range(40))
    assert not any(tracker.update(5 * step, frame, ALL).is_found for step, frame in enumerate(frames))


def test_an_outlier_is_rejected_until_it_is_all_that_comes():
    motion, speeds = VelocityEstimate(np.array([10.0, 0]), KNOWN), []
    for _ in range(12):
        motion = motion.aged(5).updated(np.array([-20.0, 0]), KNOWN, 5)
        speeds.append(motion.velocity[0])
    assert (speeds[:8], speeds[-1]) == ([10] * 8, -20)


def test_a_map_moves_with_the_wind_and_is_unknown_where_it_comes_from_outside():
    later = IrradianceMap(TERRAIN, disc((0, 0)), ALL, VelocityEstimate(np.array([0, 10.0]), KNOWN)).ahead(
        TERRAIN.places_m, 100
    )
    assert np.isnan(later[97:]).all()
    np.testing.assert_allclose(later[:95], disc((0, 1000))[:95], atol=0.02)


def test_single_shadows_start_with_the_common_velocity_and_find_their_own():
    starts_m, velocities = np.array([(-1500, 900), (-1500, -900)]), np.array([(11.0, 1.0), (8.5, -1.0)])
    tracker, singles, common, tracked = (
        Tracker(TERRAIN),
        SingleShadowTracker(TERRAIN),
        VelocityEstimate(np.array([10.0, 0]), KNOWN),
        [],
    )
    for time_s in range(0, 150, 5):
        index = np.minimum(*map(disc, starts_m + velocities * time_s))
        tracker.update(time_s, index, ALL)
        tracked.append(singles.update(index, ALL, tracker.differences, common, 5))
    assert [each.motion.velocity.tolist() for each in tracked[0]] == [[10, 0]] * 2
    np.testing.assert_allclose(
        sorted(each.motion.velocity.tolist() for each in tracked[-1]), velocities[::-1], atol=0.4
    )
    truth = np.minimum(*map(disc, starts_m + velocities * (time_s + 100)))
    singly, together = (IrradianceMap(TERRAIN, index, ALL, common, shadows=each) for each in (tracked[-1], ()))
    errors = [np.nanmean(abs(each.ahead(TERRAIN.places_m, 100) - truth)) for each in (singly, together)]
    assert errors[0] < errors[1] / 2


def test_real_shadows_over_a_grid_of_pyranometers_are_tracked_and_beat_persistence_downwind(data):
    outcome = grid.track_and_forecast(data / "irradiance" / "melpitz-grid", step_s=10)
    assert outcome.speed_ms == pytest.approx(19.6, rel=0.15)
    assert abs(outcome.toward_deg) < 10
    assert len(outcome.rmse) >= 4
    assert all(rmse < 0.8 * rmse_persistence for _, rmse, rmse_persistence in outcome.rmse.values())
