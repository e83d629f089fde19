"""The shape of one layer of cloud, and what a line of sight meets in it.

A smooth outline plus rough detail gives each place an *excess*, in standard deviations: positive in cloud, negative in
clear air. The excess needed grows with height above the base, which makes each cloud a dome with a flat bottom.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from hal.simulator import noise
from hal.simulator.arrays import Grid, resized
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.sunlight import Sunlight
from hal.simulator.weather import Layer

LOWEST_UP = 0.05  # Lines of sight below 3° are raised to it, since a flat layer never meets the horizon.
LEVELS = np.linspace(0, 1, 6, dtype=np.float32).reshape(-1, 1, 1)  # Where a line of sight samples a thick layer.
TAPER = 1.0  # The excess that a cloud needs to reach the top of its layer.
ENTRY_SHARPNESS = 3.0  # Higher finds a cloud's surface more exactly, but shows the levels as steps.
FIELD_SIZE, BILLOW_SIZE, FRAY_SIZE = 3.7, 0.29, 0.12  # In cloud spacings; no simple ratios, so that nothing repeats.
FRAY_STRENGTH = 0.55  # Relative to the strength of the billows.
DETAIL_RISE = 0.35  # How far detail follows a cloud's side upwards. At 1 the flat pattern would smear into streaks.
DISTINCT_RANGE = 5.0  # In cloud spacings: how far away single clouds keep their own shading.
SELF_SHADING_BIAS = 0.2  # Starts the shading just outside a cloud, so that its white parts keep some form.
SHADOW_REACH = 0.1  # In cloud spacings: how far towards the sun to look for cloud that casts shade.
SWING_PERIODS_S = (4100.0, 9700.0)  # The periods of the two slow oscillations of the cover.
SWIRL_REACH = 1.2  # In cloud heights: the distance over which the wind changes.


@dataclass(frozen=True)
class Rays:
    """Unit vectors (3, rows, columns), east, north and up, that lie `pitch_rad` apart.

    `coarse` spans the same view with fewer vectors, and is used for whatever is smooth. They `start_m` at the
    station, or else each at its own place on the ground; then `coarse` is `fine`.
    """

    fine: Grid
    coarse: Grid
    pitch_rad: float
    start_m: tuple[Grid | float, Grid | float] = (0.0, 0.0)

    @cached_property
    def softened(self) -> "Rays":
        """The same view at no more than twice the coarse resolution: enough for anything without a crisp edge."""
        shape = tuple(min(fine, 2 * coarse) for fine, coarse in zip(self.fine.shape, self.coarse.shape, strict=True))
        return Rays(resized(self.fine, shape), self.coarse, self.pitch_rad * self.fine.shape[1] / shape[1])


@dataclass(frozen=True)
class LayerTrace:
    """The result of tracing rays through one cloud layer."""

    depth: Grid
    """The optical depth along each fine ray."""
    billows: Grid
    """The part of the excess that is lumps on the cloud's surface, for each fine ray."""
    entry: Grid
    """Where each coarse ray enters cloud, from 0 at the layer's base to 1 at its top."""


class Clouds:
    def __init__(self, layer: Layer, key: str) -> None:
        self.layer = layer
        rng = SeededRandom(key)
        size_m = layer.size_m
        life_s = layer.lifetime_s
        streaks = (layer.stretch, rng.angle_rad())
        surface = noise.fibres if layer.fibrous else noise.billows
        # The smaller a feature, the sooner it changes.
        self._fields = noise.Pattern(f"{key} fields", noise.lumps, size_m * FIELD_SIZE, life_s * 3)
        self._bodies = noise.Pattern(f"{key} bodies", noise.lumps, size_m, life_s, *streaks)
        self._billows = noise.Pattern(f"{key} billows", surface, size_m * BILLOW_SIZE, life_s * 0.6, *streaks)
        self._fray = noise.Pattern(f"{key} fray", noise.wisps, size_m * FRAY_SIZE, life_s * 0.35, *streaks)
        self._spread = math.hypot(1, layer.patchiness, layer.roughness, layer.roughness * FRAY_STRENGTH)
        self._swirl_phases, self._swing_phases = ([rng.angle_rad(), rng.angle_rad()] for _ in range(2))

    def trace(self, rays: Rays, time_s: float) -> LayerTrace:
        outline, entry = self._silhouette(rays, time_s)
        up = np.maximum(rays.fine[2], LOWEST_UP)
        height_m = resized(self.layer.height_m + DETAIL_RISE * self.layer.thickness_m * entry, up.shape)
        range_m = height_m / up
        slant = 1 / np.sqrt(up)  # Less than a slab's 1 / up, because clouds are not endless sideways.
        east_m, north_m = self._swirled(*(rays.fine[axis] * range_m + rays.start_m[axis] for axis in range(2)))
        billows, fray = self._detail(east_m, north_m, time_s, range_m * slant * rays.pitch_rad)
        return LayerTrace(self.depth(resized(outline, up.shape) + billows + fray) * slant, billows, entry)

    def sunward_excess(self, directions: Grid, entry: Grid, time_s: float, sun: Sunlight) -> Grid:
        """The excess a little way towards the sun from where rays enter cloud: high where the cloud shades itself."""
        range_m = (self.layer.height_m + entry * self.layer.thickness_m) / np.maximum(directions[2], LOWEST_UP)
        east_m, north_m, _ = (SHADOW_REACH * self.layer.size_m * part for part in sun.direction)
        outline = self._outline(directions[0] * range_m + east_m, directions[1] * range_m + north_m, time_s)
        # Near the horizon one pixel holds many clouds, and so shows their average.
        average = max(-self._threshold(time_s), 0.2)
        distinct = 1 / (1 + (range_m / (DISTINCT_RANGE * self.layer.size_m)) ** 4)
        return SELF_SHADING_BIAS + distinct * (outline - 2 * TAPER * entry) + (1 - distinct) * average

    def depth(self, excess: Grid) -> Grid:
        """Optical depth sets in as a parabola, as wide as the layer is soft, and then grows in step with the excess."""
        softness = self.layer.softness
        # Zero excess is the edge that `cover` counts: half opaque, or merely visible in a layer that is thin all over.
        edge = min(math.log(2) / self.layer.optical_depth, 0.2)
        inside = np.maximum(excess + (edge / 2 + math.sqrt(edge**2 / 4 + edge * softness)), 0)
        return self.layer.optical_depth * inside * inside / (inside + softness)

    def cover(self, time_s: float) -> float:
        """The cover now. It strays least when near 0 or 1, so clear stays clear and overcast stays overcast."""
        waves = zip(SWING_PERIODS_S, self._swing_phases, strict=True)
        swing = sum(math.sin(math.tau * time_s / period_s + phase) for period_s, phase in waves) / 2
        mean = self.layer.cover
        return min(max(mean + 4 * mean * (1 - mean) * self.layer.cover_swing * swing, 0.0), 1.0)

    def _silhouette(self, rays: Rays, time_s: float) -> tuple[Grid, Grid]:
        """The greatest excess of the outline along each ray, and the level at which the ray enters cloud."""
        slope = rays.coarse[:2] / np.maximum(rays.coarse[2], LOWEST_UP)
        start_m = np.array([np.atleast_2d(axis) for axis in rays.start_m], np.float32)
        if not self.layer.thickness_m:
            east_m, north_m = slope * self.layer.height_m + start_m
            return self._outline(east_m, north_m, time_s), np.zeros_like(east_m)
        places_m = slope[:, None] * (self.layer.height_m + self.layer.thickness_m * LEVELS) + start_m[:, None]
        east_m, north_m = places_m.reshape(2, -1, slope.shape[-1])
        excess = self._outline(east_m, north_m, time_s).reshape(places_m.shape[1:]) - TAPER * LEVELS**2
        stopped = 1 / (1 + np.exp(-ENTRY_SHARPNESS * excess))
        unstopped = 1 - stopped[0]
        for level in stopped[1:]:
            level *= unstopped
            unstopped -= level
        return excess.max(axis=0), (stopped * LEVELS).sum(axis=0) / stopped.sum(axis=0)

    def _outline(self, east_m: Grid, north_m: Grid, time_s: float) -> Grid:
        where = (*self._swirled(east_m, north_m), self._drift_m(time_s), time_s)
        outline = self._bodies.at(*where) + self.layer.patchiness * self._fields.at(*where)
        return outline / self._spread - self._threshold(time_s)

    def _threshold(self, time_s: float) -> float:
        """The level that the patterns exceed over the covered share of the ground."""
        return NormalDist().inv_cdf(min(max(1 - self.cover(time_s), 1e-4), 1 - 1e-15))

    def _detail(self, east_m: Grid, north_m: Grid, time_s: float, footprint_m: Grid | float) -> tuple[Grid, Grid]:
        """Billows and fray at swirled places. Each fades where a pixel covers too much of it, or it would sparkle."""
        where = (east_m, north_m, self._drift_m(time_s), time_s)
        strength = self.layer.roughness / self._spread
        blur = (footprint_m * (2 / self.layer.size_m)) ** 2
        return (
            self._billows.at(*where) * strength / (1 + blur / BILLOW_SIZE**2),
            self._fray.at(*where) * (strength * FRAY_STRENGTH) / (1 + blur / FRAY_SIZE**2),
        )

    def _swirled(self, east_m: Grid, north_m: Grid) -> tuple[Grid, Grid]:
        """Warp the coordinates with standing waves, so that clouds that drift straight in them follow curved paths."""
        if not self.layer.swirl:
            return east_m, north_m
        reach_m = SWIRL_REACH * self.layer.height_m
        sway_m = self.layer.swirl * reach_m
        return (
            east_m + sway_m * np.sin(north_m / reach_m + self._swirl_phases[0]),
            north_m + sway_m * np.sin(east_m / reach_m + self._swirl_phases[1]),
        )

    def _drift_m(self, time_s: float) -> tuple[float, float]:
        return float(self.layer.wind_ms[0]) * time_s, float(self.layer.wind_ms[1]) * time_s
