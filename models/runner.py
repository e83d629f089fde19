"""Load a TFLite file and run it.

A model file is a TFLite flatbuffer followed by a trailer: one line with the model's kind, the version of its inputs and
outputs, and a SHA-256 digest. TFLite ignores the trailer. Without it a damaged file could crash the process, or run and
give wrong results.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

SHIPPED = Path(__file__).with_name("weights")
MAX_BYTES = 50_000_000
_TRAILER_START = b"\nsunward model "

Array = NDArray[np.float32]


class ModelError(Exception):
    """A model cannot be used. The message is one line: the cause, then the fix."""


def with_trailer(flatbuffer: bytes, kind: str, version: int) -> bytes:
    return flatbuffer + _TRAILER_START + f"{kind} {version} {hashlib.sha256(flatbuffer).hexdigest()}\n".encode()


class Network:
    """An int8 network with one input and one output, each (height, width, channels)."""

    def __init__(self, path: Path, kind: str, version: int, threads: int = 1) -> None:
        flatbuffer = _read_verified(path, kind, version)
        try:
            with _stderr_silenced():
                self._interpreter = _runtime()(model_content=flatbuffer, num_threads=threads)
                self._interpreter.allocate_tensors()
        except (ValueError, RuntimeError) as error:
            raise ModelError(f"{path} cannot be run here ({str(error).splitlines()[0]}); train it again") from error
        (self._input,), (self._output,) = self._interpreter.get_input_details(), self._interpreter.get_output_details()

    def __call__(self, values: Array) -> Array:
        scale, zero_point = self._input["quantization"]
        self._interpreter.set_tensor(self._input["index"], _rescaled(values, 1 / scale, zero_point, cv2.CV_8S)[None])
        self._interpreter.invoke()
        scale, zero_point = self._output["quantization"]
        return _rescaled(self._interpreter.get_tensor(self._output["index"])[0], scale, -scale * zero_point, cv2.CV_32F)


def _rescaled(values: NDArray[Any], scale: float, offset: float, depth: int) -> NDArray[Any]:
    """In one pass, which also rounds and clips them if the `depth` is an integer's."""
    rows = values.reshape(len(values), -1)
    return cv2.addWeighted(rows, scale, rows, 0, offset, dtype=depth).reshape(values.shape)


def _read_verified(path: Path, kind: str, version: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}; check the path, or install Sunward again") from None
    flatbuffer, _, trailer = content.rpartition(_TRAILER_START)
    *kind_and_version, digest = trailer[:200].decode("ascii", "replace").split() or [""]
    if digest != hashlib.sha256(flatbuffer).hexdigest():
        raise ModelError(f"{path} is damaged, or was not made by `sunward train`; copy it again")
    if kind_and_version != [kind, str(version)]:
        raise ModelError(
            f"{path} holds the model {' '.join(kind_and_version)}, not {kind} {version}; choose another file"
        )
    return flatbuffer


def _runtime() -> Any:
    """LiteRT comes first: beside numpy 2, tflite-runtime imports, and fails only once it is given a model."""
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError:
            raise ModelError("there is no TFLite runtime; install ai-edge-litert or tflite-runtime") from None
    return Interpreter


@contextmanager
def _stderr_silenced() -> Iterator[None]:
    """The runtime announces its delegate on the process's stderr, and has no setting against that."""
    sys.stderr.flush()
    stderr = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)
