"""Split global irradiance into the sun's beam and the sky's diffuse light."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.kernels.tables import place_among, value_at
from edge.nowcast.kernels.vector_kernel import Matrix, Vector, vector_kernel
from edge.nowcast.solar.sun import LOWEST_HEIGHT, SunPath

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
    return _means(mixture.table, sun.ghi_clear, sun.beam_share * sun.ghi_clear, sun.direction)


@vector_kernel
def _means(mixture: Matrix, ghi_clear: Vector, beam_clear: Vector, directions: Matrix) -> tuple[Vector, Vector]:
    dni, dhi = np.zeros(len(ghi_clear)), np.zeros(len(ghi_clear))
    for row, is_shaded in (1, False), (3, True):
        place = 0.0
        for n in range(len(dni)):
            chance, index, height = mixture[0, n] if is_shaded else 1 - mixture[0, n], mixture[row, n], directions[n, 2]
            place = place_among(_BEAM[0], index, place)
            direct = value_at(_BEAM[1], place) * beam_clear[n] / max(height, LOWEST_HEIGHT)
            dni[n] += chance * direct
            dhi[n] += chance * max(index * ghi_clear[n] - direct * height, 0.0)
    return dni, dhi
