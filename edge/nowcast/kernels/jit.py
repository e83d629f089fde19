"""How every kernel is compiled."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

from numba import njit

# These flags let LLVM use vector instructions; in return no kernel may be given a NaN or an infinity. The other
# `fastmath` flags stay off. They let the compiler reorder arithmetic, which it does in one way for freshly compiled
# code and in another for cached code, so the first run after installing would differ from later runs.
_FAST_MATH = {"nnan", "ninf", "nsz"}

# `error_model` drops the test for zero before each division, which would prevent vector instructions too.
OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}

COMPILERS: list[Callable[[], object]] = []
"""Each compiles one of the kernels that take their types from their annotations."""

kernel = njit(cache=True, **OPTIONS)

# The same for a kernel that makes no array. It need not count references to its slices, which costs as much as a row.
inner_loop = njit(cache=True, _nrt=False, **OPTIONS)


def _load_numba_without_blas() -> None:
    """numba imports scipy's linear algebra, which takes 25 MB, only to learn whether it is there. No kernel uses it."""
    if (blas := "scipy.linalg.cython_blas") not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[blas]


_load_numba_without_blas()
