"""From light to a PV array's power. A test holds it to pvlib, which is too heavy for a unit to import."""

import math
from typing import NamedTuple, Self

import numpy as np

from edge.config.plant import Array, Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.products.decomposition import dni_dhi
from edge.nowcast.products.plant.tracker import normal
from edge.nowcast.solar.almanac import extraterrestrial_wm2
from edge.nowcast.solar.sun import SunPath

_EFFICIENCY, _REFERENCE_EFFICIENCY, _PER_DEGREE = 0.96, 0.9637, -0.0037  # Of PVWatts' standard inverter and module.
_ALBEDO = 0.25
_ANGULAR_LOSS = 0.16
_DIFFUSE_GETS_IN = 0.95  # Through the glass, over all angles.
_COOLING = 25.0 + 6.84  # W/m² for each degree, in a wind of 1 m/s.
_LOWEST = 0.01745  # The sine of 1°.


class Light(NamedTuple):
    """`sun` is its direction (N, 3), and `above_wm2` the beam above the atmosphere. The irradiances are (..., N)."""

    sun: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats
    above_wm2: Floats

    @classmethod
    def under(cls, index: Floats, sun: SunPath, time_s: Floats | float) -> Self:
        """The light at this clear-sky `index` (..., N)."""
        return cls(sun.direction, index * sun.ghi_clear, *dni_dhi(index, sun), extraterrestrial_wm2(time_s))


def plant_kw(plant: Plant, light: Light, gain: Floats | float = 1.0) -> Floats:
    """The AC power. A `gain` corrects the arrays' output before the inverter limits it."""
    direct_kw = np.sum([dc_kw(array, light, plant.air_temperature_c) for array in plant.arrays], axis=0)
    return ac_kw(gain * (1 - plant.losses) * direct_kw, rating_kw(plant))


def rating_kw(plant: Plant) -> float:
    """The AC rating, or 0 if it is not known."""
    return plant.inverter_kw or sum(array.capacity_kw for array in plant.arrays)


def dc_kw(array: Array, light: Light, air_c: float) -> Floats:
    """One array's DC power.

    Hay and Davies give the light on the tilt, Martin and Ruiz what is reflected, and Faiman the heat.
    """
    sun, ghi, dni, dhi, above_wm2 = light
    face = normal(array, sun)
    facing = np.maximum((sun * face).sum(axis=-1), 0)
    skyward = (1 + face[..., 2]) / 2
    near_the_sun = dni / above_wm2
    sky = dhi * (near_the_sun * facing / np.maximum(sun[:, 2], _LOWEST) + np.maximum(1 - near_the_sun, 0) * skyward)
    beam = dni * facing
    diffuse = sky + _ALBEDO * ghi * (1 - skyward)
    absorbed = beam * np.expm1(-facing / _ANGULAR_LOSS) / math.expm1(-1 / _ANGULAR_LOSS) + _DIFFUSE_GETS_IN * diffuse
    cell_c = air_c + (beam + diffuse) / _COOLING
    return array.capacity_kw * absorbed / 1000 * (1 + _PER_DEGREE * (cell_c - 25))


def ac_kw(direct_kw: Floats, inverter_kw: float) -> Floats:
    """The power that comes through PVWatts' inverter (Dobos 2014)."""
    load = direct_kw * _EFFICIENCY / inverter_kw
    return np.clip((0.9858 * load - 0.0162 * load**2 - 0.0059) / _REFERENCE_EFFICIENCY, 0, 1) * inverter_kw
