"""Compile the kernels ahead of their first use, which a watchdog would not wait for."""

import numpy as np

from edge.nowcast.kernels.demons import demons
from edge.nowcast.kernels.jit import COMPILERS


def compile_kernels() -> None:
    """Compile the kernels of all the modules that have been imported. Only a unit with a camera needs them."""
    for compile_one in COMPILERS:
        compile_one()
    demons(*np.zeros((2, 64, 64), np.float32))
