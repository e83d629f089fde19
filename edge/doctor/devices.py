"""Check the cameras and the pyranometer."""

from collections.abc import Callable, Iterable
from contextlib import closing, suppress

import cv2
import numpy as np

from edge.arrays import Image
from edge.config import Config
from edge.devices import open_camera, open_devices, open_modbus, open_pyranometer
from edge.masks import read_ground_masks
from edge.service.doubts import ADVICE, Doubts
from edge.shadow.observer import GroundObserver
from edge.shadow.rectify import Rectifier
from edge.sky.screening import Screen, is_dark
from edge.sky.sun import Sun, posix_s
from hal.clock import Clock
from hal.errors import DeviceError
from hal.pyranometer.profiles import PROFILES, Line
from hal.pyranometer.search import candidates, first_to_answer

_HIGH_SUN_DEG = 15.0
_MOST_BURNT, _DIMMEST, _MOST_CAST = 0.25, 50, 0.25
_DIMMEST_GROUND = 0.01  # Of white, in linear light.


def camera(config: Config, clock: Clock) -> str:
    if not (device := open_camera(config, clock)):
        return "none is configured"
    with closing(device):
        frame = device.capture()
    size = "{1}×{0}".format(*frame.image.shape)
    if Screen(config.lens).fault(frame.image) == "wrong size":
        raise DeviceError(f"frames of {size} do not fit [lens]; set camera.width_px as before, or remove [lens]")
    if Sun(config.site).at(posix_s(frame.time)).elevation_deg[0] < _HIGH_SUN_DEG:
        return f"frames of {size}; the sun is too low to judge the exposure"
    return f"frames of {size}; {exposure(frame.image)}"


def exposure(image: Image) -> str:
    """Judged in the middle of the picture, which is sky through any lens."""
    height, width = image.shape[:2]
    reach = min(height, width) * 3 // 10
    sky = cv2.resize(image[height // 2 - reach :, width // 2 - reach :][: 2 * reach, : 2 * reach], (96, 96)).reshape(
        -1, 3
    )
    burnt, level = (sky.min(axis=1) > 245).mean(), np.median(sky.max(axis=1))
    if is_dark(image) or level < _DIMMEST:
        raise DeviceError("the sky is nearly black; take off any cap, or lengthen camera.exposure_us")
    if burnt > _MOST_BURNT:
        raise DeviceError(f"{burnt:.0%} of the sky is burnt out; shorten camera.exposure_us, or fit a filter")
    blue, _, red = np.median(sky, axis=0)
    if red > (1 + _MOST_CAST) * blue:
        raise DeviceError("the sky is red; lower the first of camera.colour_gains, or raise the second")
    return f"the sky's level is {level:.0f} of 255, and {burnt:.0%} is burnt out"


def ground(config: Config, clock: Clock) -> str:
    if not (config.ground and (cameras := open_devices(config, clock).below)):
        return "none is configured"
    rectifiers, findings = GroundObserver(config.ground, config.site, read_ground_masks(config)).rectifiers, []
    by_day = Sun(config.site).at(posix_s(clock.now())).elevation_deg[0] >= _HIGH_SUN_DEG
    for name, device in cameras.items():
        try:
            with closing(device):
                findings.append(f"{name}: {_of_the_ground(device.capture().image, rectifiers[name], by_day=by_day)}")
        except DeviceError as error:
            raise DeviceError(f"{name}: {error}") from None
    return "; ".join(findings)


def _of_the_ground(image: Image, rectifier: Rectifier, *, by_day: bool) -> str:
    size, seen = "{1}×{0}".format(*image.shape), rectifier.weight > 0
    if not rectifier.fits(image):
        raise DeviceError(f"frames of {size} do not fit frame_px; set the camera as it was, or read the points again")
    light = rectifier.light(image)[seen]
    if by_day and np.median(light) < _DIMMEST_GROUND:
        raise DeviceError("the ground is nearly black; lengthen the exposure")
    if (burnt := (light > 0.9).mean()) > _MOST_BURNT:
        raise DeviceError(f"{burnt:.0%} of the ground is burnt out; shorten the exposure")
    return f"{size}, on {seen.mean():.0%} of the map, control points within {rectifier.survey.miss_px:.1f} px"


def pyranometer(config: Config, clock: Clock) -> str:
    if not (device := open_pyranometer(config, clock)):
        return "none is configured"
    with closing(device):
        reading = device.read()
    if not clock.trusted():
        return f"{reading.ghi:.1f} W/m²"
    sun, time_s = Sun(config.site), posix_s(reading.time)
    found = f"{reading.ghi:.1f} W/m², where a clear sky gives {sun.at(time_s).ghi_clear[0]:.0f}"
    if doubt := Doubts(sun).about(time_s, reading.ghi):
        raise DeviceError(f"{found}: {ADVICE[doubt]}")
    if reading.ghi < 1 and sun.at(time_s).elevation_deg[0] > _HIGH_SUN_DEG:
        raise DeviceError(f"{found}; take off any cap, and check the profile and [site]")
    return found


def search(config: Config, clock: Clock, shown: Callable[[list[Line]], Iterable[Line]]) -> str:
    """What to write in the configuration, for a pyranometer that failed its check."""
    settings = config.pyranometer
    sensor = open_modbus(settings, clock)
    if not (line := first_to_answer(settings.port, sensor.profile, shown(candidates(sensor.line)))):
        return "nothing answers to any usual setting or id; check the power, and swap the A and B wires"
    readings = []
    for name in dict.fromkeys([settings.profile, *PROFILES]):
        custom = settings.custom if name == "custom" else None
        trial = settings.model_copy(update=vars(line) | {"profile": name, "custom": custom, "local_echo": True})
        with closing(open_modbus(trial, clock)) as sensor, suppress(DeviceError):
            readings.append(f"{sensor.read().ghi:.1f} W/m² as {name}")
    keys = f'baudrate = {line.baudrate}, parity = "{line.parity}", stopbits = {line.stopbits}, unit_id = {line.unit_id}'
    return f"a sensor answers to {keys}; it reads {', '.join(readings) or 'with no known profile'}"
