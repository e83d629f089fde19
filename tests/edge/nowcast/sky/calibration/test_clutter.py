"""Text, logos, lamps and reflections are not the sun, and the sun need not be white."""

from functools import cache, partial

import cv2
import numpy as np
import pytest

from benchmarks.accuracy.effects import READABLE, each_frame, with_clock, with_gains
from edge.nowcast.sky.calibration.overlay import find_text
from edge.nowcast.sky.calibration.white_level import WhiteLevel
from edge.offline.calibrate import calibrate
from hal.camera import SKY_CAMERA, Frame
from hal.errors import InputError
from tests.skies import Roof, cumulus

TIMES_S = range(0, 9000, 180)


@cache
def morning(cover=0.15):
    roof = Roof(cumulus(cover), north_deg=40)
    return roof, [roof.at(time_s) for time_s in TIMES_S]


def through(effect, cover=0.15):
    frames = [frame for _, frame, _ in morning(cover)[1]]
    images = effect(frame.image for frame in frames)
    return [Frame(frame.time, image) for frame, image in zip(frames, images, strict=True)]


def with_lamp(image):
    glow = 900 * np.exp(-(np.hypot(*(np.indices(image.shape[:2]) - np.reshape([70, 190], (2, 1, 1)))) ** 2) / 40)
    return np.minimum(image + glow[..., None], 255).astype(np.uint8)


def dim_with_logo(image):
    return cv2.circle(cv2.convertScaleAbs(image, alpha=0.6), (22, 22), 9, (255, 255, 255), -1)


CLUTTER = READABLE | {
    "a lamp": each_frame(with_lamp),
    "a round logo that outshines the sun": each_frame(dim_with_logo),
    "a magenta sun": each_frame(partial(with_gains, blue=0.9, green=0.4, red=1)),
}


@pytest.mark.parametrize("name", CLUTTER)
def test_the_suns_track_is_found_whatever_else_is_bright(name):
    roof, _ = morning()
    assert roof.miss_deg(calibrate(through(CLUTTER[name]), roof.sun, None, tilt=None).fit.lens, TIMES_S) < 0.5


@pytest.mark.parametrize("name", ["dim-with-clock", "a lamp", "a round logo that outshines the sun"])
def test_with_no_sun_clutter_neither_gives_a_lens_nor_is_blamed_on_the_time_zone(name):
    with pytest.raises(InputError, match="minutes of plain sun are needed") as refusal:
        calibrate(through(CLUTTER[name], cover=1), morning()[0].sun, None, tilt=None)
    assert "zone" not in str(refusal.value)


@pytest.mark.parametrize("name", ["dim-with-clock", "a lamp", "a round logo that outshines the sun"])
def test_a_running_unit_keeps_a_right_lens_among_clutter(name):
    roof, moments = morning()
    pipeline = roof.pipeline("sector")
    for (time, _, reading), frame in zip(moments[:25], through(CLUTTER[name]), strict=False):
        pipeline.step(time, {SKY_CAMERA: frame}, reading)
        assert not pipeline._cameras.sky.calibrator.overruled


def test_a_frozen_recording_is_refused_as_frozen():
    roof, moments = morning()
    frames = [Frame(time, with_clock(moments[0][1].image, n)) for n, (time, _, _) in enumerate(moments)]
    with pytest.raises(InputError, match="frozen"):
        calibrate(frames, roof.sun, None, tilt=None)


@pytest.mark.parametrize("ink", [(255, 255, 255), (0, 0, 0), (0, 255, 255)], ids=["white", "black", "yellow"])
def test_text_over_the_sky_is_found_and_cloud_is_not(ink):
    sky = cv2.resize(Roof(cumulus()).at(0)[1].image, (480, 480))
    assert not find_text(sky).any()
    text = find_text(cv2.putText(sky, "ROOF CAMERA 12:04:55", (130, 130), cv2.FONT_HERSHEY_SIMPLEX, 0.55, ink, 2))
    assert text[120:130, 140:310].mean() > 0.9
    assert text.mean() < 0.05


def test_a_configured_lens_gets_the_clock_masked():
    roof, moments = morning()
    pipeline = roof.pipeline("sector")
    for (time, _, reading), frame in zip(moments[:4], through(READABLE["dim-with-clock"]), strict=False):
        pipeline.step(time, {SKY_CAMERA: frame}, reading)
    sky = cv2.resize(pipeline._cameras.sky.calibrator.mask.astype(np.uint8), (256, 256))
    assert not sky[:10, 130:].any()
    assert sky[80:180, 80:180].all()


def test_frames_are_stretched_so_that_the_sun_is_white_and_the_level_outlasts_a_restart():
    image, learned, restarted = np.full((9, 9, 3), (160, 200, 120), np.uint8), WhiteLevel(), WhiteLevel()
    learned.add(image, np.array([4.0, 4.0]))
    restarted.set_state(learned.get_state())
    assert restarted.stretched(image).min() == 255
    assert restarted.stretched(image // 2)[0, 0] == pytest.approx(127.5, abs=0.5)
