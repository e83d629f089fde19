"""Nonlinear least squares for a handful of unknowns. scipy's would cost a unit 17 MB for as long as it runs."""

from collections.abc import Callable

import numpy as np

from edge.nowcast.arrays import Floats

_TRIES, _ENOUGH = 20, 1e-3


def least_squares(errors: Callable[[Floats], Floats], values: Floats, bounds: Floats) -> Floats:
    """By Levenberg and Marquardt, from a start near the answer. `bounds` is (2, N): the lowest, and the highest."""
    values, damping, slopes = np.clip(values, *bounds), 1e-4, None
    left = errors(values)
    for _ in range(_TRIES):
        if slopes is None:
            nudges = 1e-7 * np.maximum(abs(values), 1)
            slopes = np.array([errors(values + nudge) - left for nudge in np.diag(nudges)]) / nudges[:, None]
            pull = -slopes @ left
            free = np.where(pull < 0, values > bounds[0], values < bounds[1])  # One that presses on its bound stays.
            curvature = slopes @ slopes.T * np.outer(free, free)
        step = np.linalg.solve(curvature + np.diag(damping * curvature.diagonal() + 1e-12), pull * free)
        missed = errors(tried := np.clip(values + step, *bounds))
        if not missed @ missed < left @ left:
            damping *= 10
            continue
        if missed @ missed > (1 - _ENOUGH) * (left @ left) and damping < 1e-3:
            return tried
        values, left, damping, slopes = tried, missed, damping / 10, None
    return values
