"""The ground cameras' part of a cycle: from their frames to a map of irradiance and the shadows' motion."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import deepcopy

import cv2
import numpy as np

from edge.config.cameras import Ground
from edge.config.sections import Site
from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.ground.georeference import Georeference, georeference
from edge.nowcast.ground.index_estimator import IndexEstimator
from edge.nowcast.ground.mosaic import Mosaic
from edge.nowcast.ground.rectify import DARKEST, Rectifier
from edge.nowcast.ground.reference_collector import ReferenceCollector
from edge.nowcast.ground.references import RULES, ReferenceLibrary
from edge.nowcast.ground.single_shadows import SingleShadowTracker, TrackedShadow
from edge.nowcast.ground.terrain import Terrain, outline
from edge.nowcast.ground.tracker import Tracker
from edge.nowcast.ground.velocity_filter import VelocityEstimate
from edge.nowcast.ground.view import GroundView, IrradianceMap
from edge.nowcast.kernels.warp import local_mean
from edge.nowcast.learning.state import CompositeLearner, State
from edge.nowcast.problems import Code, Part, Problem
from hal.camera import TOGETHER_S, Frame
from hal.errors import InputError

_SAME_MOMENT_S = 3.0
_WIDEST_HOLE = 0.06  # As a share of the map's width. Holes behind structures are filled up to this size.
_TOLERATED_ERROR = 0.2
_NEEDED_WEATHER = {
    "sunny": "a few minutes without a shadow in view, with the sun near where it is now",
    "shaded": "a few minutes of even overcast",
}
_FRAMES, _MAP = Part("ground frames", "ground"), Part("ground map", "ground")
_ADVICE: dict[str, tuple[Code, str]] = {
    "out of order": ("late", "come too late to be joined with the others; check its link"),
    "wrong size": (
        "resized",
        "have another shape than its frame_px; set the camera as it was, or read the control points again",
    ),
    "frozen": ("frozen", "no longer change; restart the camera, and check that no cache answers for it"),
    "dark": ("dark", "are nearly black; lengthen its exposure"),
}
_EXPOSURE_TOLERANCE = 0.1  # The camera's driver lets a frame's digital gain stray by less.
_COPIED_SHARE = 0.9
_NO_CONTRAST = "the ground looks no darker in shade than in sun; turn off the cameras' automatic exposure"


class GroundObserver(CompositeLearner):
    def __init__(self, settings: Ground, site: Site, masks: Mapping[str, Mask]) -> None:
        self._settings = settings
        self._terrain = Terrain(settings.reach_m, settings.size_px)
        cameras = settings.cameras
        self.rectifiers = {
            each.name: Rectifier(georeference(each, site), self._terrain, masks.get(each.name)) for each in cameras
        }
        if blind := [name for name, rectifier in self.rectifiers.items() if not rectifier.weight.any()]:
            raise InputError(
                f"ground.cameras: {blind[0]!r} sees nothing within {settings.reach_m:g} m of [site]; "
                "check its control points and its mask, or raise ground.reach_m"
            )
        self._areas = {area.name: outline(area, site, self._terrain) for area in settings.areas}
        weights = [each.weight for each in self.rectifiers.values()]
        radii_squared = [each.radius_squared for each in self.rectifiers.values()]
        self.mosaic = Mosaic(weights, radii_squared, [camera.vignetting for camera in cameras])
        exposures = [(each.exposure_us, each.gain) for each in cameras if each.kind == "pi"]
        self._layout = _layout_hash(self._terrain, exposures, [each.georeference for each in self.rectifiers.values()])
        self.library = ReferenceLibrary(self._terrain.size)
        self._estimator = IndexEstimator()
        self._parts = {"mosaic": self.mosaic, "library": self.library}
        self._initial_state = deepcopy(super().get_state())
        self._exposures_us = np.zeros(len(cameras))  # By camera; 0 until a frame reports its exposure.
        self.skipped: Counter[str] = Counter()
        """Frames that could not be used, by reason."""
        self._of_the_frames: list[Problem] = []
        self._of_the_map: list[Problem] = []
        self.restart()

    def restart(self) -> None:
        self._tracker = Tracker(self._terrain)
        self._single_shadows = SingleShadowTracker(self._terrain)
        self._collector = ReferenceCollector()
        self.view: GroundView | None = None
        self._latest: dict[str, Grid] = {}

    def problems(self) -> list[Problem]:
        """What was wrong with one of the latest frames, and why the latest view has no map of irradiance."""
        return self._of_the_frames + self._of_the_map

    def look(
        self, frames: Mapping[str, Frame], sun: Floats, ghi_clear: float, measured: tuple[float, float] | None
    ) -> None:
        """Take in frames. `sun` is its direction, and `measured` the time and the index of the latest reading."""
        time_s = max(frame.time.timestamp() for frame in frames.values())
        self._reset_if_exposure_changed(frames)
        if not (lights := self._rectify_usable_frames(time_s, frames)):
            return
        elapsed_s = time_s - self.view.time_s if self.view else TOGETHER_S
        picture, seen = self.mosaic.join(lights)
        motion = self._tracker.update(time_s, picture, seen)
        brightness = picture * np.float32(1000 / max(ghi_clear, 1))  # Normalised to a clear sky of 1000 W/m².
        if reference := self._collector.watch(time_s, brightness, seen, sun, measured[1] if measured else None):
            self.library.add(reference)

        irradiance = None
        if estimate := self._estimate_index(time_s, brightness, seen, sun):
            index, valid = estimate
            index, known = _fill_holes(index, valid)
            if measured and abs(measured[0] - time_s) <= _SAME_MOMENT_S:
                self._correct_estimator(index, valid, measured[1], elapsed_s)
            irradiance = self._irradiance_map(index, known, motion, elapsed_s)
        self.view = GroundView(time_s, self._terrain, picture, seen, motion, self._areas, irradiance)

    def _correct_estimator(self, index: Grid, valid: Mask, measured_index: float, elapsed_s: float) -> None:
        """Compare the pyranometer with the centre of the map, where it stands."""
        centre = np.s_[(len(index) - 3) // 2 : (len(index) + 4) // 2]
        if valid[centre, centre].all():
            self._estimator.correct(index[centre, centre], measured_index, min(elapsed_s, 60))

    def _irradiance_map(self, index: Grid, known: Mask, motion: VelocityEstimate, elapsed_s: float) -> IrradianceMap:
        shadows: tuple[TrackedShadow, ...] = ()
        if self._settings.tracking == "single":
            shadows = self._single_shadows.update(index, known, self._tracker.differences, motion, elapsed_s)
        quality = math.exp(-((self._estimator.error / _TOLERATED_ERROR) ** 2))
        return IrradianceMap(self._terrain, index, known, motion, quality, shadows)

    def _reset_if_exposure_changed(self, frames: Mapping[str, Frame]) -> None:
        """Drop what was learned with another exposure. One that the unit measures changes until it is locked."""
        for number, name in enumerate(self.rectifiers):
            if not (name in frames and (exposure := frames[name].exposure)):
                continue
            before_us = self._exposures_us[number]
            now_us = exposure.time_us * exposure.digital_gain
            if before_us and not math.isclose(now_us, before_us, rel_tol=_EXPOSURE_TOLERANCE):
                super().set_state(deepcopy(self._initial_state))
                self.restart()
            self._exposures_us[number] = now_us

    def _rectify_usable_frames(self, time_s: float, frames: Mapping[str, Frame]) -> dict[int, Grid]:
        """Return each usable frame as linear light on the map, by camera number, and count the others as skipped."""
        lights = {}
        self._of_the_frames = []
        for number, (name, rectifier) in enumerate(self.rectifiers.items()):
            if not (frame := frames.get(name)):
                continue
            if time_s - frame.time.timestamp() > TOGETHER_S or (self.view and time_s <= self.view.time_s):
                reason = "out of order"
            elif not rectifier.fits(frame.image):
                reason = "wrong size"
            elif (light := rectifier.light(frame.image))[rectifier.weight > 0].mean() < 3 * DARKEST:
                reason = "dark"
            elif name in self._latest and _is_repeat(light, self._latest[name], rectifier.weight > 0):
                reason = "frozen"
            else:
                lights[number] = self._latest[name] = light
                continue
            self.skipped[reason] += 1
            code, advice = _ADVICE[reason]
            self._of_the_frames = [Problem(_FRAMES, code, f"those of {name} {advice}")]
        return lights

    def _estimate_index(self, time_s: float, brightness: Grid, seen: Mask, sun: Floats) -> tuple[Grid, Mask] | None:
        found = {kind: self.library.nearest(kind, time_s, sun) for kind in RULES}
        sunny, shaded = found["sunny"], found["shaded"]
        if not (sunny and shaded):
            waits = ", and for ".join(_NEEDED_WEATHER[kind] for kind in RULES if not found[kind])
            text = f"there is no map of irradiance yet; the unit and its pyranometer wait for {waits}"
            self._of_the_map = [Problem(_MAP, "learning", text)]
            return None
        index, read = self._estimator.read(brightness, seen, sunny, shaded, segment=self._settings.segment)
        has_contrast = read.sum() > 0.2 * seen.sum()
        self._of_the_map = [] if has_contrast else [Problem(_MAP, "blank", _NO_CONTRAST)]
        return (index, read) if has_contrast else None

    def get_state(self) -> State:
        return super().get_state() | {"layout": np.array(self._layout), "exposures_us": self._exposures_us}

    def set_state(self, state: State) -> None:
        """What was learned with another map, other control points or another exposure does not hold."""
        if str(state["layout"]) == self._layout:
            super().set_state(state)
            self._exposures_us[:] = state.get("exposures_us", 0)


def _layout_hash(
    terrain: Terrain, exposures: Sequence[tuple[int | None, float]], georeferences: Sequence[Georeference]
) -> str:
    """Hash all that the references depend on. Positions are rounded, so that the hash is the same in every release."""
    points = [(each.frame_px, np.rint(each.points).astype(int).tolist()) for each in georeferences]
    return hashlib.sha256(json.dumps([round(terrain.reach_m), terrain.size, exposures, points]).encode()).hexdigest()


def _fill_holes(index: Grid, read: Mask) -> tuple[Grid, Mask]:
    """Fill the holes in the index from their surroundings. Returns it with the mask of pixels that are now known."""
    width_px = _WIDEST_HOLE * len(index)
    weight = read.astype(np.float32)
    around = local_mean(index, weight, width_px / 3, float(index[read].mean()))
    brush = np.ones((round(width_px) | 1,) * 2, np.uint8)
    known = cv2.morphologyEx(read.view(np.uint8), cv2.MORPH_CLOSE, brush).view(bool)
    return np.where(read, index, local_mean(index, weight, 1.5, around, least_weight=0.02)), known


def _is_repeat(light: Grid, earlier: Grid, seen: Mask) -> bool:
    """Whether a frame is a copy: identical but for a burnt-in clock. Real frames always differ by noise."""
    return bool((light == earlier)[seen].mean() > _COPIED_SHARE)
