"""picamera2, with the signatures of release 0.3.38 and the pitfalls that its users meet."""

import json
import os
import tempfile
from contextlib import contextmanager
from types import SimpleNamespace

from tests.hal.camera.pi.fake_pi import current_rig
from tests.hal.camera.pi.fake_pi.libcamera import CameraManager
from tests.hal.camera.pi.fake_pi.tunings import algorithms_of, stock_tuning

NO_DENOISING, HIGH_QUALITY_DENOISING = 0, 2
_AUTOMATIC = {"ExposureTime": 20_000, "AnalogueGain": 2.0, "ColourGains": (2.0, 2.0)}  # Whatever the scene calls for.
_LONGEST_US = 11_000_000


class Picamera2:
    @staticmethod
    def load_tuning_file(tuning_file, dir=None):
        if os.path.isabs(tuning_file) and os.path.isfile(tuning_file):  # noqa: PTH113, PTH117
            with open(tuning_file) as file:  # noqa: PTH123
                return json.load(file)
        if not (tuning := stock_tuning(tuning_file, current_rig().platform)):
            raise RuntimeError("Tuning file not found")
        return tuning

    @staticmethod
    def find_tuning_algo(tuning, name):
        if tuning.get("version", 1) == 1:
            return tuning[name]
        return next(each[name] for each in tuning["algorithms"] if name in each)

    @staticmethod
    def global_camera_info():
        cameras = enumerate(CameraManager.singleton().cameras)
        listed = [{"Model": camera.model, "Id": camera.id, "Num": number} for number, camera in cameras]
        listed.sort(key=lambda camera: camera["Id"], reverse=True)
        return sorted(listed, key=lambda camera: "/usb" in camera["Id"])

    def __init__(self, camera_num=0, verbose_console=None, tuning=None, allocator=None):
        self.rig, self.number = current_rig(), camera_num
        with tempfile.NamedTemporaryFile("w") as file:  # The variable goes on naming it after it is deleted.
            json.dump(tuning, file)
            file.flush()
            os.environ["LIBCAMERA_RPI_TUNING_FILE"] = file.name if tuning is not None else ""
            if camera_num >= len(listed := self.global_camera_info()):
                raise RuntimeError(f"No camera number {camera_num} found")
        if self.rig.busy or any(device.is_open and device.number == camera_num for device in self.rig.opened):
            cause = RuntimeError("Failed to acquire camera: Device or resource busy")
            raise RuntimeError("Camera __init__ sequence did not complete.") from cause
        self.camera = CameraManager.singleton().cameras[listed[camera_num]["Num"]]
        self.sensor, self.tuning = self.camera.sensor, self.camera.tuning
        self.mode, self.config, self.pending, self.applied = self.sensor.modes[-1], None, {}, {}
        self.is_open, self.started, self.job_queued, self.held = True, False, False, 0
        self.rig.opened.append(self)

    @property
    def sensor_modes(self):
        """Reading this reconfigures the camera."""
        self.pending, self.config = {}, None
        return [
            {
                "size": mode.size,
                "bit_depth": mode.bit_depth,
                "fps": mode.fps,
                "crop_limits": mode.view,
                "exposure_limits": (int(mode.stated_minimum_us), _LONGEST_US, 20_000),
            }
            for mode in self.sensor.modes
        ]

    @property
    def camera_controls(self):
        return {control.name: None for control in self.camera.controls} | {"AnalogueGain": (*self.sensor.gains, 1.0)}

    def create_still_configuration(self, main, *, buffer_count=1, controls=None, queue=True, sensor=None):
        defaults = {"NoiseReductionMode": HIGH_QUALITY_DENOISING, "FrameDurationLimits": (100, 1_000_000_000)}
        return {"main": {"format": "BGR888"} | main, "sensor": sensor, "controls": defaults | (controls or {})}

    def configure(self, camera_config=None):
        if self.started:
            raise RuntimeError("Camera must be stopped before configuring")
        self.config, self.pending = camera_config, dict(camera_config["controls"])
        wanted = camera_config["sensor"] or {}
        width = wanted.get("output_size", camera_config["main"]["size"])[0]
        exact = [
            mode for mode in self.sensor.modes if {"output_size": mode.size, "bit_depth": mode.bit_depth} == wanted
        ]
        self.mode = next(iter(exact or (mode for mode in self.sensor.modes if mode.size[0] >= width)))

    def set_controls(self, controls):
        """While it streams they take effect some frames later, which here is never."""
        if unknown := controls.keys() - self.camera_controls.keys():
            raise RuntimeError(f"Control {unknown.pop()} is not advertised by libcamera")
        self.pending |= controls

    def start(self, config=None, show_preview=False):
        if not self.started:
            self.started, self.applied, self.pending = True, self.applied | self.pending, {}

    def stop(self):
        assert not self.job_queued, "a queued job would block for ever"
        self.started = False

    @contextmanager
    def captured_request(self, wait=None, flush=None):
        assert self.started
        assert flush, "the frame could be older than the call"
        assert not isinstance(wait, bool | None), "a silent camera would block for ever"
        if self.rig.silent or 2 * self.frame_duration_us > 1e6 * wait:  # One frame to begin, and one to be read.
            self.job_queued = True
            raise TimeoutError
        self.held += 1
        try:
            yield SimpleNamespace(get_metadata=self._reported, make_array=self._array)
        finally:
            self.held -= 1

    def cancel_all_and_flush(self):
        self.job_queued = False

    def close(self):
        self.stop()
        self.is_open = False
        if not any(device.is_open for device in self.rig.opened):
            self.rig.manager = None

    @property
    def frame_duration_us(self):
        """The shortest that the mode, the limits and the exposure allow."""
        return max(1e6 / self.mode.fps, self.applied["FrameDurationLimits"][0], self._asked_us())

    def _asked_us(self):
        longest_us = max(1e6 / self.mode.fps, *self.applied["FrameDurationLimits"]) - 48 * self.mode.line_us
        asked_us = self.applied.get("ExposureTime") or _AUTOMATIC["ExposureTime"]
        return min(max(asked_us, self.mode.stated_minimum_us), longest_us)

    def _metadata(self):
        """Digital gain makes up for what rounding lost, and for a colour gain below 1.

        Since libcamera 0.5.2 that is its own rounding to whole lines, whatever the kernel's driver then makes of it.
        """
        asked = _AUTOMATIC | {name: value for name, value in self.applied.items() if value}
        asked_us, asked_gain = self._asked_us(), max(asked["AnalogueGain"], self.sensor.gains[0])
        time_us, gain = self.mode.real_us(asked_us), self.sensor.real_gain(asked_gain)
        rounded_us = self.mode.whole_lines_us(asked_us) if self.rig.libcamera >= (0, 5, 2) else time_us
        balanced = not self.sensor.mono and "rpi.awb" in algorithms_of(self.tuning)
        colour_gains = tuple(asked["ColourGains"]) if balanced else None
        return {
            "ExposureTime": time_us,
            "AnalogueGain": gain,
            "DigitalGain": max(asked_us * asked_gain / (rounded_us * gain), 1) / min(1, *(colour_gains or (1,))),
            "ColourGains": colour_gains,
            "ScalerCrop": asked.get("ScalerCrop", self.mode.view),
            "FrameDuration": int(self.frame_duration_us),
        }

    def _reported(self):
        metadata = self._metadata()
        metadata |= {"ExposureTime": int(metadata["ExposureTime"])} | self.rig.misreport
        return {name: value for name, value in metadata.items() if value is not None}

    def _array(self, name):
        # Imported here, so that listing the cameras in another process stays quick.
        import cv2
        import numpy as np

        from tests.hal.camera.pi.fake_pi import pictures

        inputs, shown, metadata = self.rig.inputs, self.rig.folder / "scene.npy", self._metadata()
        if inputs is None:
            inputs = np.load(shown) if shown.exists() else pictures.BLUE_SKY
        exposure_us = metadata["ExposureTime"] * metadata["AnalogueGain"] * self.mode.sensitivity
        signal = pictures.raw(inputs, self.sensor, self.rig.platform, exposure_us)
        red_first = pictures.developed(signal, self.tuning, metadata["ColourGains"], metadata["DigitalGain"])
        image = {"BGR888": red_first, "RGB888": red_first[..., ::-1].copy()}[self.config[name]["format"]]
        return cv2.resize(image, self.config[name]["size"])
