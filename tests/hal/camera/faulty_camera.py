"""A fake camera whose failure mode is read from a file, so that a test can change it from another process."""

import ctypes
import os
from datetime import UTC, datetime

import numpy as np

from hal.camera import Exposure, Frame
from hal.errors import DeviceError, InputError


class FaultyCamera:
    """Reports its process id as each frame's exposure time, so that a test can tell which process took the frame."""

    def __init__(self, mode_file):
        self._mode_file = mode_file

    def capture(self):
        match self._mode_file.read_text():
            case "hung":
                ctypes.PyDLL(None).pause()  # With the interpreter's lock held, so that no thread could help.
            case "crashing":
                os._exit(1)
            case "failing":
                raise DeviceError(f"no frame came to {os.getpid()}")
            case "misconfigured":
                raise InputError("camera.gain is too high")
        return Frame(datetime.now(UTC), np.zeros((768, 1024, 3), np.uint8), Exposure(os.getpid(), 1, 1))

    def close(self):
        self._mode_file.write_text("closed")
