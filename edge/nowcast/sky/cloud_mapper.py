"""From one frame after another to a map of the clouds, seen or hidden, and of their motion."""

from dataclasses import replace

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Image, Mask
from edge.nowcast.kernels.interpolation import interpolated, origins
from edge.nowcast.sky.cloud_mask.change import ChangeDetector
from edge.nowcast.sky.cloud_mask.detector import CloudDetector, DetectorInputs
from edge.nowcast.sky.cloud_mask.ghosts import find_ghosts
from edge.nowcast.sky.filling import filled
from edge.nowcast.sky.motion import MotionTracker
from edge.nowcast.sky.plane import window_within
from edge.nowcast.sky.quality.picture_checks import BURNT_LEVEL
from edge.nowcast.sky.quality.soiling import SoilingDetector
from edge.nowcast.sky.quality.tracker import SOILING_STEP, QualityTracker, cleanness, contradicts, shows_the_sun
from edge.nowcast.sky.unwrap import Unwrapper
from edge.nowcast.sky.view import MAX_GAP_S, SkyView, weighted_mean
from models.clouds import Segmentation

GLARE_DEG = (3.0, 12.0)
"""Within the first angle of the sun no cloud can be detected; within the second, none that is burnt out."""
_MERGED_GLARE_DEG = (1.5, 12.0)

_SENSED_DEG = 2.0  # How far around the sun the pyranometer's reading holds.
_FRINGE_PX = 6  # A mask or a band may be out by this much, so there the network may hide more.
_FIRST_STEP_S = 10.0


class CloudMapper:
    def __init__(self, unwrapper: Unwrapper, detector: CloudDetector) -> None:
        self.unwrapper = unwrapper
        self._plane = unwrapper.plane
        self._detector = detector
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._motion = MotionTracker(self._plane)
        self._changes = ChangeDetector()
        self._soiling = SoilingDetector()
        self._quality = QualityTracker()
        self._last: SkyView | None = None
        self.was_moved_on = False
        """Whether the latest frame went through `moved_on`, and so had no clouds detected in it."""

    def update(
        self,
        time_s: float,
        image: Image,
        segmentation: Segmentation | None,
        sun: Floats,
        sun_out: bool | None,
        *,
        is_merged: bool = False,
    ) -> SkyView:
        """Detect the clouds in a frame. An `image` that `is_merged` with a second exposure shows more near the sun."""
        if self._last and not 0 < time_s - self._last.time_s <= MAX_GAP_S:
            self._start_afresh()
        step_s = time_s - self._last.time_s if self._last else _FIRST_STEP_S
        near_the_sun = self._plane.closeness(sun)
        picture, segmentation, visible = self._unwrapped(image, segmentation, sun)
        seen = _without_glare_and_ghosts(picture, visible, near_the_sun, _MERGED_GLARE_DEG if is_merged else GLARE_DEG)

        soiled = self.unwrapper.grid(self._soiling.soiled(image, step_s), SOILING_STEP)
        clean = cleanness(soiled, visible, self._plane)
        sun_shows = shows_the_sun(picture, visible, near_the_sun) if sun_out else None
        learning_s = step_s * self._quality.add_picture(clean, sun_shows, step_s)

        motion = self._motion.update(time_s, picture, seen)
        change = self._changes.change(time_s, picture, seen)
        inputs = DetectorInputs(self._plane, picture, seen, segmentation, near_the_sun, sun_out, learning_s, change)
        cloud, opacity, known = filled(*self._detector.detect(inputs), seen, self._last, motion, step_s)

        if sun_out is not None:
            contradicted = contradicts(cloud, opacity, seen, near_the_sun, sun_out=sun_out)
            self._quality.add_comparison(contradicted, step_s, sun_out=sun_out)
        sun_is_clear = (
            not sun_out
            and bool(contradicts(cloud, opacity, seen, near_the_sun, sun_out=False))
            and shows_the_sun(picture, visible, near_the_sun) is not False
        )
        quality = self._quality.quality
        self._last = SkyView(
            time_s,
            self._plane,
            cloud,
            opacity,
            known,
            seen,
            motion,
            quality.score,
            picture,
            visible,
            quality.cause,
            defers_slow_work=self.was_moved_on,
            sun_is_clear=sun_is_clear,
        )
        self.was_moved_on = False
        if sun_out is not None:
            self._correct_at_the_sun(self._last, near_the_sun, sun_out, learning_s)
        return self._last

    def moved_on(self, time_s: float, image: Image, sun: Floats, sun_out: bool | None) -> SkyView | None:
        """The last view, with its clouds where the wind has taken them in a few seconds, and with a new picture."""
        if not (last := self._last):
            return None
        x, y = origins(last.motion.field, time_s - last.time_s)
        cloud, opacity, known = interpolated(np.array([last.cloud, last.opacity, last.known]), x, y)
        picture = self.unwrapper.picture(image)
        self.was_moved_on = True
        view = replace(
            last, time_s=time_s, cloud=cloud, opacity=opacity, known=known, picture=picture, defers_slow_work=False
        )
        if sun_out is not None:
            self._correct_at_the_sun(view, self._plane.closeness(sun), sun_out, 0.0)
        return view

    def _unwrapped(
        self, image: Image, segmentation: Segmentation | None, sun: Floats
    ) -> tuple[Grid, Segmentation | None, Mask]:
        """The picture and its segmentation on the sky plane, and where that plane shows sky."""
        picture = self.unwrapper.picture(image)
        visible = self.unwrapper.visible(sun)
        if segmentation is None:
            return picture, None, visible
        inner = cv2.erode(visible.view(np.uint8), None, iterations=_FRINGE_PX).view(bool)
        on_the_plane = self.unwrapper.segmentation(segmentation)
        return picture, on_the_plane, inner | (visible & (on_the_plane.obstacle < 0.5))

    def _correct_at_the_sun(self, view: SkyView, near_the_sun: Grid, sun_out: bool, step_s: float) -> None:
        """Verify the map at the sun and then correct it, by the pyranometer, which sees what the camera cannot."""
        window = window_within(near_the_sun, 5 * _SENSED_DEG)
        cloud = view.cloud[window]
        opacity = view.opacity[window]
        known = view.known[window]
        spot = np.exp(np.maximum((near_the_sun[window] - 1) / np.float32(np.radians(_SENSED_DEG) ** 2), -30))
        if (evidence := float((spot * known).sum())) > 1:
            at_the_sun = weighted_mean(opacity, spot * known)
            self._detector.opacity_estimator.learn_from_the_sensor(
                at_the_sun, sun_out, step_s * evidence / float(spot.sum())
            )
        spot *= ~view.seen[window]
        for grid, truth in ((cloud, not sun_out), (opacity, not sun_out), (known, True)):
            grid += spot * (truth - grid)


def _without_glare_and_ghosts(picture: Grid, visible: Mask, near_the_sun: Grid, glare_deg: tuple[float, float]) -> Mask:
    seen = visible.copy()
    window = window_within(near_the_sun, glare_deg[1] + 2)
    if (closeness := near_the_sun[window]).size:
        always, when_burnt = np.cos(np.radians(glare_deg)).tolist()
        burnt = cv2.dilate((picture[window].min(axis=2) > BURNT_LEVEL - 0.5).view(np.uint8), None).view(bool)
        seen[window] &= ~((closeness > always) | (burnt & (closeness > when_burnt)))
    return seen & ~find_ghosts(picture, seen)
