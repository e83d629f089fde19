"""A Raspberry Pi camera module at a fixed exposure, through picamera2."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import cv2

from hal.camera import Exposure, Frame
from hal.camera.pi.plan import Plan, choose_gain, choose_mode
from hal.camera.pi.probe import Sensor, find_sensor
from hal.camera.pi.settings import PiSettings
from hal.camera.pi.tuning import Tuning
from hal.clock import Clock
from hal.errors import DeviceError, InputError

__all__ = ["PiCamera", "PiSettings"]

MISMATCHES_BEFORE_REOPENING = 3  # More than one, because frequent reopening can exhaust buffer memory.

_AT_INFINITY = {"AfMode": 0, "LensPosition": 0.0}  # Manual focus, at no dioptres.


class PiCamera:
    """Opens on the first capture and keeps streaming. After a failure, the next capture opens it again.

    Its driver can hang for ever, so a unit keeps it in a `CameraProcess`. Each camera needs one of its own, as
    libcamera has one tuning for a whole process.
    """

    _plan: Plan

    def __init__(self, settings: PiSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._device: Any = None
        self._streaming_us: int | None = None
        self._mismatches = 0

    def capture(self, exposure_us: int | None = None) -> Frame:
        """Take a frame. `exposure_us` applies if the settings give none, and is raised to the sensor's minimum."""
        if self._device is None:
            self._open()
        main_us = self._plan.exposure_us(exposure_us)
        sun_us = self._settings.sun_exposure_us
        if not sun_us or sun_us >= main_us:  # A measured exposure may turn out to be as short.
            return self._take(main_us)
        # Beginning with the exposure that is streaming saves one restart of the sensor in two.
        order = (sun_us, main_us) if self._streaming_us == sun_us else (main_us, sun_us)
        frames = {asked_us: self._take(asked_us) for asked_us in order}
        return replace(frames[main_us], sun_image=frames[sun_us].image)

    def close(self) -> None:
        device = self._device
        self._device = None
        self._streaming_us = None
        self._mismatches = 0
        if device is not None:
            # A capture that timed out stays queued, and would hold up the closing for ever.
            with suppress(Exception):
                device.cancel_all_and_flush()
            with suppress(Exception):
                device.close()

    def _open(self) -> None:
        driver = _import_driver()
        # Probe even if a tuning file is given, because picamera2 leaks a descriptor whenever it finds no camera.
        sensor = find_sensor(self._settings.number)
        tuning = Tuning(driver, self._settings.tuning_file or f"{sensor.name}.json")
        colour_gains = self._colour_gains(sensor, tuning)
        with self._released_on_failure():
            device = self._device = self._acquire(driver, tuning)
            mode = choose_mode(device.sensor_modes, self._settings)
            device.configure(
                device.create_still_configuration(
                    # Any other shape than the mode's would be cropped to fit. RGB888 is blue first in memory.
                    main={"size": mode.size, "format": "RGB888"},
                    sensor={"output_size": mode.size, "bit_depth": mode.bit_depth},
                    buffer_count=2,
                    queue=False,
                )
            )
            gain = choose_gain(device.camera_controls["AnalogueGain"], self._settings)
            self._plan = Plan(self._settings, sensor.name, mode, gain, colour_gains)

    def _colour_gains(self, sensor: Sensor, tuning: Tuning) -> tuple[float, float] | None:
        if sensor.mono:
            return None
        tuning.require_white_balance()
        return self._settings.colour_gains or tuning.daylight_gains(sensor)

    def _acquire(self, driver: Any, tuning: Tuning) -> Any:
        try:
            return driver(camera_num=self._settings.number, tuning=tuning.content)
        except (RuntimeError, IndexError):
            # libcamera leaves out a camera whose tuning it refuses. With its stock tuning, this one was just found.
            if self._settings.tuning_file and len(driver.global_camera_info()) <= self._settings.number:
                raise tuning.unusable("libcamera refuses it") from None
            raise

    def _stream(self, exposure_us: int) -> None:
        """Controls that are set before a start hold from the first frame. Later ones take effect at no certain time."""
        with self._released_on_failure():
            if self._streaming_us is not None:
                self._device.stop()
            focus = _AT_INFINITY if "LensPosition" in self._device.camera_controls else {}
            self._device.set_controls(self._plan.controls(exposure_us) | focus)
            self._device.start()
        self._streaming_us = exposure_us

    def _take(self, asked_us: int) -> Frame:
        if asked_us != self._streaming_us:
            self._stream(asked_us)
        with (
            self._released_on_failure(),
            self._device.captured_request(wait=self._settings.timeout_s, flush=True) as request,
        ):
            time = self._clock.now()
            metadata = request.get_metadata()
            image = request.make_array("main")
        exposure = self._verify(metadata, asked_us)
        width = self._settings.width_px
        height = max(1, round(width * image.shape[0] / image.shape[1]))
        return Frame(time, cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA), exposure)

    def _verify(self, metadata: dict[str, Any], asked_us: int) -> Exposure:
        try:
            exposure = self._plan.verify(metadata, asked_us)
        except DeviceError:
            self._mismatches += 1
            if self._mismatches >= MISMATCHES_BEFORE_REOPENING:
                self.close()
            raise
        self._mismatches = 0
        return exposure

    @contextmanager
    def _released_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # picamera2 and libcamera have no error class of their own.
            self.close()
            if isinstance(error, InputError):
                raise
            raise DeviceError(_explain(error, self._settings)) from error


def _import_driver() -> Any:
    try:
        from picamera2 import Picamera2
    except (ImportError, ValueError) as error:  # ValueError is how a module built for another numpy fails.
        raise InputError(
            f"picamera2 cannot be imported ({_one_line(error)}); run `sudo apt install python3-picamera2`, "
            "and use a virtual environment made with --system-site-packages that keeps the system's numpy"
        ) from error
    return Picamera2


def _explain(error: Exception, settings: PiSettings) -> str:
    if isinstance(error, TimeoutError):
        return f"the camera gave no frame in {settings.timeout_s:g} s; check the ribbon cable"
    # Whatever stops it from opening, picamera2 says only that it did not.
    cause = error.__cause__ or error.__context__ or error
    return f"the camera failed ({_one_line(cause)}); check the ribbon cable, and that no other program is using it"


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__
