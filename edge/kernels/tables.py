"""Look things up in small sorted tables."""

import numpy as np

from edge.arrays import Floats
from edge.kernels.compiled import kernel


@kernel
def rows_at(table: Floats, places: Floats) -> Floats:
    """The rows of `table` (K, F) at fractional `places` from 0 to K − 1."""
    rows, last = np.empty((len(places), table.shape[1])), len(table) - 1
    for n, place in enumerate(places):
        below = min(max(int(place), 0), last)
        above, share = min(below + 1, last), place - below
        for j in range(table.shape[1]):
            rows[n, j] = table[below, j] + share * (table[above, j] - table[below, j])
    return rows


@kernel
def places_of_shares(counts: Floats, shares: Floats) -> Floats:
    """In each histogram of `counts` (K, B), how many bins hold each of the rising `shares` of it: (K, Q)."""
    places = np.empty((len(counts), len(shares)))
    for k, row in enumerate(counts):
        total, full, held = row.sum(), 0, 0.0
        for q, share in enumerate(shares):
            while full < len(row) - 1 and held + row[full] < share * total:
                held += row[full]
                full += 1
            places[k, q] = full + (share * total - held) / row[full]
    return places
