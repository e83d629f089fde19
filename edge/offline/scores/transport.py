"""The cost of turning one cloud map into another: the earth mover's distance of Huang et al. 2013, section VIII.C.

There, as in `cv2.EMD`, surplus cloud is free, so a forecast of cloud everywhere would be perfect. Here it has a price.
"""

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from edge.nowcast.arrays import Mask
from edge.nowcast.sky.plane import PIXEL

FORMATION_COST = 1.0
"""Cloud that forms or vanishes costs as much as a move by this many cloud heights, about a cumulus's width."""

_CELLS = 16  # Along a side. With 24 the distances change by a tenth at most, and take six times as long.


def transport_cost(predicted: Mask, cloudy: Mask) -> float:
    """The cost in pixels of cloud times cloud heights. Both maps are (H, W)."""
    side_px = -(-max(predicted.shape) // _CELLS)
    excess = predicted.astype(np.int32) - cloudy  # What both have in a cell stays where it is, which makes this quick.
    for axis, size in enumerate(predicted.shape):
        excess = np.add.reduceat(excess, np.arange(0, size, side_px), axis)
    surplus = excess[excess > 0]
    deficit = -excess[excess < 0]
    total = int(surplus.sum() + deficit.sum())
    if not (len(surplus) and len(deficit)):
        return FORMATION_COST * total
    # A dummy source and sink stand for cloud that forms or vanishes, and make the two masses equal.
    cost = np.pad(
        cdist(np.argwhere(excess > 0), np.argwhere(excess < 0)) * side_px * PIXEL,
        (0, 1),
        constant_values=FORMATION_COST,
    )
    cost[-1, -1] = 0
    sources, sinks = (np.append(mass, total - mass.sum()).astype(np.float32)[:, None] for mass in (surplus, deficit))
    return total * cv2.EMD(sources, sinks, cv2.DIST_USER, cost.astype(np.float32))[0]
