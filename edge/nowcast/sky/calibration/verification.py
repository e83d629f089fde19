"""Decide whether a fitted lens can be believed: it must be physically plausible, and must predict later sightings."""

import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.sky.calibration.lens_fit import AGREEMENT_DEG, Fit, Prior, fit_lens
from edge.nowcast.sky.calibration.sun_track import Track
from edge.nowcast.sky.lens import field_rad, misses_deg, project

_HALF_VIEW_DEG = (20.0, 150.0)  # From the centre to the frame's nearer edge: from a plain lens to a small circle.
_MOST_STRAIN = 40.0  # The seven parameters together, in squared standard deviations from what lenses are like.
_HELD_OUT_SHARE, _LEAST_HELD_OUT_S = 0.25, 360.0
_LEAST_HELD_OUT_FRAMES = 3
_MISS_DEG, _MISS_DEG_PER_H = 1.0, 1.5
"""A prediction may miss by this much beyond the fit's own residual, and by more the further ahead it reaches."""
_PREDICTED_SHARE = 0.5


def is_plausible(fit: Fit, track: Track, sun: Floats) -> bool:
    """Whether a real lens could be like this one, and could have shown the sun (N, 3) in those directions."""
    half_view_deg = np.degrees(min(track.frame_px) / 2 / fit.lens.radial_px[0])
    lowest_sun_rad = np.arccos(sun[fit.agrees, 2].min()) - np.radians(fit.lens.tilt_deg)
    in_view = _HALF_VIEW_DEG[0] < half_view_deg < _HALF_VIEW_DEG[1] and lowest_sun_rad < field_rad(fit.lens)
    return bool(in_view and fit.strain < _MOST_STRAIN)


def predicts_later_sightings(fit: Fit, track: Track, sun: Floats, prior: Prior) -> bool:
    """Fit again without the last quarter of the track, and see whether that fit finds the sun there.

    Clutter can always be joined by some curve, but does not go on along it.
    """
    seen_s = np.unique(track.time_s[fit.agrees])
    held_out_from_s = min(np.quantile(seen_s, 1 - _HELD_OUT_SHARE), seen_s[-1] - _LEAST_HELD_OUT_S)
    earlier = track.time_s < held_out_from_s
    later = fit.agrees & ~earlier
    if track[later].frames < _LEAST_HELD_OUT_FRAMES or not (trial := fit_lens(track[earlier], sun[earlier], prior)):
        return False
    limit_deg = _MISS_DEG + fit.residual_deg + _MISS_DEG_PER_H * (seen_s[-1] - held_out_from_s) / 3600
    return share_predicted(trial.lens, track[later], sun[later], min(limit_deg, AGREEMENT_DEG)) >= _PREDICTED_SHARE


def share_predicted(lens: Lens, track: Track, sun: Floats, limit_deg: float) -> float:
    """The share of the track's frames that have a bright spot where the lens puts the sun (N, 3)."""
    return track[misses_deg(lens, sun, track.pixel) < limit_deg].frames / max(track.frames, 1)


def shows(lens: Lens, sun: Floats, frame_px: tuple[int, int]) -> Mask:
    """Which of the sun's directions (N, 3) the lens puts inside the frame."""
    pixel = project(lens, sun)
    return np.all((pixel >= 0) & (pixel < frame_px), axis=1)
