"""Compile the kernels ahead of their first use, which a watchdog would not wait for."""

import numpy as np

from edge.nowcast.kernels.demons import demons
from edge.nowcast.kernels.jit import COMPILERS


def compile_kernels(*, camera: bool) -> None:
    """Only modules that have been imported are covered. Without a `camera`, the pixel kernels are left out."""
    for compile_one in COMPILERS["vectors"] + COMPILERS["pixels"] * camera:
        compile_one()
    if camera:
        demons(*np.zeros((2, 64, 64), np.float32))
