"""Keep a running unit's lens and mask right: find them, refine them, and notice when the camera is moved."""

import math
from collections import deque

import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.learning.state import State
from edge.nowcast.sky.calibration.horizon_circle import find_circle
from edge.nowcast.sky.calibration.lens_fit import Fit, Prior, fit_lens
from edge.nowcast.sky.calibration.overlay import Overlay
from edge.nowcast.sky.calibration.shadow_band import cross_section, with_band
from edge.nowcast.sky.calibration.sky_mask import SkyMaskLearner
from edge.nowcast.sky.calibration.sun_detection import SunFinder
from edge.nowcast.sky.calibration.sun_track import Track
from edge.nowcast.sky.calibration.verification import is_plausible, predicts_later_sightings, share_predicted, shows
from edge.nowcast.sky.calibration.white_level import WhiteLevel
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.lens import misses_deg, project
from edge.nowcast.solar.sun import Sun, direction
from models.clouds import Segmentation

LOOK_EVERY_S = 28.0
_CHECK_EVERY_S = 110.0  # Where lens and mask are configured there is nothing to learn, until the sun goes astray.
_REVIEW_S = (240.0, 6 * 3600.0)
"""A fit takes a Pi a second or two, so it is repeated ever more rarely as the sightings grow older."""
_MOST_SIGHTINGS = 1500
_ASTRAY_DEG, _CONFIGURED_ASTRAY_DEG = 2.0, 5.0  # A configured lens may be a rough one, and is overruled unwillingly.
_ASTRAY_S = 840.0
"""How long the sun must be seen in the wrong place before the camera counts as moved."""
_SETTLED_ARC_DEG = 60  # With this much new track, what was known before a move is no longer needed.
_WORTH_CHANGING_DEG = 0.3
_BAND_FRAMES = 4
_RESTORED_SHARE = 0.7  # Of the latest frames with a bright spot. If the configured lens predicts these, it is right.


class Calibrator:
    """`lens` and `mask` are the best known. Configured ones stand until the sun shows that the camera has moved."""

    def __init__(self, sun: Sun, lens: Lens | None, mask: Mask | None) -> None:
        self._sun = sun
        self._configured = lens
        self._configured_mask = mask
        self.white_level = WhiteLevel()
        self._looked_s = self._fitted_s = self._reviewed_s = -math.inf
        self._is_lost = False
        self._sections: deque[Floats] = deque(maxlen=_BAND_FRAMES)
        self._start_afresh((0, 0))

    def _start_afresh(self, frame_px: tuple[int, int]) -> None:
        self._frame_px = frame_px
        self.lens = self._configured
        self.mask = self._configured_mask
        self._before: Lens | None = None
        self._sky_mask = SkyMaskLearner()
        self._overlay = Overlay()
        self._finder = SunFinder()
        self.restart()

    def restart(self) -> None:
        """Forget the sightings, since the clock was set back. The lens may still be right."""
        self._sightings: Floats = np.empty((0, 3))  # Time, x and y.

    @property
    def overruled(self) -> bool:
        return self._configured is not None and self.lens != self._configured

    @property
    def _is_learning(self) -> bool:
        return self._configured is None or self._configured_mask is None or self.overruled or self._is_lost

    def watch(
        self, time_s: float, frame: DownscaledFrame, text: Mask, segmentation: Segmentation | None, sun_out: bool | None
    ) -> None:
        """Learn from a frame. `text` is where lettering was last found, and `sun_out` what the pyranometer says."""
        if frame.frame_px != self._frame_px:
            self._start_afresh(frame.frame_px)
        elif 0 <= time_s - self._looked_s < (LOOK_EVERY_S if self._is_learning else _CHECK_EVERY_S):
            return
        self._looked_s = time_s
        self._overlay.add(text)
        is_wanted = self._is_learning or sun_out is not False
        suns = self._finder.find(time_s, frame.image, text) if is_wanted else np.empty((0, 3))
        if self._is_learning:
            self._sky_mask.add(frame.image, segmentation, suns)
        if sun_out is not False:
            self._keep(np.column_stack([np.full(len(suns), time_s), frame.in_the_frame(suns[:, :2])]))
        if sun_out:
            self._measure_white(time_s, frame, suns[:, :2])
        if not 0 <= time_s - self._reviewed_s < _REVIEW_S[0]:
            self._reviewed_s = time_s
            self._review_lens(time_s)
            self._review_band(time_s, frame)
            self._review_mask()

    def _keep(self, sightings: Floats) -> None:
        """Add sightings. Old ones are thinned, not dropped: other seasons cover other parts of the lens."""
        kept = np.concatenate([self._sightings, sightings])
        half = _MOST_SIGHTINGS // 2
        self._sightings = np.concatenate([kept[:half:2], kept[half:]]) if len(kept) > _MOST_SIGHTINGS else kept

    def _measure_white(self, time_s: float, frame: DownscaledFrame, spots_px: Floats) -> None:
        if self.lens and len(spots_px):
            apart_deg = misses_deg(frame.lens(self.lens), self._sun.at(time_s).direction, spots_px)
            if apart_deg.min() < _CONFIGURED_ASTRAY_DEG:
                self.white_level.add(frame.image, spots_px[apart_deg.argmin()])

    def _review_lens(self, time_s: float) -> None:
        if not len(self._sightings) or self._sightings[-1, 0] <= self._fitted_s <= time_s:
            return
        track = Track(self._sightings[:, 0], self._sightings[:, 1:], self._frame_px).without_fixed_spots()
        if not track.frames:
            return
        if self.overruled and self._configured_is_right(track):
            self.lens = self._configured
            self._before = None
        astray = self._astray(track)
        lost = bool(astray.sum() > 3 and np.ptp(track.time_s[astray]) >= _ASTRAY_S)
        self._is_lost = lost
        wait_s = np.clip(0.2 * (time_s - track.time_s[0]), *_REVIEW_S) if self.lens and not lost else 0
        own = self._configured is None or self.overruled
        if not (own or lost) or 0 <= time_s - self._fitted_s < wait_s:
            return
        self._fitted_s = time_s
        fit = self._fit(track, self._before) if own else None
        if fit and fit.convincing and not (lost and fit.agrees[astray].mean() < 0.3):
            if fit.arc_deg >= _SETTLED_ARC_DEG:
                self._before = None
            if self._is_worth_changing_to(fit, track) and self._is_verified(fit, track, self._before):
                self.lens = fit.lens.keeping(self._configured)
        elif lost and (fit := self._fit_after_a_move(track[astray])):
            self._sightings = self._sightings[self._sightings[:, 0] >= track.time_s[astray][0]]
            self._sky_mask = SkyMaskLearner()
            self._before = self.lens
            self.lens = fit.lens.keeping(self._configured)

    def _review_mask(self) -> None:
        own = self._configured_mask is None or self.overruled
        self.mask = self._overlay.hidden_from(self._sky_mask.sky() if own else self._configured_mask)

    def _review_band(self, time_s: float, frame: DownscaledFrame) -> None:
        """Look for a shadow band. One frame may have a dark cloud toward the sun, so it takes a few."""
        if self.lens and self.lens != self._configured:
            sun = self._sun.at(time_s).direction[0]
            self._sections.append(cross_section(frame.lens(self.lens), frame.image, sun))
            if len(self._sections) >= _BAND_FRAMES:
                self.lens = with_band(self.lens, np.max(self._sections, axis=0))

    def _configured_is_right(self, track: Track) -> bool:
        """Whether the configured lens predicts the latest sightings: the camera was put back, or never moved."""
        latest = track[track.time_s >= track.time_s[-1] - 2 * _ASTRAY_S]
        if not self._configured or np.ptp(latest.time_s) < _ASTRAY_S:
            return False
        sun = self._sun.at(latest.time_s).direction
        return share_predicted(self._configured, latest, sun, _ASTRAY_DEG) >= _RESTORED_SHARE

    def _astray(self, track: Track) -> Mask:
        """The sightings since the sun was last seen twice running where the lens expects it.

        While the sun should be outside the frame, the brightest spot is likely its reflection, and does not count.
        """
        if self.lens is None:
            return np.zeros(len(track.time_s), bool)
        limit_deg = _CONFIGURED_ASTRAY_DEG if self.lens == self._configured else _ASTRAY_DEG
        sun = self._sun.at(track.time_s).direction
        times_s = np.unique(track.time_s)
        hit = np.isin(times_s, track.time_s[misses_deg(self.lens, sun, track.pixel) < limit_deg])
        since = track.time_s > times_s[1:][hit[1:] & hit[:-1]].max(initial=-np.inf)
        return since & shows(self.lens, sun, self._frame_px)

    def _fit_after_a_move(self, track: Track) -> Fit | None:
        """Fit the same lens turned, or failing that another lens. Clutter must pass for neither."""
        for before in (self.lens, None):
            if not (fit := self._fit(track, before)) or track[fit.agrees].frames <= 0.6 * track.frames:
                continue
            long_enough = fit.convincing or (before and fit.arc_deg >= 4 and fit.residual_deg < 0.4)
            if long_enough and self._is_verified(fit, track, before):
                return fit
        return None

    def _fit(self, track: Track, before: Lens | None) -> Fit | None:
        return fit_lens(track, self._sun.at(track.time_s).direction, self._prior(before))

    def _prior(self, before: Lens | None) -> Prior:
        sky = self._sky_mask.sky()
        return Prior(None if sky is None else find_circle(sky, self._frame_px), before=before)

    def _is_verified(self, fit: Fit, track: Track, before: Lens | None) -> bool:
        sun = self._sun.at(track.time_s).direction
        return is_plausible(fit, track, sun) and predicts_later_sightings(fit, track, sun, self._prior(before))

    def _is_worth_changing_to(self, fit: Fit, track: Track) -> bool:
        """Whether the fit is better at the latest sightings, or as good and different. A change restarts tracking."""
        if self.lens is None:
            return True
        latest = track[fit.agrees & (track.time_s >= track.time_s[fit.agrees][-1] - _ASTRAY_S)]
        sun = self._sun.at(latest.time_s).direction
        old, new = (np.median(misses_deg(lens, sun, latest.pixel)) for lens in (self.lens, fit.lens))
        gain_deg = float(old - new)
        return gain_deg > _WORTH_CHANGING_DEG or (gain_deg > -_WORTH_CHANGING_DEG and _differ(self.lens, fit.lens))

    def get_state(self) -> State:
        lenses = {"lens": self.lens, "before": self._before, "configured": self._configured}
        return {
            "frame_px": np.array(self._frame_px),
            "sightings": self._sightings,
            "scenery_weight": self._sky_mask.weight,
            "scenery_means": self._sky_mask.means.astype(np.float16),
            **self.white_level.get_state(),
        } | {name: np.array(_text(lens)) for name, lens in lenses.items()}

    def set_state(self, state: State) -> None:
        """What was learned under another `[lens]` is let go: whoever changed it knows better."""
        if str(state["configured"]) != _text(self._configured):
            return
        self.white_level.set_state(state)
        self._frame_px = (int(state["frame_px"][0]), int(state["frame_px"][1]))
        self._sightings = state["sightings"].reshape(-1, 3)
        self._sky_mask.weight[:], self._sky_mask.means[:] = state["scenery_weight"], state["scenery_means"]
        lens = _parsed(str(state["lens"]))
        self._before = _parsed(str(state["before"]))
        self.lens = self._configured if _text(lens) == _text(self._configured) else lens


def _text(lens: Lens | None) -> str:
    return lens.model_dump_json(exclude={"mask"}) if lens else ""


def _parsed(text: str) -> Lens | None:
    return Lens.model_validate_json(text) if text else None


def _differ(one: Lens, other: Lens) -> bool:
    """Whether they disagree by a degree or more about some of the sky."""
    around = direction(60, np.arange(0.0, 360, 45))
    return bool(misses_deg(one, around, project(other, around)).max() > 1)
