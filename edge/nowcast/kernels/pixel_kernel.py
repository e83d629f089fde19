"""Loops over pixels, which do in one pass what would take numpy many.

Each is compiled for the types in its annotations and for no others, so a unit can compile them all before its first
cycle. Its arithmetic is in single precision, which fits twice as many pixels into a vector instruction. Write `1.0`
and not `1` in it, since numba widens a float32 that meets an integer.

Inside a kernel, a `Picture` is (3, height, width).
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Annotated, Any, Generic, ParamSpec, TypeVar

import numpy as np
from numba import from_dtype, njit, types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing
from numpy.typing import NDArray

from edge.nowcast.arrays import Grid, Mask, Picture
from edge.nowcast.kernels.jit import COMPILERS, OPTIONS

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

Single = Any
"""A float32 inside a kernel, where it stands for any other number."""
Labels = NDArray[np.int32]
Table = Annotated[Grid, "of any size"]
Tables = Annotated[Grid, "of any size, with three axes"]
Words = Annotated[NDArray[np.uint32], "of any size, with two axes"]
Row = Annotated[Grid, "with one axis"]
Indices = Annotated[NDArray[np.uint32], "with one axis"]

_ALIGNED: dict[object, tuple[type, int]] = {
    Grid: (np.float32, 2),
    Mask: (np.bool_, 2),
    Labels: (np.int32, 2),
    Picture: (np.float32, 3),
}
"""The type and the axes of arrays that cover the same pixels. A kernel checks no bounds, so its caller does."""
_ARRAYS = _ALIGNED | {
    Table: (np.float32, 2),
    Tables: (np.float32, 3),
    Words: (np.uint32, 2),
    Row: (np.float32, 1),
    Indices: (np.uint32, 1),
}
_NUMBERS = {float: types.float32, int: types.int64, bool: types.boolean}


class PixelKernel(Generic[Parameters, Result]):
    def __init__(self, function: Callable[Parameters, Result]) -> None:
        self.function = function
        self._kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]
        self._arrays = [(n, _ARRAYS[kind][0], kind == Picture) for n, kind in enumerate(self._kinds) if kind in _ARRAYS]
        self._aligned = [place for place, kind in enumerate(self._kinds) if kind in _ALIGNED]
        update_wrapper(self, function)
        COMPILERS.append(lambda: self.compiled)

    @cached_property
    def compiled(self) -> Any:
        return self.compile(cache=True)

    def compile(self, *, cache: bool) -> Any:
        signature = tuple(
            types.Array(from_dtype(np.dtype(_ARRAYS[kind][0])), _ARRAYS[kind][1], "C", readonly=True)
            if kind in _ARRAYS
            else _NUMBERS[kind]
            for kind in self._kinds
        )
        return njit([signature], cache=cache, pipeline_class=_SinglePrecisionCompiler, **OPTIONS)(self.function)

    def __call__(self, *arguments: Parameters.args, **_: Parameters.kwargs) -> Result:
        given: list[Any] = list(arguments)
        if len(shapes := {given[place].shape[:2] for place in self._aligned}) > 1:
            raise ValueError(f"{self.function.__name__} was given grids of different sizes: {sorted(shapes)}")
        for place, dtype, is_a_picture in self._arrays:
            array = given[place].transpose(2, 0, 1) if is_a_picture else given[place]
            given[place] = np.ascontiguousarray(array, dtype)
        return self.compiled(*given)


pixel_kernel = PixelKernel


def pixel_step(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a function as a part of such a loop, which is compiled into it."""
    return njit(pipeline_class=_SinglePrecisionCompiler, forceinline=True, _nrt=False, **OPTIONS)(function)


@register_pass(mutates_CFG=False, analysis_only=False)
class _SinglePrecisionConstants(FunctionPass):  # type: ignore[misc]
    _name = "single_precision_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(assignment.value, ir.Const | ir.Global):
                    assignment.value.value = _in_single_precision(assignment.value.value)
        return True


def _in_single_precision(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_in_single_precision, value))
    return np.float32(value) if isinstance(value, float) else value


class _SinglePrecisionCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_SinglePrecisionConstants, IRProcessing)
        passes.finalize()
        return [passes]
