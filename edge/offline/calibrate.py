"""Calibrate a camera from a whole recording, or say what stands in the way."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from edge.nowcast.arrays import Floats, Image, Mask
from edge.nowcast.sky.calibration.horizon_circle import find_circle
from edge.nowcast.sky.calibration.lens_fit import LEAST_ARC_DEG, LEVEL_DEG, Fit, Prior, fit_lens
from edge.nowcast.sky.calibration.overlay import Overlay, find_text
from edge.nowcast.sky.calibration.shadow_band import cross_section, with_band
from edge.nowcast.sky.calibration.sky_mask import SkyMaskLearner
from edge.nowcast.sky.calibration.sun_detection import SunFinder
from edge.nowcast.sky.calibration.sun_track import Track
from edge.nowcast.sky.calibration.verification import is_plausible, predicts_later_sightings
from edge.nowcast.sky.quality.causes import ADVICE
from edge.nowcast.sky.quality.picture_checks import exposure_fault, is_dark, thumbnail
from edge.nowcast.sky.quality.repeats import RepeatDetector
from edge.nowcast.sky.quality.screening import REPEATED, WRONG_SIZE
from edge.nowcast.solar.sun import Sun, posix_s
from edge.offline.recordings.recording import SkippedFrame
from hal.camera import Frame
from hal.errors import InputError
from models.clouds import CloudNetwork

MOST_FRAMES = 600

_SUN_NEEDED = f"at least {4 * LEAST_ARC_DEG} minutes of plain sun are needed, and a few hours are better"
_ANY_TILT_DEG = 15.0
_FEW_FRAMES = 50
_SHIFTED_SHARE = 0.4  # A shifted clock must explain this share of the frames with a bright spot.
_PLAIN_TRACK_COST = -120.0  # An hour or so of sun: perhaps too loose to calibrate by, but enough to tell the time.
_SHIFTS_H = [hours / 2 for hours in range(-28, 29) if abs(hours) >= 2]
_SHIFT_COST, _HALF_HOUR_COST = 5.0, 2.0
"""The penalties for assuming a clock error, and for one that is not a whole number of hours.

A clock that is one hour off moves the sun as much as a camera tilted by 12°, so the fit cannot tell the two apart.
"""


@dataclass
class _FrameSummary:
    """What the frames of one size showed."""

    frames: int = 0
    sky_mask: SkyMaskLearner = field(default_factory=SkyMaskLearner)
    overlay: Overlay = field(default_factory=Overlay)
    repeats: RepeatDetector = field(default_factory=RepeatDetector)
    finder: SunFinder = field(default_factory=SunFinder)
    overexposed: int = 0
    sightings: list[Floats] = field(default_factory=list)
    samples: list[Frame] = field(default_factory=list)

    def add(self, frame: Frame, network: CloudNetwork | None) -> bool:
        """Take in a frame, and return whether it was a new picture."""
        time_s = posix_s(frame.time)
        image = frame.image
        text, small = find_text(image), thumbnail(image)
        if self.repeats.is_repeat(time_s, image, small, text, None):
            return False
        suns = self.finder.find(time_s, image, text)
        self.frames += 1
        self.overexposed += exposure_fault(small) == "overexposed"
        self.overlay.add(text)
        self.sky_mask.add(image, network.read(image) if network else None, suns)
        self.sightings.append(np.column_stack([np.full(len(suns), time_s), suns[:, :2]]))
        if self.frames == 1 or (len(suns) and self.frames > len(self.samples) ** 2.4):
            self.samples.insert(0, frame)
        return True


@dataclass(frozen=True)
class Calibration:
    """`sun` (N, 3) is the sun's true direction at each sighting of `track`. `sample` is a frame that shows it."""

    fit: Fit
    mask: Mask | None
    track: Track
    sun: Floats
    sample: Image
    frames: int
    skipped: Counter[str]


def calibrate(
    frames: Iterable[Frame | SkippedFrame], sun: Sun, network: CloudNetwork | None, *, tilt: bool | None
) -> Calibration:
    """Fit the lens and the mask. `tilt` is true for a camera that leans, false for a level one, `None` if unknown."""
    frame_px, summary, skipped = _summarise_frames(frames, network)
    sightings = np.concatenate(summary.sightings)
    spots = Track(sightings[:, 0], sightings[:, 1:], frame_px)
    track = spots.without_fixed_spots()
    sky = summary.sky_mask.sky()
    circle = None if sky is None else find_circle(sky, frame_px)
    prior = Prior(circle, {True: _ANY_TILT_DEG, False: 0.0, None: LEVEL_DEG}[tilt])
    directions = sun.at(track.time_s).direction
    fit = fit_lens(track, directions, prior)
    accepted = _is_acceptable(fit, track, directions, prior)
    if not (tilt and accepted):
        _check_the_clock(track, sun, prior, fit)
    if not (fit and accepted):
        raise InputError(
            _camera_fault(summary, skipped, spots, track) or _what_is_missing(track, directions, summary, fit)
        )
    mask = None if sky is None else summary.overlay.hidden_from(sky)
    sunny = set(track.time_s[fit.agrees].tolist())
    sample = max(summary.samples, key=lambda frame: posix_s(frame.time) in sunny)
    sections = [
        cross_section(fit.lens, each.image, sun.at(posix_s(each.time)).direction[0]) for each in summary.samples
    ]
    fit = replace(fit, lens=with_band(fit.lens, np.median(sections, axis=0)))
    return Calibration(fit, mask, track, directions, sample.image, summary.frames, skipped)


def _is_acceptable(fit: Fit | None, track: Track, sun: Floats, prior: Prior) -> bool:
    return bool(
        fit and fit.convincing and is_plausible(fit, track, sun) and predicts_later_sightings(fit, track, sun, prior)
    )


def _summarise_frames(
    frames: Iterable[Frame | SkippedFrame], network: CloudNetwork | None
) -> tuple[tuple[int, int], _FrameSummary, Counter[str]]:
    by_size: dict[tuple[int, int], _FrameSummary] = defaultdict(_FrameSummary)
    skipped: Counter[str] = Counter()
    for frame in frames:
        if isinstance(frame, SkippedFrame):
            skipped[frame.reason] += 1
        elif is_dark(frame.image):
            skipped["dark"] += 1
        elif not by_size[frame.image.shape[1], frame.image.shape[0]].add(frame, network):
            skipped[REPEATED] += 1
    if not by_size:
        raise InputError(f"no frame can be used; most are {skipped.most_common(1)[0][0]}")
    size = max(by_size, key=lambda size: by_size[size].frames)
    skipped[WRONG_SIZE] = sum(summary.frames for summary in by_size.values()) - by_size[size].frames
    return size, by_size[size], +skipped


def _check_the_clock(track: Track, sun: Sun, prior: Prior, fit: Fit | None) -> None:
    """Raise `InputError` if the track fits better with the frames' times shifted, as after a time-zone error."""
    if fit and fit.convincing and fit.strain < _SHIFT_COST:
        return
    if not (candidates := _supported_shifts(track, sun, prior, fit)):
        return
    cost, hours = min(candidates)
    if fit and fit.cost <= cost:
        return
    leaning = f"; if the times are right, the camera leans by about {fit.lens.tilt_deg:.0f}°: add --tilt" if fit else ""
    raise InputError(
        f"the sun's track fits best if the frames were taken {abs(hours):g} h {'later' if hours > 0 else 'earlier'} "
        f"than their times say, which is likely a time-zone error; check site.timezone and the sign of site.longitude"
        + (leaning if fit and fit.convincing else "")
    )


def _supported_shifts(track: Track, sun: Sun, prior: Prior, fit: Fit | None) -> list[tuple[float, float]]:
    """The penalised cost and the hours of each clock shift that could explain the track better than `fit`."""
    baseline = fit if fit and (fit.convincing or fit.cost < _PLAIN_TRACK_COST) else None
    candidates = []
    for hours in _likeliest_shifts_h(track, sun, prior):
        if not (shifted := _fit_with_shift(track, sun, prior, hours)):
            continue
        is_better = shifted.strain + _SHIFT_COST < baseline.strain if baseline else shifted.convincing
        if is_better and _supports_a_shift(shifted, track, sun.at(track.time_s + 3600 * hours).direction, prior):
            candidates.append((shifted.cost + _SHIFT_COST + _HALF_HOUR_COST * (hours % 1 > 0), hours))
    return candidates


def _supports_a_shift(shifted_fit: Fit, track: Track, sun: Floats, prior: Prior) -> bool:
    """Whether the shifted track is like the sun's. One of 54 shifts will fit some clutter by chance."""
    if track[shifted_fit.agrees].frames < _SHIFTED_SHARE * track.frames:
        return False
    return is_plausible(shifted_fit, track, sun) and predicts_later_sightings(shifted_fit, track, sun, prior)


def _likeliest_shifts_h(track: Track, sun: Sun, prior: Prior) -> list[float]:
    """The four best clock shifts. For speed, each is tried on only a few of the sightings."""
    times_s = np.unique(track.time_s)
    few = track[np.isin(track.time_s, times_s[:: len(times_s) // _FEW_FRAMES + 1])]
    costs = {hours: fit.cost for hours in _SHIFTS_H if (fit := _fit_with_shift(few, sun, prior, hours))}
    return sorted(costs, key=costs.__getitem__)[:4]


def _fit_with_shift(track: Track, sun: Sun, prior: Prior, hours: float) -> Fit | None:
    return fit_lens(track, sun.at(track.time_s + 3600 * hours).direction, prior)


def _camera_fault(summary: _FrameSummary, skipped: Counter[str], spots: Track, moving: Track) -> str | None:
    """A fault that most of the frames show."""
    if skipped[REPEATED] > summary.frames:
        return f"{skipped[REPEATED]} frames repeat an earlier one, so {ADVICE['frozen'].text}"
    if summary.overexposed > summary.frames / 2:
        return f"the sun cannot be found, because {ADVICE['overexposed'].text}"
    if moving.frames < 0.2 * spots.frames:
        return (
            "the only bright spots stay in one place, so they are lamps, logos or reflections and not the sun; "
            + _SUN_NEEDED
        )
    return None


def _what_is_missing(track: Track, sun: Floats, summary: _FrameSummary, fit: Fit | None) -> str:
    seen = track.frames
    frames = summary.frames
    minutes = 4 * len(np.unique(track.degree_of_arc))
    if not seen:
        return f"the sun shows in none of {frames} frames; {_SUN_NEEDED}"
    if minutes < 6 * LEAST_ARC_DEG or seen < 0.2 * frames:
        return f"too little sun: it may show in {seen} of {frames} frames, over about {minutes} minutes; {_SUN_NEEDED}"
    if (sun[:, 2] < 0).mean() > 0.5:
        return "by these times the sun was down at this site; check the date, site.timezone, latitude and longitude"
    if fit and fit.convincing and not is_plausible(fit, track, sun):
        return (
            "a bright spot moves along a track, but no real lens would show the sun there at these times and at "
            "this site; check [site] and the times of the frames, and add --tilt if the camera leans"
        )
    agreed = track[fit.agrees].frames if fit else 0
    return (
        f"too little sun: {seen} of {frames} frames have a bright spot, and {agreed} lie along a track that is too "
        f"short or too loose to be sure of; {_SUN_NEEDED}"
    )
