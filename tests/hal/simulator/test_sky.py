from dataclasses import replace

import numpy as np
import pytest

from hal.simulator import Layer, Sky, Sunlight, Weather
from hal.simulator.clouds import Rays

NOW_S = 1_790_000_000.0
SUN = Sunlight(zenith_deg=40, azimuth_deg=160, ghi_clear=800)
CUMULUS = Layer(1500, (9, -4), 0.4)
EAST_M, NORTH_M = np.meshgrid(np.arange(-4000, 4000, 50), np.arange(-4000, 4000, 50))


def sky_of(layer, seed=1):
    return Sky(Weather(seed, (layer,)))


def opacity_above(sky, east_m, north_m, time_s):
    """The share of a vertical beam that the lowest layer stops."""
    up = np.zeros((3, *east_m.shape), np.float32)
    up[2] = 1
    return 1 - np.exp(-sky.clouds[0].trace(Rays(up, up, 0.0, (east_m, north_m)), time_s).depth)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def test_a_seed_gives_the_same_sky_in_whatever_order_it_is_asked():
    times_s = NOW_S + 700 * np.arange(5)
    one, same, other = (Sky(Weather.broken(seed)) for seed in (3, 3, 4))
    forwards = [one.ghi(time_s, SUN) for time_s in times_s]
    assert forwards == [same.ghi(time_s, SUN) for time_s in times_s[::-1]][::-1]
    assert forwards != [other.ghi(time_s, SUN) for time_s in times_s]


@pytest.mark.parametrize("start_s", [0.0, NOW_S])
@pytest.mark.parametrize("lapse_s", [0.5, 120.0])
def test_clouds_move_with_the_wind(start_s, lapse_s):
    sky = sky_of(replace(CUMULUS, lifetime_s=1e9))
    before = opacity_above(sky, EAST_M, NORTH_M, start_s)
    carried = opacity_above(sky, EAST_M + 9 * lapse_s, NORTH_M - 4 * lapse_s, start_s + lapse_s)
    in_place = opacity_above(sky, EAST_M, NORTH_M, start_s + lapse_s)
    assert np.abs(carried - before).mean() < 0.02 * np.abs(in_place - before).mean()


def test_clouds_change_gradually_and_are_gone_after_two_lifetimes():
    sky = sky_of(Layer(1500, (0, 0), 0.4, size_m=800, lifetime_s=600, patchiness=0))
    frames = [opacity_above(sky, EAST_M, NORTH_M, NOW_S + lapse_s) for lapse_s in range(0, 1201, 20)]
    assert min(map(correlation, frames, frames[1:])) > 0.97
    assert abs(correlation(frames[0], frames[-1])) < 0.25


@pytest.mark.parametrize("cover", [0, 0.15, 0.5, 0.85, 1])
def test_cover_is_about_as_asked(cover):
    opacity = opacity_above(sky_of(replace(CUMULUS, cover=cover)), EAST_M * 10, NORTH_M * 10, NOW_S)
    assert (opacity > 0.5).mean() == pytest.approx(cover, abs=0.04)


def test_a_clear_sky_gives_the_clear_sky_irradiance():
    assert Sky(Weather(0)).ghi(NOW_S, SUN) == pytest.approx(800)
    assert Sky(Weather(0)).beam(NOW_S, SUN) == 1


def test_a_thick_overcast_leaves_only_diffuse_light():
    sky = sky_of(replace(CUMULUS, cover=1))
    assert sky.beam(NOW_S, SUN) < 0.001
    assert 40 < sky.ghi(NOW_S, SUN) < 250


def test_thin_cloud_dims_the_beam_more_than_the_total():
    sky = sky_of(Layer(8000, (20, 0), 1, thickness_m=0, optical_depth=0.2))
    assert 0.3 < sky.beam(NOW_S, SUN) < 0.85 < sky.ghi(NOW_S, SUN) / 800 < 1


@pytest.mark.parametrize("seed", range(6))
def test_broken_cloud_alternates_between_shade_and_enhancement(seed):
    sky = Sky(Weather.broken(seed))
    index = np.array([sky.ghi(NOW_S + lapse_s, SUN) for lapse_s in range(0, 1800, 15)]) / 800
    assert np.count_nonzero(np.diff(index > 0.75)) >= 8
    assert index.min() < 0.5
    assert 1.1 < index.max() < 1.5


def test_random_weather_runs_from_clear_to_overcast():
    covers = [max((layer.cover for layer in Weather.random(seed).layers), default=0) for seed in range(100)]
    assert np.histogram(covers, [0, 0.01, 0.3, 0.6, 0.99, 1])[0].min() >= 3


def test_irradiance_changes_from_second_to_second_as_measured_irradiance_does():
    """Under broken cloud on Long Island, RMS steps over 1 s and 15 s are 0.07 and 0.54 of those over a minute."""
    sky = sky_of(replace(CUMULUS, wind_ms=(14, 0), size_m=1200, thickness_m=300, optical_depth=10))
    ghi = np.array([sky.ghi(NOW_S + second, SUN) for second in range(600)])
    one, fifteen, sixty = (np.sqrt(np.mean((ghi[lag:] - ghi[:-lag]) ** 2)) for lag in (1, 15, 60))
    assert one / sixty == pytest.approx(0.07, abs=0.03)
    assert fifteen / sixty == pytest.approx(0.54, abs=0.2)
