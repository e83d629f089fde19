"""The ramp score of Bianco et al. (2016), by fixed time intervals, with the 1-min window of Kuhn et al. (2019)."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats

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
    """In a spell of 1-min means. Steep steps that follow each other in one direction are one ramp."""
    steps = np.diff(index)
    direction = np.sign(steps) * (np.abs(steps) >= RAMP_PER_MIN)
    turns = np.flatnonzero(np.diff(direction, prepend=0, append=0))
    steep = direction[turns[:-1]] != 0
    start, end = turns[:-1][steep], turns[1:][steep]
    return Ramps((start + end) / 2, (end - start).astype(float), index[end] - index[start])


def grade_ramps(said: Ramps, measured: Ramps) -> Floats:
    """A mark from −1 to 1 for each pair of ramps, and then a 0 for each ramp that has no partner."""
    ours, theirs = _pair(said, measured)
    timing = 1 - np.abs(said.centre_min[ours] - measured.centre_min[theirs])
    lengths = np.array([said.length_min[ours], measured.length_min[theirs]])
    missed = np.abs(said.change[ours] - measured.change[theirs])
    # The index can pass 1, which a share of capacity cannot: hence the limits.
    right = np.maximum(1 - missed, 0) * 2 * lengths.min(axis=0)
    wrong = -np.minimum(missed / 2, 1) * 2
    agree = said.change[ours] * measured.change[theirs] > 0
    marks = np.cbrt(timing * np.where(agree, right, wrong) / lengths.sum(axis=0))
    return np.append(marks, np.zeros(len(said) + len(measured) - 2 * len(marks)))


def _pair(said: Ramps, measured: Ramps) -> tuple[list[int], list[int]]:
    """Ramps whose centres are less than a minute apart, each used once: the nearest first, then the closest in rate."""
    apart = np.abs(said.centre_min[:, None] - measured.centre_min)
    ours, theirs = np.nonzero(apart < 1)
    unlike = np.abs((said.change / said.length_min)[ours] - (measured.change / measured.length_min)[theirs])
    order = np.lexsort((unlike, apart[ours, theirs]))
    partners: dict[int, int] = {}
    taken = set()
    for our, their in zip(ours[order].tolist(), theirs[order].tolist(), strict=True):
        if our not in partners and their not in taken:
            partners[our] = their
            taken.add(their)
    return list(partners), list(partners.values())
