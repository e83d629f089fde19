"""A stand-in for picamera2, with the signatures of release 0.3.38 and the habits that catch its users out."""

import json
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import numpy as np

SKY_RGB = (40, 110, 220)


def mode(size, view, shortest_us, bit_depth=10):
    return {"size": size, "bit_depth": bit_depth, "crop_limits": view, "exposure_limits": (shortest_us, 11_000_000)}


@dataclass
class Rig:
    """The hardware, an IMX219 unless changed, and a record of what was done to it."""

    models: tuple = ("imx219",)
    modes: tuple = (
        mode((640, 480), (1000, 752, 1280, 960), 37),
        mode((1640, 1232), (0, 0, 3280, 2464), 75, bit_depth=8),
        mode((1640, 1232), (0, 0, 3280, 2464), 75),
        mode((1920, 1080), (680, 692, 1920, 1080), 75),
        mode((3280, 2464), (0, 0, 3280, 2464), 75),
    )
    line_us: float = 18.9
    gains: tuple = (1.0, 10.7, 1.0)
    motor: bool = False
    busy: bool = False
    silent: bool = False
    misreport: dict = field(default_factory=dict)
    opened: list = field(default_factory=list)


class Picamera2:
    rig: Rig

    @staticmethod
    def load_tuning_file(tuning_file, dir=None):
        if Path(tuning_file).is_absolute() and Path(tuning_file).is_file():
            return json.loads(Path(tuning_file).read_text())
        if tuning_file not in ("imx219.json", "imx219_noir.json", "imx708.json"):
            raise RuntimeError("Tuning file not found")
        algorithms = [{"rpi.alsc": {"n_iter": 100}}, {"rpi.contrast": {"ce_enable": 1}}]
        return {"version": 2.0, "source": tuning_file, "algorithms": algorithms}

    @staticmethod
    def find_tuning_algo(tuning, name):
        blocks = tuning["algorithms"] if tuning.get("version", 1) > 1 else [tuning]
        return next(block[name] for block in blocks if name in block)

    def __init__(self, camera_num=0, verbose_console=None, tuning=None, allocator=None):
        self.number, self.model = camera_num, self.rig.models[camera_num]
        try:
            if self.rig.busy or any(device.is_open and device.number == camera_num for device in self.rig.opened):
                raise RuntimeError("Failed to acquire camera: Device or resource busy")
        except RuntimeError as error:
            raise RuntimeError("Camera __init__ sequence did not complete.") from error
        self.rig.opened.append(self)
        self.tuning, self.controls = tuning, {}
        self.is_open, self.started, self.job_queued, self.held = True, False, False, 0

    @property
    def sensor_modes(self):
        self.controls, self.config = {}, None
        return list(self.rig.modes)

    @property
    def camera_controls(self):
        names = ["ExposureTime", "ColourGains", "ScalerCrop"] + (["AfMode", "LensPosition"] if self.rig.motor else [])
        return dict.fromkeys(names) | {"AnalogueGain": self.rig.gains}

    def create_still_configuration(self, main, *, buffer_count=1, controls=None, queue=True, sensor=None):
        return {"main": {"format": "BGR888"} | main, "sensor": sensor, "controls": controls or {}}

    def configure(self, camera_config=None):
        self.config, self.controls = camera_config, dict(camera_config["controls"])
        size = (camera_config["sensor"] or {}).get("output_size", camera_config["main"]["size"])
        self.mode = next(mode for mode in self.rig.modes if mode["size"][0] >= size[0])

    def set_controls(self, controls):
        if unknown := controls.keys() - self.camera_controls.keys():
            raise RuntimeError(f"no such controls: {unknown}")
        self.controls |= controls

    def start(self, config=None, show_preview=False):
        self.started, self.controls_at_start = True, dict(self.controls)

    @contextmanager
    def captured_request(self, wait=None, flush=None):
        assert self.started
        assert flush, "the frame could be older than the call"
        assert not isinstance(wait, bool | None), "a silent camera would block for ever"
        if self.rig.silent:
            self.job_queued = True
            raise TimeoutError
        self.held += 1
        try:
            yield SimpleNamespace(get_metadata=self._metadata, make_array=self._array)
        finally:
            self.held -= 1

    def cancel_all_and_flush(self):
        self.job_queued = False

    def close(self):
        assert not self.job_queued, "a queued job would block for ever"
        self.is_open = self.started = False

    def _metadata(self):
        asked = self.controls_at_start
        time_us = int(asked["ExposureTime"] // self.rig.line_us * self.rig.line_us)
        metadata = {
            "ExposureTime": time_us,
            "AnalogueGain": max(asked["AnalogueGain"], self.rig.gains[0]),
            "DigitalGain": asked["ExposureTime"] / time_us / min(1, *asked["ColourGains"]),
            "ColourGains": asked["ColourGains"],
            "ScalerCrop": self.mode["crop_limits"],
        }
        return {name: value for name, value in (metadata | self.rig.misreport).items() if value is not None}

    def _array(self, name):
        width, height = self.config[name]["size"]
        pixel = {"BGR888": SKY_RGB, "RGB888": SKY_RGB[::-1]}[self.config[name]["format"]]
        return np.tile(np.array(pixel, np.uint8), (height, width, 1))
