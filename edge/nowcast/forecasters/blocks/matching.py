"""Where each block of a frame lay in an earlier one, by normalised cross-correlation."""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.kernels.block_search import best_places
from edge.nowcast.kernels.warp import shrunk
from edge.nowcast.sky.texture import Snapshot
from edge.nowcast.sky.view import SkyView

STRIDE_PX = 16
"""Blocks are centred on a grid this coarse."""

_SIZES_PX = (24, 12)
"""The large block is the surer. The small one fits beside a gap, or between two layers, and is tried second."""
_LEAST_SEEN, _LEAST_CONTRAST, _LEAST_CORRELATION = 0.7, 2.5, (0.7, 0.8)
_REACH_PX = (18, 36)
_AT_REST_PX = 0.6  # Glare and dirt match best where they are.
_LOWEST = np.cos(np.radians(68))  # Below this the sides of clouds show, and move otherwise than their bases.


def matched(then: Snapshot, now: Snapshot, view: SkyView) -> Floats:
    """Each block's velocity in pixels a second, (G, G, 2), and NaN where none was found."""
    span_s = now.time_s - then.time_s
    guess = np.rint(view.motion.velocity * span_s).astype(int)
    reach = int(np.clip(2 * np.hypot(*guess) + 6, *_REACH_PX))
    margin = reach + int(abs(guess).max())
    side = view.plane.size + 2 * reach
    left, top = margin - guess - reach
    bordered = cv2.copyMakeBorder(then.texture, *(margin,) * 4, cv2.BORDER_CONSTANT)
    earlier = bordered[top : top + side, left : left + side]
    ys, xs = np.indices((view.plane.size // STRIDE_PX,) * 2) * STRIDE_PX + STRIDE_PX // 2  # The blocks' centres.
    shifts = np.full((*xs.shape, 2), np.nan)
    wanted = view.plane.height[ys, xs] > _LOWEST
    weight = now.seen.astype(np.float32)
    halved = [shrunk(each, view.plane.size // 2) for each in (weight, now.texture**2 * weight)]

    for size, least in zip(_SIZES_PX, _LEAST_CORRELATION, strict=True):
        seen, energy = (cv2.blur(each, (size // 2,) * 2)[ys // 2, xs // 2] for each in halved)
        fits = (np.minimum(xs, ys) >= size // 2) & (np.maximum(xs, ys) <= view.plane.size - size // 2)
        tried = wanted & fits & (seen >= _LEAST_SEEN) & (energy >= _LEAST_CONTRAST**2)
        found = best_places(earlier, now.texture, xs[tried] - size // 2, ys[tried] - size // 2, size)
        shifts[tried] = np.where(found[:, 2:] >= least, guess + reach - found[:, :2], np.nan)
        wanted &= np.isnan(shifts[..., 0])
    shifts[np.hypot(shifts[..., 0], shifts[..., 1]) < _AT_REST_PX] = np.nan
    return shifts / span_s
