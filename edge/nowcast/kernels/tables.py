"""Look things up in small tables, and sum them up."""

import numpy as np

from edge.nowcast.kernels.vector_kernel import Counts, Matrix, Rows, Vector, vector_kernel, vector_step


@vector_step
def place_among(known: Vector, value: float, near: float) -> float:
    """The fractional index of a value among rising `known` ones, to their ends. It is sought from `near` outward."""
    if value <= known[0] or value >= known[-1]:
        return 0.0 if value <= known[0] else len(known) - 1.0
    below = max(min(int(near), len(known) - 2), 0)
    while below > 0 and known[below] > value:
        below -= 1
    while below < len(known) - 2 and known[below + 1] <= value:
        below += 1
    return below + (value - known[below]) / (known[below + 1] - known[below])


@vector_step
def around(place: float, count: int) -> tuple[int, int, float]:
    """The indices below and above a fractional one, and the share of the way between them."""
    below = min(max(int(place), 0), count - 1)
    return below, min(below + 1, count - 1), place - below


@vector_step
def value_at(values: Vector, place: float) -> float:
    """At a fractional index."""
    below, above, share = around(place, len(values))
    return values[below] + share * (values[above] - values[below])


@vector_kernel
def values_at(wanted: Vector, known: Vector, values: Vector) -> Vector:
    """As `np.interp`. It is quickest if each that is `wanted` lies near the one before it."""
    found, place = np.empty(len(wanted)), 0.0
    for n in range(len(wanted)):
        place = place_among(known, wanted[n], place)
        found[n] = value_at(values, place)
    return found


@vector_kernel
def places_among(known: Vector, wanted: Vector) -> Vector:
    """Likewise their fractional indices."""
    places = np.empty(len(wanted))
    for n in range(len(wanted)):
        places[n] = place_among(known, wanted[n], places[n - 1] if n else 0.0)
    return places


@vector_kernel
def integral(values: Vector, places: Vector) -> float:
    """By the trapezoidal rule."""
    total = 0.0
    for n in range(1, len(values)):
        total += (places[n] - places[n - 1]) * (values[n] + values[n - 1])
    return total / 2


@vector_kernel
def rows_at(table: Matrix, places: Vector) -> Matrix:
    """The rows of `table` (K, F) at fractional `places` from 0 to K − 1."""
    rows = np.empty((len(places), table.shape[1]))
    for n in range(len(places)):
        below, above, share = around(places[n], len(table))
        for j in range(table.shape[1]):
            rows[n, j] = table[below, j] + share * (table[above, j] - table[below, j])
    return rows


@vector_kernel
def places_of_shares(counts: Matrix, shares: Vector) -> Matrix:
    """In each histogram of `counts` (K, B), how many bins hold each of the rising `shares` of it: (K, Q)."""
    places, bins = np.empty((len(counts), len(shares))), counts.shape[1]
    for k in range(len(counts)):
        total, full, held = 0.0, 0, 0.0
        for b in range(bins):
            total += counts[k, b]
        for q in range(len(shares)):
            while full < bins - 1 and held + counts[k, full] < shares[q] * total:
                held += counts[k, full]
                full += 1
            places[k, q] = full + (shares[q] * total - held) / counts[k, full]
    return places


@vector_kernel
def weighted(columns: Rows, weights: Rows, places: Vector) -> Vector:
    """At each of the `places`, the sum of the `columns` (F, N) times the `weights` (K, F) there.

    Further columns have a weight of one.
    """
    sums, width = np.zeros(len(places)), weights.shape[1]
    for n in range(len(places)):
        below, above, share = around(places[n], len(weights))
        by_below = by_above = 0.0
        for j in range(width):
            by_below += columns[j, n] * weights[below, j]
            by_above += columns[j, n] * weights[above, j]
        sums[n] = by_below + share * (by_above - by_below)
    for j in range(width, len(columns)):
        for n in range(len(places)):
            sums[n] += columns[j, n]
    return sums


@vector_kernel
def windows(series: Vector, threshold: float, lengths: Counts) -> Matrix:
    """For the first so many of the `series`, at each of the rising `lengths`: (6, lengths).

    The rows are the mean, the deviation, the mean step, the share below `threshold`, the least and the greatest.
    """
    found, done = np.empty((6, len(lengths))), 0
    total = squares = steps = below = 0.0
    least = greatest = series[0]
    for w, length in enumerate(lengths):
        for i in range(done, length):
            value = series[i]
            total, squares, below = total + value, squares + value**2, below + (value < threshold)
            steps += abs(series[min(i + 1, len(series) - 1)] - value)
            least, greatest = min(least, value), max(greatest, value)
        done, mean = length, total / length
        deviation = abs(squares / length - mean**2) ** 0.5
        for row, value in enumerate((mean, deviation, steps / length, below / length, least, greatest)):
            found[row, w] = value
    return found
