"""Split global irradiance into the sun's beam and the sky's diffuse light."""

import numpy as np

from edge.arrays import Floats
from edge.forecasters.mixture import Mixture
from edge.kernels.tables import values_at
from edge.kernels.vector_kernel import Matrix, Vector, vector_kernel
from edge.solar.sun import SunPath

_BEAM = np.array([0.3, 0.5, 0.65, 0.8, 1.0]), np.array([0, 0.02, 0.12, 0.37, 1.0])
"""By clear-sky index, the share of a clear sky's beam that arrives. Fitted to DTU's Lyngby station, 2016 without June.

A clear sky keeps all of its beam by definition, and light above a clear sky's has come off the edges of clouds.
"""


def dni_dhi(index: Floats, sun: SunPath) -> tuple[Floats, Floats]:
    """DNI and DHI in W/m², at an `index` (..., N)."""
    dni = np.interp(index, *_BEAM) * sun.dni_clear
    return dni, np.maximum(index * sun.ghi_clear - dni * sun.direction[:, 2], 0)


def mean_dni_dhi(mixture: Mixture, sun: SunPath) -> tuple[Floats, Floats]:
    """Their means. The beam is there or not, so sun and shade are split before they are averaged."""
    beam_shares = values_at(mixture.sunny, *_BEAM), values_at(mixture.shaded, *_BEAM)
    return _means(mixture.table, *beam_shares, sun.ghi_clear, sun.dni_clear, sun.direction[:, 2])


@vector_kernel
def _means(
    mixture: Matrix, sunny_beam: Vector, shaded_beam: Vector, ghi_clear: Vector, dni_clear: Vector, height: Vector
) -> tuple[Vector, Vector]:
    dni, dhi = np.zeros(len(height)), np.zeros(len(height))
    for n in range(len(height)):
        p_occluded, sunny, shaded = mixture[0, n], mixture[1, n], mixture[3, n]
        for chance, index, beam in (1 - p_occluded, sunny, sunny_beam[n]), (p_occluded, shaded, shaded_beam[n]):
            dni[n] += chance * beam * dni_clear[n]
            dhi[n] += chance * max(index * ghi_clear[n] - beam * dni_clear[n] * height[n], 0.0)
    return dni, dhi
