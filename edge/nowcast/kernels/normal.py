"""The normal distribution. scipy's function for it would cost a unit 20 MB."""

import math

import numpy as np

from edge.nowcast.arrays import Floats, bounded
from edge.nowcast.kernels.vector_kernel import Vector, vector_kernel


def normal_cdf(deviations: Floats) -> Floats:
    """The probability of less than so many standard `deviations`, which may be infinite."""
    return _normal_cdf(bounded(deviations.ravel(), -40, 40)).reshape(deviations.shape)


@vector_kernel
def _normal_cdf(deviations: Vector) -> Vector:
    shares = np.empty(len(deviations))
    for n in range(len(shares)):
        shares[n] = 0.5 * math.erfc(-deviations[n] / math.sqrt(2))
    return shares
