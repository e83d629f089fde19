"""The inner loops of demons and of the other stages, as compiled for this machine."""

import platform
import re

import numpy as np
import pytest
from numba import njit

from edge.nowcast.kernels import demons_rows
from edge.nowcast.sky.cloud_mask import clear_sky_library

PACKED = {"x86_64": r"\bv?(mul|fn?m(add|sub)\d+|sub)ps\b", "aarch64": r"\bf(mul|ml[as]|sub)\s+v\d+\.4s"}
ROW, ROWS, CUBE, CORNERS = *(np.ones((9,) * axes, np.float32) for axes in (1, 2, 3)), np.ones(9, np.uint32)
LOOPS = {
    "_locate": ((9, 9), ROW, ROW, 0, CORNERS, ROW, ROW),
    "_interpolate": (CUBE, ROW, ROW, CUBE),
    "_push": (CUBE, ROWS, ROWS, ROWS, ROW, ROW, ROWS),
    "_smooth_across": (ROW, ROW),
    "_smooth_down": (ROWS, 0, 9, ROW),
}


@pytest.mark.skipif(platform.machine() not in PACKED, reason="the instructions of this machine are not listed")
@pytest.mark.parametrize("name", LOOPS)
def test_each_loop_does_its_arithmetic_in_vectors(name):
    kernel = getattr(demons_rows, name)
    fresh = njit(**{key: value for key, value in kernel.targetoptions.items() if key != "nopython"})(kernel.py_func)
    fresh.compile(signature := tuple(map(fresh.typeof_pyval, LOOPS[name])))  # Cached code cannot be inspected.
    assert len(re.findall(PACKED[platform.machine()], fresh.inspect_asm(signature))) >= 2


@pytest.mark.skipif(platform.machine() not in PACKED, reason="the instructions of this machine are not listed")
def test_pixel_kernels_work_in_vectors_of_single_precision():
    (code,) = clear_sky_library.log_colour.compile(cache=False).inspect_asm().values()
    assert len(re.findall(PACKED[platform.machine()], code)) >= 2
