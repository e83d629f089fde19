"""Calibrate a camera from a whole recording, or say what stands in the way."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from edge.arrays import Floats, Image, Mask
from edge.sky.calibration.band import cross_section, with_band
from edge.sky.calibration.circle import find_circle
from edge.sky.calibration.fit import LEAST_ARC_DEG, LEVEL_DEG, Fit, Prior, Track, fit_lens
from edge.sky.calibration.scenery import Scenery
from edge.sky.calibration.sightings import find_suns
from edge.sky.screening import is_dark
from edge.sky.sun import Sun, posix_s
from hal.camera import Frame
from hal.camera.recording import SkippedFrame
from hal.errors import InputError
from models.clouds import CloudNetwork

MOST_FRAMES = 600

_ANY_LEAN_DEG = 15.0
_FEW_FRAMES = 50
_PLAIN_TRACK_COST = -120.0  # An hour or so of sun: perhaps too loose to calibrate by, but enough to tell the time.
_SHIFTS_H = [hours / 2 for hours in range(-28, 29) if abs(hours) >= 2]
_SHIFT_COST, _HALF_HOUR_COST = 5.0, 2.0
"""A clock an hour out looks just like a camera that leans by about 12°, so only the odds can tell which it is."""


@dataclass
class _Survey:
    """What the frames of one size showed."""

    frames: int = 0
    scenery: Scenery = field(default_factory=Scenery)
    sightings: list[Floats] = field(default_factory=list)
    samples: list[Frame] = field(default_factory=list)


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
    """`tilt` is true for a camera known to lean, false for one known to be level, and `None` for a little lean."""
    frame_px, survey, skipped = _survey(frames, network)
    sightings = np.concatenate(survey.sightings)
    track, mask = Track(sightings[:, 0], sightings[:, 1:], frame_px), survey.scenery.sky()
    circle = None if mask is None else find_circle(mask, frame_px)
    prior = Prior(circle, {True: _ANY_LEAN_DEG, False: 0.0, None: LEVEL_DEG}[tilt])
    directions = sun.at(track.time_s).direction
    fit = fit_lens(track, directions, prior)
    if not (tilt and fit and fit.convincing):
        _check_the_clock(track, sun, prior, fit)
    if not (fit and fit.convincing):
        raise InputError(_what_is_missing(track, directions, survey.frames, fit))
    sunny = set(track.time_s[fit.agrees].tolist())
    sample = max(survey.samples, key=lambda frame: posix_s(frame.time) in sunny)
    sections = [cross_section(fit.lens, each.image, sun.at(posix_s(each.time)).direction[0]) for each in survey.samples]
    fit = replace(fit, lens=with_band(fit.lens, np.median(sections, axis=0)))
    return Calibration(fit, mask, track, directions, sample.image, survey.frames, skipped)


def _survey(
    frames: Iterable[Frame | SkippedFrame], network: CloudNetwork | None
) -> tuple[tuple[int, int], _Survey, Counter[str]]:
    by_size: dict[tuple[int, int], _Survey] = {}
    skipped: Counter[str] = Counter()
    for frame in frames:
        if isinstance(frame, SkippedFrame) or is_dark(frame.image):
            skipped[frame.reason if isinstance(frame, SkippedFrame) else "dark"] += 1
            continue
        if (size := (frame.image.shape[1], frame.image.shape[0])) not in by_size:
            by_size[size] = _Survey()
        survey, suns = by_size[size], find_suns(frame.image)
        survey.frames += 1
        survey.scenery.add(frame.image, network.read(frame.image) if network else None, suns)
        survey.sightings.append(np.column_stack([np.full(len(suns), posix_s(frame.time)), suns[:, :2]]))
        if survey.frames == 1 or (len(suns) and survey.frames > len(survey.samples) ** 2.4):
            survey.samples.insert(0, frame)
    if not by_size:
        raise InputError(f"no frame can be used; most are {skipped.most_common(1)[0][0]}")
    size = max(by_size, key=lambda size: by_size[size].frames)
    skipped["wrong size"] = sum(survey.frames for survey in by_size.values()) - by_size[size].frames
    return size, by_size[size], +skipped


def _check_the_clock(track: Track, sun: Sun, prior: Prior, fit: Fit | None) -> None:
    if fit and fit.convincing and fit.strain < _SHIFT_COST:
        return
    standing = fit if fit and (fit.convincing or fit.cost < _PLAIN_TRACK_COST) else None
    rivals = [
        (rival.cost + _SHIFT_COST + _HALF_HOUR_COST * (hours % 1 > 0), hours)
        for hours in _likeliest_shifts_h(track, sun, prior)
        if (rival := _shifted(track, sun, prior, hours))
        if (rival.strain + _SHIFT_COST < standing.strain if standing else rival.convincing)
    ]
    if not rivals or (fit and fit.cost <= min(rivals)[0]):
        return
    hours = min(rivals)[1]
    leaning = f"; if the times are right, the camera leans by about {fit.lens.tilt_deg:.0f}°: add --tilt" if fit else ""
    raise InputError(
        f"the sun's track fits best if the frames were taken {abs(hours):g} h {'later' if hours > 0 else 'earlier'} "
        f"than their times say, which is likely a time-zone error; check site.timezone and the sign of site.longitude"
        + (leaning if fit and fit.convincing else "")
    )


def _likeliest_shifts_h(track: Track, sun: Sun, prior: Prior) -> list[float]:
    """Every shift is tried on a few of the sightings, which is quicker."""
    times_s = np.unique(track.time_s)
    few = track[np.isin(track.time_s, times_s[:: len(times_s) // _FEW_FRAMES + 1])]
    costs = {hours: fit.cost for hours in _SHIFTS_H if (fit := _shifted(few, sun, prior, hours))}
    return sorted(costs, key=costs.__getitem__)[:4]


def _shifted(track: Track, sun: Sun, prior: Prior, hours: float) -> Fit | None:
    return fit_lens(track, sun.at(track.time_s + 3600 * hours).direction, prior)


def _what_is_missing(track: Track, sun: Floats, frames: int, fit: Fit | None) -> str:
    seen, minutes = len(np.unique(track.time_s)), 4 * len(np.unique(track.spell))
    wanted = f"at least {4 * LEAST_ARC_DEG} minutes of plain sun are needed, and a few hours are better"
    if not seen:
        return f"the sun shows in none of {frames} frames; {wanted}"
    if minutes < 6 * LEAST_ARC_DEG or seen < 0.2 * frames:
        return f"too little sun: it may show in {seen} of {frames} frames, over about {minutes} minutes; {wanted}"
    if (sun[:, 2] < 0).mean() > 0.5:
        return "by these times the sun was down at this site; check the date, site.timezone, latitude and longitude"
    agreed = len(np.unique(track.time_s[fit.agrees])) if fit else 0
    return (
        f"too little sun: {seen} of {frames} frames have a bright spot, but only {agreed} lie along any track; "
        f"{wanted}. If it was sunny, check the site, and shorten the exposure"
    )
