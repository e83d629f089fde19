from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from hal.clock import SimulatedClock
from hal.simulator import Optics, Renderer, SimulatedCamera, SimulatedPyranometer, Sky, Sunlight, Weather

START = datetime(2026, 6, 21, 12, tzinfo=UTC)
DAY = Sunlight(30, 180, 900)
NIGHT = Sunlight(120, 0, 0)


def readings(weather, sun):
    clocks = (SimulatedClock(START + timedelta(seconds=second), speed=0) for second in range(40))
    return np.array([SimulatedPyranometer(Sky(weather), clock, lambda _: sun).read().ghi for clock in clocks])


def test_the_camera_shows_the_sky_at_the_time_of_its_clock():
    sky, optics = Sky(Weather.broken(1)), Optics.random(1, 64)
    frame = SimulatedCamera(sky, optics, SimulatedClock(START, speed=0), {START: DAY}.get).capture()
    assert frame.time == START
    assert np.array_equal(frame.image, Renderer(optics).render(sky, START.timestamp(), DAY).image)


def test_the_pyranometer_has_slight_noise_that_repeats():
    ghi = readings(Weather(1), DAY)
    assert ghi.mean() == pytest.approx(900, abs=4)
    assert 0.5 < ghi.std() < 5
    assert np.array_equal(ghi, readings(Weather(1), DAY))


def test_the_pyranometer_reads_a_little_below_zero_at_night():
    ghi = readings(Weather.broken(1), NIGHT)
    assert -4 < ghi.min() <= ghi.max() < 0
