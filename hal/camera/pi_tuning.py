"""The sensor's tuning, with the processing that adapts to the scene turned off."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from hal.errors import DeviceError, InputError

_PROBE = """
from picamera2 import Picamera2
for camera in Picamera2.global_camera_info():
    print(camera["Id"], camera["Model"], sep="\\t")
"""
_PROBE_LIMIT_S = 15
# Both go on adapting under a fixed exposure, and would change the colour of the sky as clouds pass.
_ADAPTIVE = {"rpi.alsc": "n_iter", "rpi.contrast": "ce_enable"}


def sensor_model(number: int) -> str:
    """The model of the camera of that number, such as "imx477".

    Another process asks: asking starts libcamera, which reads its tuning once, and the tuning depends on the answer.
    """
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, timeout=_PROBE_LIMIT_S, check=True
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise DeviceError("the cameras could not be listed; try `rpicam-hello --list-cameras`") from error
    if not (cameras := [line.split("\t") for line in probe.stdout.splitlines() if "\t" in line]):
        raise DeviceError("no camera was found; check the ribbon cable, then try `rpicam-hello --list-cameras`")
    if number >= len(cameras):
        found = " and ".join(f"{place} ({camera[1]})" for place, camera in enumerate(cameras))
        raise DeviceError(f"there is no camera number {number}, only {found}; check the ribbon cable, or change number")
    connection, model = cameras[number][:2]
    if "/usb" in connection:  # As picamera2 tells them apart. No tuning file would help.
        raise InputError(f"camera number {number} is a USB webcam ({model}); use a Raspberry Pi camera module")
    return model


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
            f"the tuning file {name} cannot be used ({error}); set tuning_file to one for this sensor"
        ) from error
    return tuning
