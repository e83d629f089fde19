"""Arithmetic on one pixel, for use inside pixel kernels."""

import math

import numpy as np

from edge.nowcast.arrays import Picture
from edge.nowcast.kernels.pixel_kernel import Single, pixel_step

_LN_2 = math.log(2)
_MANTISSA_BITS = 23
_BITS_OF_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))


@pixel_step
def log(value: float) -> Single:
    """The logarithm of a positive number, to within 1e-6. The C library's would keep a loop from vectorising."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)  # From √½ to √2.
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    return np.float32(exponent) * _LN_2 + ratio * (2.0 + square * (0.66655 + square * 0.41202))


@pixel_step
def clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


@pixel_step
def ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 at the first of the `ends` to 1 at the second."""
    return clip((value - ends[0]) * (1.0 / (ends[1] - ends[0])), 0.0, 1.0)


@pixel_step
def colour_at(picture: Picture, y: int, x: int) -> tuple[float, float, float]:
    """Blue, green and red."""
    return picture[0, y, x], picture[1, y, x], picture[2, y, x]
