"""Fit a lens to sightings of the sun, most of which may be false.

An hour of track is nearly a straight line, which cannot fix every parameter. So each has a prior, from the image
circle and from what fisheyes are like, and leaves it only as far as the track demands.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.kernels.least_squares import least_squares
from edge.nowcast.sky.calibration.horizon_circle import Circle
from edge.nowcast.sky.calibration.sun_track import Track
from edge.nowcast.sky.lens import project

LEVEL_DEG = 4.0
"""How far a camera that is mounted roughly level may be expected to lean."""
LEAST_ARC_DEG = 5
AGREEMENT_DEG = 3.0
"""A sighting this close to the fitted track is taken for the sun."""

_SCATTER_DEG = 0.2  # No sighting is believed to be better than this.
_CLUTTER_DEG2 = 1000.0  # The area over which false sightings are strewn, in square degrees.
_HORIZON_RAD, _HORIZON_DOUBT = np.radians(86), 0.07  # Where the sky's circle usually ends.
_BEND, _BEND_DOUBT = -0.03, 0.035  # The cubic term over the linear: 0 is equidistant, −0.04 equisolid.
_MIRROR_COST = 3.0  # Mirrors are rare, which settles it when the sun passes straight overhead.
_MEDIAN_OVER_QUARTILE = 1.55  # Of the size of an error that is normal in x and y.
_PAIRS = 400
_BOUNDS = np.array([[-np.inf, -np.inf, 8, -0.13, -np.inf, -30, -30], [np.inf, np.inf, np.inf, 0.2, np.inf, 30, 30]])


@dataclass(frozen=True)
class Fit:
    """`agrees` (N,) marks the sightings that were the sun, which miss by a median `residual_deg`.

    `arc_deg` is about how much of its track the sun was seen on. `cost` is twice the negative logarithm of the
    fit's probability, beside that of every sighting being false; `strain` is the part of it that the priors charge.
    """

    lens: Lens
    agrees: Mask
    arc_deg: float
    residual_deg: float
    cost: float
    strain: float
    plain_residual_deg: float
    """The same median, judged by the best quarter alone, since lit cloud beside the sun spoils the rest."""

    @property
    def convincing(self) -> bool:
        """Whether the track is long and tight. A still spot, or clutter, can pass for a short or a loose one."""
        return self.arc_deg >= max(LEAST_ARC_DEG, 15 * self.plain_residual_deg) and self.cost < -4 * self.arc_deg


@dataclass(frozen=True)
class Prior:
    """`tilt_deg` is the lean to expect, 0 for none. `before` is this camera's lens from before it was moved."""

    circle: Circle | None = None
    tilt_deg: float = LEVEL_DEG
    before: Lens | None = None

    def centre(self, frame_px: tuple[int, int]) -> tuple[Floats, float]:
        """Where the centre should be, and within how many pixels."""
        if known := self.before or self.circle:
            return np.array(known.centre_px), min(frame_px) * (0.004 if self.before else 0.012)
        return (np.array(frame_px) - 1) / 2, min(frame_px) * 0.04

    def strains(self, values: Floats, frame_px: tuple[int, int]) -> Floats:
        """How many standard deviations each parameter is from what was expected."""
        centre, uncertainty_px = self.centre(frame_px)
        linear, bend = values[2:4]
        if self.before:
            was_linear, was_cubic = self.before.radial_px
            shape = [np.log(linear / was_linear) / 0.005, (bend - was_cubic / was_linear) / 0.005]
        else:
            horizon = linear * (_HORIZON_RAD + bend * _HORIZON_RAD**3) / self.circle.radius_px if self.circle else 1
            shape = [(horizon - 1) / _HORIZON_DOUBT, (bend - _BEND) / _BEND_DOUBT]
        return np.concatenate([(values[:2] - centre) / uncertainty_px, shape, values[5:] / (self.tilt_deg or 1)])


def fit_lens(track: Track, sun: Floats, prior: Prior) -> Fit | None:
    """The best lens for the sun's true directions `sun` (N, 3), if any fits at all."""
    fits = []
    for mirrored, scatter_deg in product([prior.before.mirrored] if prior.before else [False, True], [0.3, 1.0]):
        start = _consensus(track, sun, prior, mirrored, scatter_deg)
        if start is not None and (fit := _refine(track, sun, prior, mirrored, start, scatter_deg)):
            fits.append(fit)
    return min(fits, key=lambda fit: fit.cost, default=None)


def _odds(miss_deg: Floats, scatter_deg: float, rivals: Floats) -> Floats:
    """The odds that a sighting is the sun and not clutter. True ones scatter with the tails of Student's t."""
    return _CLUTTER_DEG2 / rivals**2 / (2 * np.pi * scatter_deg**2) / (1 + 0.5 * (miss_deg / scatter_deg) ** 2) ** 2


def _consensus(track: Track, sun: Floats, prior: Prior, mirrored: bool, scatter_deg: float) -> Floats | None:
    """The values of the simple lens that most sightings agree with, as a start for the fit.

    A level, equidistant lens only turns, scales and shifts the sky, so in complex numbers two sightings fix it.
    """
    up = np.flatnonzero(sun[:, 2] > 0.05)
    if len(up) < 3:
        return None
    up = up[:: len(up) // 600 + 1]
    azimuth = (1 if mirrored else -1) * np.arctan2(sun[up, 0], sun[up, 1])
    sky = np.arccos(np.minimum(sun[up, 2], 1)) * -1j * np.exp(1j * azimuth)
    seen = track.pixel[up] @ [1, 1j]
    expected, uncertainty_px = prior.centre(track.frame_px)
    middle = complex(*expected)
    short_side = min(track.frame_px)

    def costs(centres: np.ndarray, gains: np.ndarray) -> Floats:
        scales = abs(gains) + 1e-9
        miss_deg = np.degrees(abs(centres[:, None] + gains[:, None] * sky - seen) / scales[:, None])
        # To this simple lens, a lean looks like a centre that is off.
        strain = abs(centres - middle) ** 2 / (uncertainty_px**2 + (scales * np.radians(prior.tilt_deg)) ** 2)
        likely = (abs(centres - middle) < 0.25 * short_side) & (abs(np.log(scales / short_side) + 0.7) < 1.1)
        return np.where(
            likely, strain - 2 * np.log1p(_odds(miss_deg, scatter_deg, track.rivals[up])) @ track.votes[up], np.inf
        )

    # Each sighting is first tried alone, with the centre where it is expected. Those that do well are paired.
    alone = np.full(len(up), middle), (seen - middle) / (sky + 1e-9)
    alone_costs = costs(*alone)
    first, second = alone_costs.argsort()[(len(up) * np.random.default_rng(0).random((2, _PAIRS)) ** 2.5).astype(int)]
    paired_gains = (seen[first] - seen[second]) / (sky[first] - sky[second] + 1e-9)
    paired = seen[first] - paired_gains * sky[first], paired_gains
    every_cost = np.concatenate([alone_costs, costs(*paired)])
    centre, gain = np.concatenate([alone, paired], axis=1)[:, every_cost.argmin()]
    if np.isinf(every_cost.min()):
        return None
    return np.array([centre.real, centre.imag, abs(gain), 0, np.angle(gain, True), 0, 0])


def _refine(track: Track, sun: Floats, prior: Prior, mirrored: bool, values: Floats, scatter_deg: float) -> Fit | None:
    """Expectation and maximisation: weigh each sighting by its odds, fit the lens and the scatter, and again."""

    def lens(values: Floats) -> Lens:
        return _lens(values, mirrored, track.frame_px, level=not prior.tilt_deg)

    def misses_deg(values: Floats, linear_px: float) -> Floats:
        return np.degrees((project(lens(values), sun) - track.pixel) / linear_px)

    def errors(values: Floats, linear_px: float, weight: Floats) -> Floats:
        weighed = misses_deg(values, linear_px) * np.sqrt(weight)[:, None]
        return np.concatenate([weighed.ravel(), prior.strains(values, track.frame_px)])

    votes = track.votes * (sun[:, 2] > 0)
    for _ in range(8):
        miss_deg = np.hypot(*misses_deg(values, values[2]).T)
        odds = _odds(miss_deg, scatter_deg, track.rivals)
        confidence = votes * odds / (1 + odds)
        weight = confidence * 2 / (1 + 0.5 * (miss_deg / scatter_deg) ** 2)
        scatter_deg = float(np.clip(np.sqrt(weight @ miss_deg**2 / (2 * weight.sum() + 1e-9)), _SCATTER_DEG, 1.5))
        values = least_squares(partial(errors, linear_px=values[2], weight=weight / scatter_deg**2), values, _BOUNDS)

    miss_deg = np.hypot(*misses_deg(values, values[2]).T)
    agrees = (miss_deg < AGREEMENT_DEG) & (votes > 0)
    if agrees.sum() < 3:
        return None
    strain = (prior.strains(values, track.frame_px) ** 2).sum() + _MIRROR_COST * mirrored
    cost = strain - 2 * np.log1p(_odds(miss_deg, scatter_deg, track.rivals)) @ votes
    is_near = miss_deg < min(3 * scatter_deg, AGREEMENT_DEG)
    arc_deg = int((np.bincount(track.degree_of_arc, votes * is_near) > 0.25).sum())
    quartile_deg, median_deg = np.percentile(miss_deg[agrees], (25, 50)).tolist()
    plain_deg = min(median_deg, _MEDIAN_OVER_QUARTILE * quartile_deg)
    return Fit(_rounded(lens(values)), agrees, arc_deg, median_deg, float(cost), float(strain), plain_deg)


def _lens(values: Floats, mirrored: bool, frame_px: tuple[int, int], *, level: bool) -> Lens:
    x, y, linear, bend, north_deg, eastward_deg, northward_deg = values.tolist()
    return Lens.model_construct(
        centre_px=(x, y),
        radial_px=(linear, bend * linear),
        frame_px=frame_px,
        north_deg=north_deg % 360,
        mirrored=mirrored,
        tilt_deg=0.0 if level else float(np.hypot(eastward_deg, northward_deg)),
        tilt_azimuth_deg=0.0 if level else float(np.degrees(np.arctan2(eastward_deg, northward_deg)) % 360),
    )


def _rounded(lens: Lens) -> Lens:
    numbers = ("centre_px", "radial_px", "north_deg", "tilt_deg", "tilt_azimuth_deg")
    return Lens(**lens.model_dump() | {key: np.round(getattr(lens, key), 2).tolist() for key in numbers})
