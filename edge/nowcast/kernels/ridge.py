"""Many small ridge regressions at once. `moments` (K, F, F + 1) hold XᵀX beside Xᵀy for each of K regressions."""

import numpy as np

from edge.nowcast.kernels.logistic import probability
from edge.nowcast.kernels.vector_kernel import Matrices, Matrix, Vector, vector_kernel


@vector_kernel
def accumulate(moments: Matrices, kept: float, table: Matrix, truth: Vector, weight: Vector, prior: Matrix) -> None:
    """Keep a share of the `moments`, and add a case to each: a row of `table`, and its truth less the `prior`."""
    count, width = prior.shape
    case = np.empty(width + 1)
    for k in range(count):
        case[width] = truth[k]
        for i in range(width):
            case[i] = table[k, i]
            case[width] -= case[i] * prior[k, i]
        for i in range(width):
            weighted = weight[k] * case[i]
            for j in range(width + 1):
                moments[k, i, j] = kept * moments[k, i, j] + weighted * case[j]


@vector_kernel
def linearised(table: Matrix, offset: Vector, weights: Matrix, truth: float, weight: Vector) -> tuple[Vector, Vector]:
    """One step of Newton's method: the truth and weight of linear cases that pull as these logistic ones do."""
    linear_truth, linear_weight = np.empty(len(weights)), np.empty(len(weights))
    for k in range(len(weights)):
        shift = 0.0
        for i in range(weights.shape[1]):
            shift += table[k, i] * weights[k, i]
        chance = probability(offset[k] + shift)
        curvature = chance * (1 - chance) + 0.01
        linear_truth[k], linear_weight[k] = shift + (truth - chance) / curvature, weight[k] * curvature
    return linear_truth, linear_weight


@vector_kernel
def solve(moments: Matrices, ridge_penalty: float) -> Matrix:
    """The weights (K, F), by elimination, which overwrites the `moments`. They are positive definite: no pivoting."""
    count, width, _ = moments.shape
    weights = np.empty((count, width))
    for k in range(count):
        rows = moments[k]
        for i in range(width):
            rows[i, i] += ridge_penalty
            for below in range(i + 1, width):
                share = rows[i, below] / rows[i, i]
                for j in range(below, width + 1):
                    rows[below, j] -= share * rows[i, j]
        for i in range(width - 1, -1, -1):
            rest = rows[i, width]
            for j in range(i + 1, width):
                rest -= rows[i, j] * weights[k, j]
            weights[k, i] = rest / rows[i, i]
    return weights
