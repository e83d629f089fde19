"""Compile the kernels ahead of their first use, which a watchdog would not wait for."""

import numpy as np

from edge.kernels.demons import demons
from edge.kernels.jit import COMPILERS


def compile_kernels(*, camera: bool) -> None:
    """Those of the modules that have been imported. Without a `camera`, none that works on pixels is needed."""
    for compile_one in COMPILERS["vectors"] + COMPILERS["pixels"] * camera:
        compile_one()
    if camera:
        demons(*np.zeros((2, 64, 64), np.float32))
