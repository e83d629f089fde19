"""Mixtures of two logistic distributions.

Each column of `parts` (5, N) is the second's weight, then each one's mean and scale.
"""

import math

import numpy as np

from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel, vector_step

_VARIANCE = math.pi**2 / 3  # Of a logistic distribution of scale 1.
_STEPS, _CLOSE = 30, 0.01  # Of the narrower scale.


@vector_step
def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 50.0)))


@vector_kernel
def probabilities(log_odds: Vector) -> Vector:
    found = np.empty(len(log_odds))
    for n in range(len(found)):
        found[n] = probability(log_odds[n])
    return found


@vector_step
def _column(parts: Matrix, n: int) -> tuple[float, float, float, float, float]:
    return parts[0, n], parts[1, n], parts[2, n], parts[3, n], parts[4, n]


@vector_kernel
def means(parts: Matrix) -> Vector:
    found = np.empty(parts.shape[1])
    for n in range(len(found)):
        weight, first, _, second, _ = _column(parts, n)
        found[n] = first + weight * (second - first)
    return found


@vector_step
def variance(parts: Matrix, n: int) -> float:
    weight, first, first_scale, second, second_scale = _column(parts, n)
    within = _VARIANCE * (weight * second_scale**2 + (1 - weight) * first_scale**2)
    return within + weight * (1 - weight) * (second - first) ** 2


@vector_kernel
def deviations(parts: Matrix) -> Vector:
    found = np.empty(parts.shape[1])
    for n in range(len(found)):
        found[n] = math.sqrt(variance(parts, n))
    return found


@vector_step
def share_below(parts: Matrix, n: int, value: float) -> float:
    weight, first, first_scale, second, second_scale = _column(parts, n)
    one, other = probability((value - first) / first_scale), probability((value - second) / second_scale)
    return one + weight * (other - one)


@vector_kernel
def shares_below(parts: Matrix, values: Vector) -> Vector:
    """For as many of the mixtures as there are `values`."""
    found = np.empty(len(values))
    for n in range(len(found)):
        found[n] = share_below(parts, n, values[n])
    return found


@vector_kernel
def quantiles(parts: Matrix, log_odds: Matrix, most: float) -> Matrix:
    """From 0 to `most`, at the levels that have these `log_odds` (Q, N). No row lies below the one before it."""
    found, latest = np.empty(log_odds.shape), np.zeros((len(log_odds), 2))
    for n in range(log_odds.shape[1]):
        for q in range(len(found)):  # Each is sought where the two before it point.
            x = _quantile(_column(parts, n), log_odds[q, n], 2 * latest[q, 1] - latest[q, 0])
            latest[q, 0], latest[q, 1] = latest[q, 1], x
            found[q, n] = min(max(x, found[q - 1, n] if q else 0.0), most)
    return found


@vector_step
def _quantile(mixture: tuple[float, float, float, float, float], log_odds: float, guess: float) -> float:
    """It lies between the quantiles of the two. Newton's method finds it, and halving where that would leave them."""
    weight, first, first_scale, second, second_scale = mixture
    level, ends = probability(log_odds), (first + first_scale * log_odds, second + second_scale * log_odds)
    low, high = min(ends), max(ends)
    x = min(max(guess, low), high)
    for _ in range(_STEPS):
        one, other = probability((x - first) / first_scale), probability((x - second) / second_scale)
        over = one + weight * (other - one) - level
        density = (1 - weight) * one * (1 - one) / first_scale + weight * other * (1 - other) / second_scale
        low, high = (low, x) if over > 0 else (x, high)
        before, x = x, x - over / (density + 1e-12)
        if not low <= x <= high:
            x = (low + high) / 2
        if abs(x - before) < _CLOSE * min(first_scale, second_scale):
            break
    return x


@vector_kernel
def toward(parts: Matrix, others: Matrix, shares: Vector) -> Matrix:
    """With the means and the logarithms of the scales moved these `shares` of the way. The weights stay."""
    found = np.empty(parts.shape)
    for n in range(len(shares)):
        found[0, n] = parts[0, n]
        for mean, scale in (1, 2), (3, 4):
            found[mean, n] = parts[mean, n] + shares[n] * (others[mean, n] - parts[mean, n])
            found[scale, n] = parts[scale, n] * math.exp(shares[n] * math.log(others[scale, n] / parts[scale, n]))
    return found


@vector_kernel
def with_means(parts: Matrix, wanted: Vector, most: float) -> Matrix:
    """The parts, moved to have these means. Each moves as far as it is uncertain."""
    found = np.empty(parts.shape)
    for n in range(len(wanted)):
        weight, first, first_scale, second, second_scale = _column(parts, n)
        gap, first_gives, second_gives = second - first, _VARIANCE * first_scale**2, _VARIANCE * second_scale**2
        weight_gives = weight * (1 - weight) * gap
        gives = weight_gives * gap + (1 - weight) * first_gives + weight * second_gives + 1e-12
        tilt = (wanted[n] - first - weight * gap) / gives
        weight = min(max(weight + tilt * weight_gives, weight / 4), (3 + weight) / 4)
        tilt = (wanted[n] - first - weight * gap) / ((1 - weight) * first_gives + weight * second_gives + 1e-12)
        found[0, n], found[2, n], found[4, n] = weight, first_scale, second_scale
        found[1, n] = min(max(first + tilt * first_gives, 0.0), most)
        found[3, n] = min(max(second + tilt * second_gives, 0.0), most)
    return found
