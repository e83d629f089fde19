"""Dynamic time warping within a band (Sakoe and Chiba 1978)."""

import numpy as np

from edge.nowcast.kernels.jit import kernel

_BARRED = 1 << 62  # The cost of a cell that no path reaches. A kernel may not count on infinity.


@kernel
def warped_areas(test: np.ndarray, reference: np.ndarray, band: int) -> tuple[float, float]:
    """The areas between the cheapest path and the diagonal, in steps², where `test` is late and where it is early.

    Both series are (N,) of int64, so that equal costs are exactly equal. Of the cheapest paths the one with the least
    area is taken, and of those the least late. No value is paired with one more than `band` steps away.
    """
    # One row is enough, since each cell carries its path's cost, twice its area, and twice the late part of that.
    # Cell k pairs reference[i] with test[i + k - middle]. The first and the last cell are walls.
    middle = band + 1
    cost = np.full(2 * middle + 1, _BARRED)
    area, late = np.zeros_like(cost), np.zeros_like(cost)
    cost[middle] = 0
    for i in range(len(reference)):
        for lag in range(max(-band, -i), min(band + 1, len(test) - i)):
            k = middle + lag
            off = abs(lag)
            behind = max(lag, 0)
            best = (cost[k], area[k] + 2 * off, late[k] + 2 * behind)  # A diagonal step is as long as two others.
            for side in (k - 1, k + 1):
                other = (cost[side], area[side] + off, late[side] + behind)
                if other < best:
                    best = other
            cost[k] = best[0] + abs(test[i + lag] - reference[i])
            area[k] = best[1]
            late[k] = best[2]
    return late[middle] / 2, (area[middle] - late[middle]) / 2
