"""The ramp score of Bianco et al. (2016), by fixed time intervals, with the 1-min window of Kuhn et al. (2019)."""

from dataclasses import dataclass

import numpy as np

from edge.nowcast.arrays import Floats

RAMP_PER_MIN = 0.1
"""Of the clear-sky index. Kuhn et al. cite a tenth of capacity a minute as Puerto Rico's limit for solar plants."""


@dataclass(frozen=True)
class Ramps:
    """Each (N,), in the order of time. `change` is of the clear-sky index, and negative for a fall."""

    centre_min: Floats
    length_min: Floats
    change: Floats

    def __len__(self) -> int:
        return len(self.change)


def find_ramps(index: Floats) -> Ramps:
    """Find the ramps in a segment of 1-min means. Consecutive steep steps in one direction are one ramp."""
    steps = np.diff(index)
    direction = np.sign(steps) * (np.abs(steps) >= RAMP_PER_MIN)
    turns = np.flatnonzero(np.diff(direction, prepend=0, append=0))
    steep = direction[turns[:-1]] != 0
    start = turns[:-1][steep]
    end = turns[1:][steep]
    return Ramps((start + end) / 2, (end - start).astype(float), index[end] - index[start])


def score_ramps(predicted: Ramps, measured: Ramps) -> Floats:
    """A score from −1 to 1 for each pair of ramps, and then a 0 for each ramp that has no partner."""
    predicted_rows, measured_rows = _pair(predicted, measured)
    timing = 1 - np.abs(predicted.centre_min[predicted_rows] - measured.centre_min[measured_rows])
    lengths = np.array([predicted.length_min[predicted_rows], measured.length_min[measured_rows]])
    change_error = np.abs(predicted.change[predicted_rows] - measured.change[measured_rows])
    # The index can pass 1, which a share of capacity cannot: hence the limits.
    same_direction = np.maximum(1 - change_error, 0) * 2 * lengths.min(axis=0)
    opposite_direction = -np.minimum(change_error / 2, 1) * 2
    agree = predicted.change[predicted_rows] * measured.change[measured_rows] > 0
    scores = np.cbrt(timing * np.where(agree, same_direction, opposite_direction) / lengths.sum(axis=0))
    return np.append(scores, np.zeros(len(predicted) + len(measured) - 2 * len(scores)))


def _pair(predicted: Ramps, measured: Ramps) -> tuple[list[int], list[int]]:
    """Pair ramps whose centres are under a minute apart, each once: the nearest first, then the closest in rate."""
    apart = np.abs(predicted.centre_min[:, None] - measured.centre_min)
    predicted_rows, measured_rows = np.nonzero(apart < 1)
    rate_difference = np.abs(
        (predicted.change / predicted.length_min)[predicted_rows]
        - (measured.change / measured.length_min)[measured_rows]
    )
    order = np.lexsort((rate_difference, apart[predicted_rows, measured_rows]))
    partners: dict[int, int] = {}
    taken = set()
    for predicted_row, measured_row in zip(predicted_rows[order].tolist(), measured_rows[order].tolist(), strict=True):
        if predicted_row not in partners and measured_row not in taken:
            partners[predicted_row] = measured_row
            taken.add(measured_row)
    return list(partners), list(partners.values())
