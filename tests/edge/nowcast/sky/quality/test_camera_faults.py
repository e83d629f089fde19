"""A camera that cannot see is named and left out, and one that can is not."""

from functools import cache, partial

import cv2
import numpy as np
import pytest

from benchmarks.accuracy.effects import READABLE, each_frame, with_clock, with_gains
from edge.outputs.messages import forecast_message
from hal.camera import SKY_CAMERA, Frame
from tests.edge.outputs.contract import conforms
from tests.skies import CLEAR, Roof, cumulus

STEP_S, SOUND_FRAMES = 30, 6


@cache
def sky(weather="cumulus"):
    roof = Roof({"cumulus": cumulus(), "clear": CLEAR, "overcast": cumulus(cover=1)}[weather], skyline_deg=15)
    return roof, [roof.at(STEP_S * number) for number in range(60 if weather == "cumulus" else 20)]


def forecasts(images, weather="cumulus"):
    roof, moments = sky(weather)
    pipeline = roof.pipeline("sector")
    return [
        pipeline.step(time, {SKY_CAMERA: Frame(time, np.ascontiguousarray(image))}, reading).forecast
        for (time, _, reading), image in zip(moments, images, strict=False)
    ]


def pictures(count, weather="cumulus"):
    return [frame.image for _, frame, _ in sky(weather)[1][:count]]


def grey(image):
    return cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


def with_noise(image, number):
    return np.clip(image + np.random.default_rng(number).normal(0, 1.5, image.shape), 0, 255).astype(np.uint8)


FAULTS = {
    "frozen": ("frozen", lambda images: [images[0]] * len(images)),
    "frozen under a clock": ("frozen", lambda images: [with_clock(images[0], n) for n in range(len(images))]),
    "frozen under noise": ("frozen", lambda images: [with_noise(images[0], n) for n in range(len(images))]),
    "a loop of two": ("frozen", lambda images: images[:2] * (len(images) // 2)),
    "grey": ("colourless", each_frame(grey)),
    "sepia": ("colourless", each_frame(lambda image: with_gains(grey(image), 0.6, 0.8, 1))),
    "no red": ("clipped", each_frame(partial(with_gains, blue=1, green=1, red=0))),
    "no green": ("clipped", each_frame(partial(with_gains, blue=1, green=0, red=1))),
    "blue burnt out": ("clipped", each_frame(partial(with_gains, blue=30, green=1, red=1))),
    "burnt out": ("overexposed", each_frame(partial(with_gains, blue=60, green=60, red=60))),
    "out of focus": ("blurred", each_frame(lambda image: cv2.GaussianBlur(image, (0, 0), 5))),
    "capped": ("dark", each_frame(lambda image: image // 32)),
    "one flat colour": ("blank", each_frame(lambda image: np.full_like(image, 128))),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_within_five_minutes_and_the_camera_returns_once_it_is_mended(name):
    (cause, spoil), images = FAULTS[name], pictures(SOUND_FRAMES + 16)
    faulty = slice(SOUND_FRAMES, SOUND_FRAMES + 12)
    images[faulty] = spoil(images[faulty])
    issued = forecasts(images)
    named = issued[SOUND_FRAMES + 300 // STEP_S]
    assert (named.mode, named.image.flag, named.image.cause) == ("sensor", "blind", cause)
    assert conforms("forecast", forecast_message("roof", named, 5))
    for sound in (issued[SOUND_FRAMES - 1], issued[-1]):
        assert (sound.mode, sound.image.flag, sound.image.cause) == ("camera+sensor", "good", None)


@pytest.mark.parametrize("weather", ["cumulus", "clear", "overcast"])
@pytest.mark.parametrize("effect", [None, *READABLE])
def test_a_camera_that_can_still_see_raises_no_fault(weather, effect):
    images = pictures(14, weather)
    issued = forecasts(READABLE[effect](images) if effect else images, weather)
    assert {(forecast.mode, forecast.image.cause) for forecast in issued} == {("camera+sensor", None)}


def test_a_camera_that_takes_a_picture_every_two_minutes_is_not_frozen_and_its_repeats_are_not_new_frames():
    roof, moments = sky()
    pipeline, causes = roof.pipeline("sector"), set()
    for number, (time, _, reading) in enumerate(moments[:16]):
        image = pipeline.step(
            time, {SKY_CAMERA: Frame(time, moments[number // 4 * 4][1].image)}, reading
        ).forecast.image
        causes.add(image and image.cause)
    assert causes == {None}
    assert pipeline._cameras.sky.skipped == {"repeated": 12}
    assert pipeline._cameras.sky.view.time_s == moments[12][0].timestamp()


def test_a_camera_that_shows_another_sky_than_the_pyranometers_loses_its_weight():
    """Every picture is sound in itself: a recorder plays back a cloudless day."""
    roof, cloudless = sky()[0], Roof(CLEAR, skyline_deg=15)
    pipeline = roof.pipeline("sector")
    for time, _, reading in sky()[1]:
        last = pipeline.step(time, {SKY_CAMERA: Frame(time, cloudless.truth(time).image)}, reading).forecast
    assert (last.mode, last.image.flag, last.image.cause) == ("sensor", "blind", "disagrees")


def test_a_camera_that_shows_the_pyranometers_sky_keeps_its_weight():
    assert min(forecast.image.score for forecast in forecasts(pictures(60))) > 0.9
