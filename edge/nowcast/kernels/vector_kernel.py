"""Loops over short vectors, such as a forecast's leads. At this size numpy would spend its time on being called.

Each is compiled for the types in its annotations and for no others, so a unit can compile them all before its first
cycle. An array of another type is copied first, which is slow, and loses what the kernel writes to it.
No bounds are checked.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Annotated, Any, ParamSpec, TypeVar, cast

import numpy as np
from numba import from_dtype, njit, types
from numpy.typing import NDArray

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.kernels.jit import COMPILERS, OPTIONS

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

Vector = Annotated[Floats, "with one axis"]
Matrix = Annotated[Floats, "with two axes"]
Rows = Annotated[Floats, "with two axes, in one piece"]
Matrices = Annotated[Floats, "with three axes, in one piece"]
SingleMatrices = Annotated[NDArray[np.float32], "with three axes, in one piece"]
Counts = Annotated[NDArray[np.int64], "with one axis"]
Flags = Annotated[Mask, "with one axis"]

_ARRAYS: dict[object, tuple[type, int, str]] = {
    Vector: (np.float64, 1, "A"),
    Matrix: (np.float64, 2, "A"),
    Rows: (np.float64, 2, "C"),
    Matrices: (np.float64, 3, "C"),
    SingleMatrices: (np.float32, 3, "C"),
    Counts: (np.int64, 1, "A"),
    Flags: (np.bool_, 1, "A"),
}
_NUMBERS = {float: types.float64, int: types.int64, bool: types.boolean}
_OPTIONS = OPTIONS | {"nogil": False}  # They are over sooner than the interpreter's lock could change hands.


def vector_kernel(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]

    @cache
    def compiled() -> Any:
        return njit([tuple(map(_numba_type, kinds))], cache=True, **_OPTIONS)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return compiled()(*arguments)
        except TypeError:
            return compiled()(*map(_converted, arguments, kinds))

    COMPILERS["vectors"].append(compiled)
    return cast("Callable[Parameters, Result]", call)


def _numba_type(kind: Any) -> Any:
    if kind not in _ARRAYS:
        return _NUMBERS[kind]
    dtype, axes, layout = _ARRAYS[kind]
    return types.Array(from_dtype(np.dtype(dtype)), axes, layout)


def _converted(argument: Any, kind: object) -> object:
    if kind not in _ARRAYS:
        return argument
    dtype, _, layout = _ARRAYS[kind]
    return np.require(argument, dtype, ["W", "C"] if layout == "C" else ["W"])


def vector_step(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """A part of such a loop, which is compiled into it."""
    return njit(forceinline=True, _nrt=False, **OPTIONS)(function)
