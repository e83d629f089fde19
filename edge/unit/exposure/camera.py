"""A Pi camera that finds its own exposure, once.

Every exposure is chosen for the year's highest sun, so one that is locked in winter does not burn out the summer.
"""

import logging
import math
from dataclasses import replace
from statistics import median
from typing import Protocol

import numpy as np

from edge.config import Config, cameras
from edge.nowcast.solar.sun import Sun, posix_s
from edge.unit.exposure.metering import GROUND, SKY, Metering, meter, share_of_highest_sun
from edge.unit.exposure.stored import LONGEST_US, Choice, StoredExposure
from edge.unit.store.state import StateStore
from hal.camera import SKY_CAMERA, Frame

log = logging.getLogger(__name__)

HIGH_SUN_DEG, HIGH_SHARE_OF_NOON = 40.0, 0.8
"""The sun is high above this elevation, or above this share of the day's greatest."""
LOWEST_LOCK_DEG = 15.0
"""A sky under a lower sun says too little about midsummer's, so the exposure stays provisional."""
SUNNY_S, MIN_FRAMES = 300.0, 3
"""One measurement needs this many seconds, and this many frames, under a high sun."""
TOLERANCE_FACTOR = 1.5
"""A picture that is exposed within this factor of its target can be used, and can be metered accurately."""
FAR_TOO_DARK = 4.0
"""A picture that needs this much more exposure may show neither the sun nor blue sky, and so never be measured."""

_MAX_RETAKES = 5  # Each shortens a white picture at least threefold, so these span the whole range.
_DAY_AROUND_S = np.arange(-43_200.0, 43_200, 600)
TOO_BRIGHT = "the picture is burnt out even at the sensor's shortest exposure; fit a neutral-density filter"


class AdjustableCamera(Protocol):
    def capture(self, exposure_us: int, /) -> Frame:
        """At that exposure, or at the sensor's shortest if that is longer."""

    def close(self) -> None: ...


class MeteredCamera:
    """It starts from the stored exposure, and writes nothing: the service stores `exposure` when that changes."""

    def __init__(self, device: AdjustableCamera, name: str, settings: cameras.Camera, config: Config) -> None:
        self._device = device
        self._sun = Sun(config.site)
        self._latitude = config.site.latitude
        self._target = SKY if name == SKY_CAMERA else GROUND
        self._frames_needed = max(math.ceil(SUNNY_S / config.unit.cycle_s), MIN_FRAMES)
        self._sunny_us: list[float] = []  # The exposure that each frame under a high sun called for.
        self._last: tuple[Frame, Metering] | None = None  # It waits for the reading that was taken with it.
        self._shortest_us = 1  # Until a frame reveals the sensor's shortest exposure.
        self.name = name
        self.stored_as = "exposure" if name == SKY_CAMERA else f"exposure-{name}"
        self.exposure = StoredExposure(settings)
        self.sun_out: bool | None = None
        """Whether the pyranometer was in sun at the last frame, or `None` if that is unclear or there is none."""
        self.sun_is_known = config.has_site
        """Without the site and the time, the exposure follows the scene and is never locked."""
        self.is_too_bright = False
        self._starts_again = False
        StateStore(config.unit.state_dir, {self.stored_as: self.exposure}).read()

    def measure_again(self) -> None:
        """Measure the exposure anew from the next frame on. Any thread may ask."""
        self._starts_again = True

    def capture(self) -> Frame:
        if self._starts_again:
            self._starts_again = False
            self._last = None
            self._choose(Choice(self.exposure.choice.exposure_us))
        last = self._last
        self._last = None
        if last and self._was_sunny(last[1]):
            self._measure(*last)
        choice = self.exposure.choice
        frame = self._take(choice.exposure_us)
        if choice.sensor != _sensor_of(frame):
            return self._search(frame)
        if choice.locked:
            return frame
        metering = meter(frame.image, self._target)
        if metering.burnt_out or self._sky_is_far_too_dark(frame, metering):
            return self._search(frame)
        if metering.factor >= 1:  # Without this margin the fault would come and go with every cloud.
            self.is_too_bright = False
        if self.sun_is_known and self._sun_is_high(frame):
            self._last = frame, metering
        return frame

    def close(self) -> None:
        self._device.close()

    def _take(self, exposure_us: int) -> Frame:
        frame = self._device.capture(exposure_us)
        if frame.exposure and frame.exposure.time_us > exposure_us:
            self._shortest_us = frame.exposure.time_us + 1  # It is rounded down, and less would add digital gain.
        return frame

    def _search(self, frame: Frame) -> Frame:
        """Choose a provisional exposure for the scene as it is now. Returns a frame that was taken with it."""
        exposure_us = self.exposure.choice.exposure_us
        metering = meter(frame.image, self._target)
        for _ in range(_MAX_RETAKES):
            wanted_us = self._clamped_us(self._wanted_us(frame, metering, exposure_us))
            if wanted_us == self._clamped_us(exposure_us) or (
                _is_near(wanted_us, exposure_us) and not metering.burnt_out
            ):
                break
            exposure_us = wanted_us
            frame = self._take(wanted_us)
            metering = meter(frame.image, self._target)
        self._choose(Choice(self._clamped_us(exposure_us), _sensor_of(frame)))
        self.is_too_bright = metering.burnt_out and exposure_us <= self._shortest_us
        return frame

    def _measure(self, frame: Frame, metering: Metering) -> None:
        """Count a sunny frame, and lock the exposure once there are enough.

        A result far from the present exposure rests on poor pictures, so it is tried out and measured again.
        """
        choice = self.exposure.choice
        self._sunny_us.append(self._wanted_us(frame, metering, choice.exposure_us))
        if len(self._sunny_us) < self._frames_needed:
            return
        wanted_us = median(self._sunny_us)
        self._sunny_us = []
        if not _is_near(wanted_us, choice.exposure_us):
            self._choose(replace(choice, exposure_us=self._clamped_us(wanted_us)))
        elif self._elevation_deg(frame) >= LOWEST_LOCK_DEG:
            self._choose(replace(choice, exposure_us=self._clamped_us(wanted_us), locked=True))
            self.is_too_bright = False

    def _was_sunny(self, metering: Metering) -> bool:
        """Whether the sun was out. A sky must agree with the pyranometer, since snow can cover the lens alone."""
        if self._target is GROUND:
            return bool(self.sun_out)
        if self.sun_out is None:
            return metering.shows_sun and metering.shows_blue_sky
        return self.sun_out and (metering.shows_sun or metering.shows_blue_sky)

    def _sky_is_far_too_dark(self, frame: Frame, metering: Metering) -> bool:
        """Whether the sky is as dark as through a new filter. Ground cameras are exempt: overcast is as dark."""
        exposure_us = self.exposure.choice.exposure_us
        too_dark = self._wanted_us(frame, metering, exposure_us) > FAR_TOO_DARK * exposure_us
        return self._target is SKY and too_dark and (not self.sun_is_known or self._sun_is_high(frame))

    def _sun_is_high(self, frame: Frame) -> bool:
        noon_deg = float(self._sun.at(posix_s(frame.time) + _DAY_AROUND_S).elevation_deg.max())
        return self._elevation_deg(frame) >= min(HIGH_SUN_DEG, HIGH_SHARE_OF_NOON * noon_deg)

    def _elevation_deg(self, frame: Frame) -> float:
        return self._sun.at(posix_s(frame.time)).first_elevation_deg

    def _wanted_us(self, frame: Frame, metering: Metering, asked_us: int) -> float:
        share = share_of_highest_sun(self._elevation_deg(frame), self._latitude, self._target)
        return max(asked_us, self._shortest_us) * metering.factor * (share if self.sun_is_known else 1)

    def _clamped_us(self, exposure_us: float) -> int:
        return min(max(round(exposure_us), self._shortest_us), LONGEST_US)

    def _choose(self, choice: Choice) -> None:
        if choice != self.exposure.choice:
            self.exposure.choice = choice
            self._sunny_us = []
            state = "locked at" if choice.locked else "provisionally"
            log.info("%s: the exposure is %s %d µs", f"camera {self.name}".strip(), state, choice.exposure_us)


def _is_near(one_us: float, other_us: float) -> bool:
    return 1 / TOLERANCE_FACTOR <= one_us / other_us <= TOLERANCE_FACTOR


def _sensor_of(frame: Frame) -> str:
    return frame.exposure.sensor if frame.exposure else ""
