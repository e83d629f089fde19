"""The cameras' part of a cycle: the one that looks at the sky, and those that look at the ground."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from edge.config import Config
from edge.config.sections import Lens
from edge.nowcast.arrays import Mask
from edge.nowcast.ground.observer import GroundObserver
from edge.nowcast.ground.view import GroundView
from edge.nowcast.learning.state import Learner
from edge.nowcast.problems import Part, Problem
from edge.nowcast.sensors import Sensors
from edge.nowcast.sky.observer import SkyObserver
from edge.nowcast.sky.quality.causes import ADVICE
from edge.nowcast.sky.quality.tracker import BLIND_BELOW, ImageQuality
from edge.nowcast.sky.view import MAX_GAP_S, SkyView
from edge.nowcast.solar.sun import Sun, posix_s
from hal.camera import SKY_CAMERA, Frames
from models.clouds import CloudNetwork

AnyView = TypeVar("AnyView", SkyView, GroundView)

VIEW_LIFE_S = 30.0
"""How long the last frame stands in for a missing one."""

_LENS = Part("lens", "camera")
_DIRTY = Problem(Part("dome", "camera"), "soiled", "the dome is dirty; clean it with water and a soft cloth")
_THROUGH_DIRT = ImageQuality(0.7, "soiled")
_UNCALIBRATED = Problem(_LENS, "learning", "not calibrated yet; that takes about half an hour of sun")
_OVERRULED = Problem(
    _LENS,
    "misaligned",
    "the sun is not where [lens] puts it, so the unit has fitted its own; remove [lens], or calibrate again",
)


@dataclass(frozen=True)
class CameraState:
    """The views of the `sky` and the `ground` are given while they are fresh. Skipped frames are counted by reason."""

    sky: SkyView | None
    ground: GroundView | None
    image: ImageQuality | None
    lens: Lens | None
    skipped_frames: Counter[str]


class Cameras:
    def __init__(
        self,
        config: Config,
        sun: Sun,
        network: CloudNetwork | None,
        mask: Mask | None,
        ground_masks: Mapping[str, Mask],
    ) -> None:
        self.sky = SkyObserver(config, sun, mask, network)
        self.ground = GroundObserver(config.ground_view, config.site, ground_masks) if config.ground_view else None

    @property
    def learners(self) -> dict[str, Learner]:
        return self.sky.learners | ({"ground": self.ground} if self.ground else {})

    def restart(self) -> None:
        self.sky.restart()
        if self.ground:
            self.ground.restart()

    def look(self, time: datetime, frames: Frames, sensors: Sensors) -> None:
        """Take in the frames that were taken by that `time`, and compare them with what the `sensors` measure."""
        taken = {name: frame for name, frame in frames.items() if frame.time <= time}
        if frame := taken.pop(SKY_CAMERA, None):
            frame_s = posix_s(frame.time)
            self.sky.look(frame_s, frame.image, sensors.sun_out(frame_s), frame.sun_image)
        if self.ground and taken:
            time_s = posix_s(time)
            sun = sensors.clear_sky(time_s)
            measured = sensors.observer.latest(time_s) if sensors.recent(time_s) else None
            self.ground.look(taken, sun.direction[0], float(sun.ghi_clear[0]), measured)

    def usable_view(self, time_s: float, *, has_a_sensor: bool) -> SkyView | None:
        """The latest view of the sky, if it is fresh and can be trusted.

        Without a sensor a blank view is refused, since it looks like a clear sky. With one, it soon loses its quality.
        """
        view = _if_fresh(self.sky.view, time_s)
        if view is None or view.quality < BLIND_BELOW:
            return None
        return view if has_a_sensor or not view.is_blank else None

    def state(self, time_s: float) -> CameraState:
        view = _if_fresh(self.sky.view, time_s)
        ground = _if_fresh(self.ground.view, time_s) if self.ground else None
        skipped = self.sky.skipped + self.ground.skipped if self.ground else self.sky.skipped.copy()
        return CameraState(view, ground, self._image_quality(view, time_s), self.sky.calibrator.lens, skipped)

    def problems(self, image: ImageQuality | None) -> list[Problem]:
        """A dome that degrades the `image` is no problem unless it is dirty, since every shower does that."""
        problems = self.ground.problems() if self.ground else []
        if self.sky.dirt.is_dirty:
            problems.append(_DIRTY)
        if image and image.cause and (image.flag == "blind" or image.cause not in ("soiled", "sunless")):
            problems.append(ADVICE[image.cause])
        if self.sky.calibrator.overruled:
            problems.append(_OVERRULED)
        elif self.sky.calibrator.lens is None and self.sky.looked_s > 0:
            problems.append(_UNCALIBRATED)
        return problems

    def _image_quality(self, view: SkyView | None, time_s: float) -> ImageQuality | None:
        """That of the fresh view. Without one, a camera whose frames are refused for a fault is blind."""
        if view and self.sky.dirt.is_dirty and view.quality > _THROUGH_DIRT.score:
            return _THROUGH_DIRT
        if view:
            return ImageQuality(view.quality, view.cause)
        cause = self.sky.cause
        return ImageQuality(0.0, cause) if cause and time_s - self.sky.looked_s <= MAX_GAP_S else None


def _if_fresh(view: AnyView | None, time_s: float) -> AnyView | None:
    return view if view and 0 <= time_s - view.time_s <= VIEW_LIFE_S else None
