"""Find a plant's arrays from its measured power: one fixed array, an east-west pair, or a single-axis tracker."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.config.plant import Array, Plant
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.kernels.least_squares import least_squares
from edge.nowcast.products.plant.pv_model import Light, plant_kw
from edge.nowcast.solar.sun import SunPath

SLOT_S = 900.0
"""The fit works on means over this long."""

_LOWEST_DEG = 8.0
_LEAST_SLOTS, _MOST_SLOTS = 16, 800
_LEAST_EAST_TO_WEST = 0.7  # Of the sun's direction: about three hours.
_OVERCAST_BELOW, _LEAST_OF_THE_PEAK = 0.6, 0.75
_SMOOTH = 0.025  # Of the peak power. Under a clear sky, a slot lies this close to the mean of its two neighbours.
_SCATTERS = (0.15, 0.06, 0.03)  # Of the peak power. Each round of the fit is stricter about what counts as an outlier.
_CLIPPED_WITHIN, _CLIPPED_SHARE = 0.007, 0.05
_PULL_TO_THE_START = 1e-3  # It settles what the data leave open.


@dataclass(frozen=True)
class Slots:
    """Means over each slot. `index` is the pyranometer's clear-sky index, or NaN where there was none."""

    time_s: Floats
    kw: Floats
    index: Floats
    sun: SunPath

    def only(self, rows: np.ndarray) -> "Slots":
        sun = SunPath(self.sun.direction[rows], self.sun.ghi_clear[rows], np.asarray(self.sun.beam_share)[rows])
        return Slots(self.time_s[rows], self.kw[rows], self.index[rows], sun)


@dataclass(frozen=True)
class _Layout:
    """`arrays` makes those of 1 kW in all from the layout's values. A layout must beat the others by its `handicap`."""

    arrays: Callable[[Floats], list[Array]]
    start: tuple[float, ...]
    bounds: tuple[tuple[float, ...], tuple[float, ...]]
    handicap: float = 1.0


def usual_array(latitude: float, capacity_kw: float) -> Array:
    """What is assumed before there is a fit."""
    return _array(capacity_kw, min(abs(latitude), 25), 180 if latitude >= 0 else 0)


def fit_plant(slots: Slots, plant: Plant, latitude: float) -> Plant | None:
    """The `plant` with the arrays that best explain the slots, or `None` if too few of them show the sun."""
    peak_kw = float(np.quantile(slots.kw, 0.99)) if len(slots.kw) else 0.0
    telling = np.flatnonzero(_telling(slots, peak_kw)) if peak_kw > 0 else np.empty(0, int)
    if len(telling) < _LEAST_SLOTS or np.ptp(slots.sun.direction[telling, 0]) < _LEAST_EAST_TO_WEST:
        return None
    chosen = slots.only(telling[:: len(telling) // _MOST_SLOTS + 1])
    light = Light.under(np.nan_to_num(chosen.index, nan=1.0), chosen.sun, chosen.time_s)
    plant = plant.model_copy(update={"inverter_kw": plant.inverter_kw or _clipping_kw(slots.kw, peak_kw)})
    fits = [_fit(layout, plant, light, chosen, peak_kw) for layout in _layouts(latitude)]
    best = min(fits, key=lambda fit: fit[0] * _oddness(fit[1], latitude))[1]
    in_full_sun = Light.under(np.ones_like(slots.kw), slots.sun, slots.time_s)
    return best if plant_kw(best, in_full_sun).max() > _LEAST_OF_THE_PEAK * peak_kw else None


def _telling(slots: Slots, peak_kw: float) -> Mask:
    """The slots to fit to. Without a pyranometer the sky must be taken for clear, so the power must be smooth."""
    gaps_s = np.diff(slots.time_s, prepend=-np.inf, append=np.inf)
    has_neighbours = (gaps_s[:-1] < 1.5 * SLOT_S) & (gaps_s[1:] < 1.5 * SLOT_S)
    bend_kw = abs(slots.kw - (np.roll(slots.kw, 1) + np.roll(slots.kw, -1)) / 2)
    smooth = has_neighbours & (bend_kw < _SMOOTH * peak_kw)
    clear = smooth & (np.roll(smooth, 1) | np.roll(smooth, -1)) & ~_is_overcast(slots)
    producing = (slots.sun.elevation_deg > _LOWEST_DEG) & (slots.kw > 0.01 * peak_kw)
    return producing & (np.isfinite(slots.index) | clear)


def _is_overcast(slots: Slots) -> Mask:
    """The slots that gave far less than other days of that month did at the same time. An overcast is smooth too."""
    month = slots.time_s // (30 * 86_400)
    time_of_day = slots.time_s % 86_400 // SLOT_S
    groups = np.unique(100 * month + time_of_day, return_inverse=True)[1]
    best_kw = np.zeros(groups.max() + 1)
    np.maximum.at(best_kw, groups, slots.kw)
    return slots.kw < _OVERCAST_BELOW * best_kw[groups]


def _oddness(plant: Plant, latitude: float) -> float:
    """A factor on a fit's cost, which grows as a single array leans toward the pole.

    In midsummer a steep one gives a day as broad as a tracker's, but few build one.
    """
    array = plant.arrays[0]
    if len(plant.arrays) > 1 or abs(latitude) <= 15:
        return 1.0
    poleward_deg = array.tilt_deg * np.cos(np.radians(array.azimuth_deg)) * np.sign(latitude)
    return 1 + max(float(poleward_deg), 0) / 15


def _clipping_kw(kw: Floats, peak_kw: float) -> float | None:
    """The inverter's limit, if it clips, which leaves many slots at the very top."""
    at_the_top = kw > (1 - _CLIPPED_WITHIN) * np.quantile(kw, 0.998)
    is_clipped = at_the_top.sum() >= max(_CLIPPED_SHARE * (kw > 0.1 * peak_kw).sum(), _LEAST_SLOTS)
    return float(np.median(kw[at_the_top])) if is_clipped else None


def _layouts(latitude: float) -> list[_Layout]:
    equator = 180 if latitude >= 0 else 0

    def fixed(values: Floats) -> list[Array]:
        """The values are the tilt's parts toward the east and the north, since a level array has no azimuth."""
        return [_array(1, min(float(np.hypot(*values)), 90), float(np.degrees(np.arctan2(*values))))]

    def east_west(values: Floats) -> list[Array]:
        tilt_deg, azimuth_deg, share = values.tolist()
        return [_array(share, tilt_deg, azimuth_deg), _array(1 - share, tilt_deg, azimuth_deg + 180)]

    def tracker(values: Floats) -> list[Array]:
        tilt_deg, max_angle_deg, ground_coverage = values.tolist()
        return [
            _array(1, tilt_deg, equator, tracker=True, max_angle_deg=max_angle_deg, ground_coverage=ground_coverage)
        ]

    return [
        _Layout(fixed, (0, -25 if equator else 25), ((-90, -90), (90, 90))),
        _Layout(east_west, (25, 90, 0.5), ((5, 45, 0.2), (70, 135, 0.8)), handicap=1.3),
        _Layout(tracker, (0, 55, 0.35), ((0, 30, 0.05), (40, 75, 0.7)), handicap=1.15),
    ]


def _fit(layout: _Layout, plant: Plant, light: Light, slots: Slots, peak_kw: float) -> tuple[float, Plant]:
    """The cost and the plant. The first value is the capacity over the peak power."""

    def with_arrays(values: Floats) -> Plant:
        arrays = [
            each.model_copy(update={"capacity_kw": float(values[0] * peak_kw * each.capacity_kw)})
            for each in layout.arrays(values[1:])
        ]
        return plant.model_copy(update={"arrays": tuple(arrays)})

    def misses(values: Floats) -> Floats:
        return (slots.kw - plant_kw(with_arrays(values), light)) / peak_kw

    def sizes(values: Floats, scatter: float) -> Floats:
        """Where the sky was only taken for clear, a smooth cloud explains too little power, but nothing too much."""
        miss = misses(values)
        return (miss / np.where(np.isnan(slots.index) & (miss > 0), 2 * scatter, scatter)) ** 2

    def errors(values: Floats, weight: Floats) -> Floats:
        return np.append(weight * misses(values), _PULL_TO_THE_START * (values - start) / spans)

    values = np.array([1.0, *layout.start])
    bounds = np.array([(0.2, *layout.bounds[0]), (20, *layout.bounds[1])])
    values[0] = np.quantile(slots.kw / np.maximum(plant_kw(with_arrays(values), light), 0.1 * peak_kw), 0.75)
    start = values.copy()
    spans = bounds[1] - bounds[0]
    for scatter in np.repeat(_SCATTERS, 2):
        weight = 1 / (1 + sizes(values, scatter))
        values = least_squares(partial(errors, weight=weight), values, bounds)
    return layout.handicap * float(np.log1p(sizes(values, _SCATTERS[-1])).mean()), _rounded(with_arrays(values))


def _array(capacity_kw: float, tilt_deg: float, azimuth_deg: float, **tracking: float) -> Array:
    """An array that is not validated, since a fit makes thousands."""
    return Array.model_construct(
        None, capacity_kw=capacity_kw, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg % 360, **tracking
    )


def _rounded(plant: Plant) -> Plant:
    def short(value: float | bool) -> float | bool:
        return value if isinstance(value, bool) else float(f"{value:.3g}")

    arrays = [
        {key: short(value) for key, value in each.model_dump(exclude_unset=True).items()} for each in plant.arrays
    ]
    return plant.model_copy(update={"arrays": tuple(map(Array.model_validate, arrays))})
