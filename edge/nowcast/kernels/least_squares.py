"""Nonlinear least squares for a handful of unknowns. scipy's would cost a unit 17 MB for as long as it runs."""

from collections.abc import Callable

import numpy as np

from edge.nowcast.arrays import Floats

_TRIES, _ENOUGH = 20, 1e-3


def least_squares(errors: Callable[[Floats], Floats], values: Floats, bounds: Floats) -> Floats:
    """The values that minimise the squared `errors`, by Levenberg and Marquardt, from a start near the answer.

    `bounds` is (2, N): the lowest, and the highest.
    """
    values = np.clip(values, *bounds)
    residual = errors(values)
    damping = 1e-4
    jacobian = None
    for _ in range(_TRIES):
        if jacobian is None:
            nudges = 1e-7 * np.maximum(abs(values), 1)
            jacobian = np.array([errors(values + nudge) - residual for nudge in np.diag(nudges)]) / nudges[:, None]
            gradient = jacobian @ residual
            # A value that presses on its bound stays there.
            free = np.where(gradient > 0, values > bounds[0], values < bounds[1])
            curvature = jacobian @ jacobian.T * np.outer(free, free)
        step = np.linalg.solve(curvature + np.diag(damping * curvature.diagonal() + 1e-12), -gradient * free)
        tried = np.clip(values + step, *bounds)
        new_residual = errors(tried)
        cost, new_cost = residual @ residual, new_residual @ new_residual
        if not new_cost < cost:
            damping *= 10
            continue
        if new_cost > (1 - _ENOUGH) * cost and damping < 1e-3:
            return tried
        values, residual = tried, new_residual
        damping /= 10
        jacobian = None
    return values
