"""The sensor's tuning, with the processing that adapts to the scene turned off."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from hal.errors import DeviceError, InputError

_PROBE = "from picamera2 import Picamera2\nfor camera in Picamera2.global_camera_info(): print(camera['Model'])"
_PROBE_LIMIT_S = 15
# Both go on adapting under a fixed exposure, and would change the colour of the sky as clouds pass.
_ADAPTIVE = {"rpi.alsc": "n_iter", "rpi.contrast": "ce_enable"}


def sensor_model() -> str:
    """The first camera's model, such as "imx477".

    Another process asks: asking starts libcamera, which reads its tuning once, and the tuning depends on the answer.
    """
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, timeout=_PROBE_LIMIT_S, check=True
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise DeviceError("the cameras could not be listed; try `rpicam-hello --list-cameras`") from error
    if not (models := probe.stdout.strip().splitlines()):
        raise DeviceError("no camera was found; check the ribbon cable, then try `rpicam-hello --list-cameras`")
    return models[0]


def fixed_tuning(driver: Any, name: str) -> dict[str, Any]:
    """Load the tuning file at the path `name`, or else the stock one of that name. `driver` is the Picamera2 class."""
    try:
        path = Path(name).expanduser().absolute()
        tuning = driver.load_tuning_file(str(path) if path.is_file() else name)
        for algorithm, switch in _ADAPTIVE.items():
            with suppress(KeyError, StopIteration):  # An algorithm that the file leaves out does not run.
                driver.find_tuning_algo(tuning, algorithm)[switch] = 0
    except (RuntimeError, OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"the tuning file {name} cannot be used ({error}); set camera.tuning_file to one for this sensor"
        ) from error
    return tuning
