"""Statistics of the sky in rings around the sun. The nth ring is as far out as the wind blows in n minutes."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.interface import ForecastInputs
from edge.nowcast.kernels.interpolation import interpolated
from edge.nowcast.kernels.warp import sample
from edge.nowcast.sky.view import MAX_GAP_S, SkyView

RINGS, RING_S, DESCRIPTOR_SIZE = 10, 60.0, 18

_TREND_S = 300.0
_WIDTH_PX = (2.0, 60.0)
_ACROSS, _AROUND = 5, 72  # Each ring is read at this many radii and bearings.
_BEARINGS = np.linspace(-np.pi, np.pi, _AROUND, endpoint=False)
_UPWIND = np.exp(np.outer(np.cos(_BEARINGS) - 1, [0, 6, 60]))
"""Weights by bearing from the wind: the whole ring, its upwind quarter, and the part that heads for the sun."""
_UPWIND /= _UPWIND.sum(axis=0)
_SHADES = np.linspace(-1, 1, 33)
"""Colours are counted in these bins, as logarithms over the sky's mean: exposure and white balance then cancel."""
_FIRST_BINS = len(_SHADES) * np.arange(3 * RINGS).reshape(RINGS, 3, 1).repeat(_ACROSS, axis=0).swapaxes(0, 1)
"""Where the histogram of each colour and radius starts, with all laid end to end: (3, radii, 1)."""


@dataclass(frozen=True)
class RingStatistics:
    """What the network is shown for each of the `rings` (RINGS, F), and where its roll starts.

    `start` holds the sky's cover, the opacity at the sun, and the index in sun and in shade. `descriptor` is what
    similar skies have in common, each scaled by how much it matters. `coming` is the cover after 5 min of wind.
    """

    rings: Floats
    start: Floats
    descriptor: Floats
    coming: float


class RingSampler:
    def __init__(self) -> None:
        self._covers: deque[tuple[float, float]] = deque()

    def sample_rings(self, inputs: ForecastInputs, view: SkyView) -> RingStatistics:
        if self._covers and not 0 <= view.time_s - self._covers[-1][0] <= MAX_GAP_S:
            self._covers.clear()
        self._covers.append((view.time_s, view.cover))
        while len(self._covers) > 2 and view.time_s - self._covers[0][0] > _TREND_S:
            self._covers.popleft()
        return _sampled(inputs, view, trend=view.cover - self._covers[0][1])


def _sampled(inputs: ForecastInputs, view: SkyView, trend: float) -> RingStatistics:
    """The statistics of one view. `trend` is by how much the cover has grown in the last minutes."""
    sun_px = view.plane.locate(inputs.sun.direction[np.searchsorted(inputs.lead_s, (0, RINGS * RING_S))])
    wind = view.motion.velocity * RING_S - (sun_px[1] - sun_px[0]) / RINGS
    width_px = float(np.clip(np.hypot(*wind), *_WIDTH_PX))
    radii = width_px * (0.5 + (np.arange(RINGS * _ACROSS) + 0.5) / _ACROSS)
    bearings = _BEARINGS + np.arctan2(-wind[1], -wind[0])
    x, y = (sun_px[0, :, None, None] + radii[:, None] * [[np.cos(bearings)], [np.sin(bearings)]]).astype(np.float32)

    known = sample(view.known, x, y).reshape(RINGS, _ACROSS, _AROUND)
    sight = known.mean(axis=1) @ _UPWIND
    cloud, opacity = (
        cover + (known * (sample(grid, x, y).reshape(known.shape) - cover)).mean(axis=1) @ _UPWIND
        for grid, cover in ((view.cloud, view.cover), (view.opacity, view.opaque_cover))
    )
    colours = _colours(view, x, y)
    east, north, up = inputs.sun.direction[0]
    coming, in_sight = _coming(view, wind)
    each = [cloud, opacity, sight, *(opacity[np.clip(np.arange(RINGS) + step, 0, RINGS - 1), 1:] for step in (-1, 1))]
    whole = [
        view.cover,
        view.opaque_cover,
        view.motion.confidence,
        up,
        0.5 + np.log(width_px / 15) / 4,
        coming,
        in_sight,
    ]
    minute = np.linspace(0, 1, RINGS)[:, None]
    rings = np.hstack([2 * np.hstack([*each, minute, np.tile([*whole, 0.5 + 3 * trend], (RINGS, 1))]) - 1, colours])

    at_the_sun = float(sample(view.opacity, sun_px[:1, :1], sun_px[:1, 1:], outside=view.opaque_cover)[0, 0])
    covered = float(inputs.recent.occluded) if inputs.recent else at_the_sun
    start = np.array([view.cover, covered, inputs.levels.sunny, inputs.levels.shaded])
    descriptor = [2 * view.cover, 2 * view.opaque_cover, *cloud[-1, :2], *opacity[-1, :2], coming, 3 * trend]
    descriptor += [*0.5 * colours[RINGS // 2, :6], *0.4 * np.array([east, north, up]), 0.4 * covered]
    return RingStatistics(rings.astype(np.float32), start.astype(np.float32), np.array(descriptor, np.float32), coming)


def _colours(view: SkyView, x: Floats, y: Floats) -> Floats:
    """The mean, standard deviation, median and mode of blue, green and red in each ring: (RINGS, 12)."""
    colours = np.moveaxis(view.picture, -1, 0)
    weight = view.seen[::4, ::4].ravel() + np.float32(1e-6)
    usual = colours[:, ::4, ::4].reshape(3, -1) @ weight / weight.sum()
    shade = np.log((interpolated(colours, x, y) + 8) / (usual[:, None, None] + 8)).clip(-1, 1)
    bins = _FIRST_BINS + ((shade + 1) * (len(_SHADES) // 2) + 0.5).astype(int)
    seen = sample(view.seen.view(np.uint8), x, y).view(bool)
    counts = np.bincount(bins[:, seen].ravel(), minlength=RINGS * 3 * len(_SHADES)).reshape(RINGS, 3, -1)
    counts[..., len(_SHADES) // 2] += 1  # A ring that is out of sight looks like the rest of the sky.
    share = counts / counts.sum(axis=2, keepdims=True)
    mean = share @ _SHADES
    deviation = np.sqrt(np.maximum(share @ _SHADES**2 - mean**2, 0))
    median = _SHADES[(share.cumsum(axis=2) >= 0.5).argmax(axis=2)]
    mode = _SHADES[share.argmax(axis=2)]
    return 2 * np.hstack([mean, deviation, median, mode])


def _coming(view: SkyView, wind: Floats) -> tuple[float, float]:
    """The cover once five minutes of wind have moved the clouds, and the share of that sky which is known already."""
    weight = view.solid_angle_seen[::4, ::4]
    x, y = 4 * np.indices(weight.shape)[::-1] - 5 * wind[:, None, None]
    known = sample(view.known, x, y)
    coming = view.cover + known * (sample(view.cloud, x, y) - view.cover)
    total = max(float(weight.sum()), 1e-6)
    return float((weight * coming).sum() / total), float((weight * known).sum() / total)
