"""Split global irradiance into the sun's beam and the sky's diffuse light."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.mixture import Mixture
from edge.nowcast.solar.sun import SunPath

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
    dni, dhi = dni_dhi(np.array([mixture.sunny, mixture.shaded]), sun)
    return dni[0] + mixture.p_occluded * (dni[1] - dni[0]), dhi[0] + mixture.p_occluded * (dhi[1] - dhi[0])
