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
from hal.camera import Frame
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
    checked = FrameChecks(config)
    with closing(device):
        finding = checked.add(device.capture())
        for wait_s in RETAKE_WAITS_S:
            if not checked.awaits_a_change:
                break
            time.sleep(wait_s)
            finding = checked.add(device.capture())
    return finding


class FrameChecks:
    """Checks one frame after another."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._repeats = RepeatDetector()
        self._changed_s: float | None = None
        self.awaits_a_change = False

    def add(self, frame: Frame) -> str:
        """What the frame shows, or else a `DeviceError`."""
        config = self._config
        image = frame.image
        height, width = image.shape[:2]
        size = f"frames of {width}×{height}" + (f" at {frame.exposure.time_us} µs" if frame.exposure else "")
        if not FrameScreening(config.lens).has_the_right_size(width, height):
            raise DeviceError(f"{size} do not fit [lens]; set camera.width_px as before, or remove [lens]")
        if config.has_site and Sun(config.site).at(posix_s(frame.time)).first_elevation_deg < HIGH_SUN_DEG:
            return f"{size}; the sun is too low to judge the picture"
        is_repeat = self._repeats.is_repeat(0, image, checks.thumbnail(image), find_text(image), None)
        self.awaits_a_change = is_repeat or self._changed_s is None
        if not is_repeat or self._changed_s is None:
            self._changed_s = time.monotonic()
        finding = picture(image)
        if (same_s := time.monotonic() - self._changed_s) >= sum(RETAKE_WAITS_S):
            seldom = "Unless it takes pictures that seldom"
            raise DeviceError(f"the camera sent the same picture for {same_s:.0f} s. {seldom}, {ADVICE['frozen'].text}")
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
