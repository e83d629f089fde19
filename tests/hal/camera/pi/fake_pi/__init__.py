"""A stand-in for a Raspberry Pi's camera stack, in this process and in those that it starts.

It follows picamera2 0.3.38, Raspberry Pi's libcamera and the kernel's sensor drivers, not what Sunward expects of them.
"""

import json
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

_FOLDER = "FAKE_PI_FOLDER"
_attached = None


@dataclass
class Rig:
    """The hardware, and a record of what was done to it. `platform` is "vc4" for a Pi 4, or "pisp" for a Pi 5.

    `inputs` is the light on the sensor, (rows, columns, 3) and blue first, in cd/m². Without one it is a blue sky.
    """

    folder: Path
    sensors: tuple
    platform: str
    libcamera: tuple = (0, 5, 2)
    inputs: object = None
    busy: bool = False
    silent: bool = False
    misreport: dict = field(default_factory=dict)
    opened: list = field(default_factory=list)
    manager: object = None

    def show_to_other_processes(self, inputs):
        import numpy as np

        np.save(self.folder / "scene.npy", inputs)


def attach(monkeypatch, folder, *sensors, platform="vc4"):
    """Connect these sensors, which are keys of `SENSORS`, or "webcam"."""
    folder.mkdir(exist_ok=True)
    (folder / "rig.json").write_text(json.dumps({"sensors": sensors, "platform": platform}))
    monkeypatch.setattr(sys.modules[__name__], "_attached", rig := Rig(folder, sensors, platform))
    for name in "libcamera", "picamera2":
        (folder / f"{name}.py").write_text(f"from {__name__}.{name} import *")
        monkeypatch.setitem(sys.modules, name, __import__(f"{__name__}.{name}", fromlist=[name]))
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), str(Path(__file__).parents[5])]))
    monkeypatch.setenv(_FOLDER, str(folder))
    monkeypatch.setenv("LIBCAMERA_RPI_TUNING_FILE", "")  # So that what picamera2 leaves in it is undone after the test.
    return rig


def current_rig():
    global _attached
    if _attached is None:
        folder = Path(os.environ[_FOLDER])
        _attached = Rig(folder, **json.loads((folder / "rig.json").read_text()))
    return _attached
