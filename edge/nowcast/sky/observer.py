"""The sky camera's part of a cycle: screen a frame, keep the calibration right, and see the sky in it."""

from collections import Counter

from edge.config import Config
from edge.nowcast.arrays import Image, Mask
from edge.nowcast.kernels.warp import averaged_image
from edge.nowcast.learning.state import Learner
from edge.nowcast.sky.calibration.calibrator import Calibrator
from edge.nowcast.sky.cloud_mapper import CloudMapper
from edge.nowcast.sky.cloud_mask.detector import CloudDetector
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.quality.causes import Cause
from edge.nowcast.sky.quality.dirt import DirtDetector
from edge.nowcast.sky.quality.screening import FrameScreening
from edge.nowcast.sky.second_exposure import without_glare
from edge.nowcast.sky.unwrap import Unwrapper
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import Sun
from models.clouds import SIZE, CloudNetwork, Segmentation

OUT_OF_ORDER = "out of order"

DETECT_EVERY_S = 7.5
"""At the default pace clouds are detected in every other frame. In the frame between, the wind moves their map."""

_DUSK_DEG = 10.0  # Under a lower sun, an exposure that is fixed for noon may rightly give dark frames.


class SkyObserver:
    def __init__(self, config: Config, sun: Sun, mask: Mask | None, network: CloudNetwork | None) -> None:
        self._sun = sun
        self._network = network
        self._screen = FrameScreening(config.lens)
        self._detector = CloudDetector(config.clouds.detector)
        self._segmentation: Segmentation | None = None
        self.calibrator = Calibrator(sun, config.lens, mask)
        self.dirt = DirtDetector()
        self.skipped: Counter[str] = Counter()
        """Frames that could not be used, by reason."""
        self.restart()

    def restart(self) -> None:
        self.looked_s = float("-inf")
        """The time of the latest frame, whether it could be used or not."""
        self._detected_s = float("-inf")
        self._mapper: CloudMapper | None = None
        self.view: SkyView | None = None
        self._screen.restart()
        self.calibrator.restart()

    @property
    def learners(self) -> dict[str, Learner]:
        return {"calibration": self.calibrator, "clouds": self._detector, "dirt": self.dirt}

    @property
    def cause(self) -> Cause | None:
        """Why the camera's latest frame could not be used, if that is a fault of the camera."""
        at_dusk = self._screen.cause == "dark" and self._sun.at(self.looked_s).first_elevation_deg < _DUSK_DEG
        return None if at_dusk else self._screen.cause

    def look(self, time_s: float, image: Image, sun_out: bool | None, sun_image: Image | None = None) -> None:
        """Take in a frame. `sun_out` is what the pyranometer says, if plain. `sun_image` is a shorter exposure."""
        if time_s <= self.looked_s:
            self.skipped[OUT_OF_ORDER] += 1
            return
        self.looked_s = time_s
        frame = DownscaledFrame.of(image)
        if reason := self._screen.refusal(time_s, frame, sun_out):
            self.skipped[reason] += 1
            return
        self.dirt.look(time_s, frame.image, sun_out)
        image = self.calibrator.white_level.stretched(frame.image)
        sun = self._sun.at(time_s).direction[0]
        if sun_image is not None and (lens := self.calibrator.lens):
            short = self.calibrator.white_level.stretched(DownscaledFrame.of(sun_image).image)
            image = without_glare(image, short, frame.lens(lens), sun, sun_out)
        mapper = self._mapper if self._mapper and self._mapper.unwrapper.frame_shape == image.shape else None
        if mapper and time_s - self._detected_s < DETECT_EVERY_S:
            self.calibrator.watch(time_s, frame, self._screen.text, self._segmentation, sun_out)
            self.view = mapper.moved_on(time_s, image, sun, sun_out)
            return
        self._segmentation = self._network.read(averaged_image(image, SIZE, SIZE)) if self._network else None
        if not (mapper and mapper.was_moved_on):  # Calibration runs in the frames between detections, if there are any.
            self.calibrator.watch(time_s, frame, self._screen.text, self._segmentation, sun_out)
        if not (lens := self.calibrator.lens):
            self._mapper = None
            return
        lens = frame.lens(lens)
        mask = self.calibrator.mask
        # Another lens moves everything on the plane, so tracking starts afresh. Another mask does not.
        if not (mapper and mapper.unwrapper.lens == lens):
            mapper = self._mapper = CloudMapper(Unwrapper(lens, image.shape, mask), self._detector)
        elif mapper.unwrapper.mask is not mask:
            mapper.unwrapper.hide(mask)
        self._detected_s = time_s
        self.view = mapper.update(time_s, image, self._segmentation, sun, sun_out, is_merged=sun_image is not None)
