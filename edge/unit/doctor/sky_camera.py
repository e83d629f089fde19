"""Check the sky camera: the size of its frames, their exposure, colour and focus, and that they change."""

import time
from contextlib import closing

import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Image
from edge.nowcast.sky.calibration.overlay import find_text
from edge.nowcast.sky.calibration.sun_detection import find_suns
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.quality import picture_checks as checks
from edge.nowcast.sky.quality.causes import ADVICE
from edge.nowcast.sky.quality.repeats import RepeatDetector
from edge.nowcast.sky.quality.screening import FrameScreening
from edge.nowcast.solar.sun import Sun, posix_s
from edge.unit.devices import open_camera
from hal.camera import Camera
from hal.clock import Clock
from hal.errors import DeviceError

HIGH_SUN_DEG = 15.0
MOST_BURNT = 0.25
RETAKE_WAITS_S = (0.2, 0.8, 2.0, 4.0, 6.0, 7.0)
"""The waits between frames, which are taken until one differs from the first."""

_DIMMEST, _MOST_CAST = 50, 0.25


def check(config: Config, clock: Clock) -> str:
    if not (device := open_camera(config, clock)):
        return "none is configured"
    with closing(device):
        frame = device.capture()
        height, width = frame.image.shape[:2]
        size = f"frames of {width}×{height}" + (f" at {frame.exposure.time_us} µs" if frame.exposure else "")
        if not FrameScreening(config.lens).has_the_right_size(width, height):
            raise DeviceError(f"{size} do not fit [lens]; set camera.width_px as before, or remove [lens]")
        if Sun(config.site).at(posix_s(frame.time)).first_elevation_deg < HIGH_SUN_DEG:
            return f"{size}; the sun is too low to judge the picture"
        finding = picture(frame.image)
        _require_a_new_picture(device, frame.image)
    return f"{size}; {finding}"


def picture(frame: Image) -> str:
    """Check one daytime picture. Exposure and colour are measured at its centre."""
    image = DownscaledFrame.of(frame).image
    small = checks.thumbnail(image)
    text = find_text(image)
    sky = checks.middle(small)
    burnt = (sky.min(axis=1) > checks.BURNT_LEVEL).mean()
    level = np.median(sky.max(axis=1))
    if checks.is_dark(image) or level < _DIMMEST:
        raise DeviceError("the sky is nearly black; take off any cap, or set a longer camera.exposure_us")
    if burnt > MOST_BURNT:
        raise DeviceError(f"{burnt:.0%} of the sky is burnt out; set a shorter camera.exposure_us, or fit a filter")
    blue, _, red = np.median(sky, axis=0)
    if red > (1 + _MOST_CAST) * blue:
        raise DeviceError("the sky is red; lower the first of camera.colour_gains, or raise the second")
    if fault := checks.exposure_fault(small):
        raise DeviceError(ADVICE[fault].text)
    if checks.is_grey(small) or (checks.has_one_colour(small) and len(find_suns(image, text))):
        raise DeviceError(ADVICE["colourless"].text)
    if (sharpness := checks.sharpness(image, text)) is not None and sharpness < checks.BLURRED_BELOW:
        raise DeviceError(ADVICE["blurred"].text)
    focus = "it has no edge to judge the focus by" if sharpness is None else f"its sharpness is {sharpness:.1f}"
    return f"the sky's level is {level:.0f} of 255, {burnt:.0%} is burnt out, and {focus}"


def _require_a_new_picture(device: Camera, first: Image) -> None:
    repeats = RepeatDetector()
    text = find_text(first)
    repeats.is_repeat(0, first, checks.thumbnail(first), text, None)
    for wait_s in RETAKE_WAITS_S:
        time.sleep(wait_s)
        image = device.capture().image
        if not repeats.is_repeat(0, image, checks.thumbnail(image), text, None):
            return
    raise DeviceError(
        f"the camera sent the same picture for {sum(RETAKE_WAITS_S):.0f} s. "
        f"Unless it takes pictures that seldom, {ADVICE['frozen'].text}"
    )
