import cv2
import numpy as np
import pytest

from edge.nowcast.sky.motion import MotionTracker
from edge.nowcast.sky.plane import Plane


@pytest.mark.parametrize("speed_px_s", [0.08, 0.3])
def test_a_pattern_that_stands_still_on_the_lens_does_not_slow_the_wind(speed_px_s):
    rng, tracker = np.random.default_rng(0), MotionTracker(Plane(128))
    clouds, flare = (cv2.GaussianBlur(rng.normal(0, 1, (128, 400)).astype(np.float32), (0, 0), 3) for _ in range(2))
    for time_s in range(0, 500, 10):
        moved = cv2.warpAffine(clouds, np.float32([[1, 0, speed_px_s * time_s - 200], [0, 1, 0]]), (128, 128))
        motion = tracker.update(time_s, np.dstack([120 + 80 * (moved + flare[:, :128])] * 3), np.ones((128, 128), bool))
    assert motion.velocity == pytest.approx([speed_px_s, 0], abs=0.15 * speed_px_s)
