"""A camera whose mood is a word in a file, so that it can be changed from another process."""

import ctypes
import os
from datetime import UTC, datetime

import numpy as np

from hal.camera import Exposure, Frame
from hal.errors import DeviceError, InputError


class Moody:
    """It signs its work with its process id."""

    def __init__(self, mood_file):
        self._mood_file = mood_file

    def capture(self):
        match self._mood_file.read_text():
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
        self._mood_file.write_text("closed")
