"""An RTSP stream, kept open and read all the time, of which only the key frames are decoded.

Decoding every frame would cost a Pi a core, and connecting for each capture takes longer than a cycle.
OpenCV 4.11 ignores the request to skip, and decodes them all.
"""

import math
import os
import time
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any
from urllib.parse import quote

import cv2

from hal.camera import Frame
from hal.camera.images import is_too_large, size_within
from hal.camera.network.address import Address
from hal.camera.network.deadline import Deadline
from hal.camera.network.describe import check_stream
from hal.camera.network.errors import TOO_MANY_PIXELS, CameraError, as_device_error
from hal.camera.network.settings import UrlSettings
from hal.clock import Clock
from hal.errors import InputError

# These four values are estimates. They were not measured on cameras.
CONNECT_LIMIT_S = 10.0
"""Added to the deadline of a capture that connects: FFmpeg first studies the stream for up to 5 s."""
SETTLE_S = 0.5
"""Frames that arrive this soon after connecting may be old ones, buffered by the server or by FFmpeg."""
MAX_DELAY_S = 1.0
"""A frame that took this much longer to arrive than the fastest one has been waiting in some buffer."""
CLOCK_DRIFT = 0.01
"""How much slower than the unit's the stream's clock may run without that being taken for delay."""

_OPTIONS = "rtsp_transport;tcp|allowed_media_types;video|avdiscard;nonkey"
_MAX_LOGIN_CHARACTERS = 127  # FFmpeg silently drops the rest.


def ffmpeg_url(address: Address) -> str:
    """The URL to give to FFmpeg. It contains the login, so it must never be shown."""
    login = ":".join(quote(part, safe="") for part in address.login or ())
    if len(login) > _MAX_LOGIN_CHARACTERS:
        raise InputError("username and password are too long for RTSP; shorten them, or use fewer symbols")
    return f"{address.origin._replace(auth=login or None)}{address.target}"


class StreamCamera:
    """FFmpeg can hang, crash and print secrets, so this belongs in a quiet `CameraProcess`."""

    def __init__(self, address: Address, url: str, settings: UrlSettings, clock: Clock) -> None:
        self._address = address
        self._url = url
        self._settings = settings
        self._clock = clock
        self._deadline = Deadline(settings.timeout_s)
        self._reader: _Reader | None = None

    def capture(self) -> Frame:
        limit_s = self._settings.timeout_s
        with as_device_error(self._address, limit_s):
            if self._reader is None or self._reader.ended.is_set():
                self._deadline.run(lambda: check_stream(self._address, self._deadline))
                self._reader = _Reader(self._url, self._settings, self._clock)
                limit_s = CONNECT_LIMIT_S
            return self._reader.next_frame(limit_s)

    def close(self) -> None:
        if self._reader:
            self._reader.ended.set()
            self._reader.join(SETTLE_S)  # If it is still running then, closing its socket ends the session.


class DelayDetector:
    """Detects frames that were delayed in a buffer, by comparing their timestamps with their arrival times."""

    def __init__(self) -> None:
        self._min_lag_s = math.inf
        self._last_arrival_s = 0.0

    def is_live(self, taken_s: float, arrived_s: float) -> bool:
        lag_s = arrived_s - taken_s
        drift_s = CLOCK_DRIFT * (arrived_s - self._last_arrival_s)
        self._min_lag_s = min(self._min_lag_s + drift_s, lag_s)
        self._last_arrival_s = arrived_s
        return lag_s - self._min_lag_s <= MAX_DELAY_S


class _Reader(Thread):
    """One connection. It drains the stream, so that nothing queues, and converts a frame only when one is wanted."""

    def __init__(self, url: str, settings: UrlSettings, clock: Clock) -> None:
        super().__init__(daemon=True)
        self._url = url
        self._settings = settings
        self._clock = clock
        self._wanted = Event()
        self.ended = Event()
        self._results: SimpleQueue[Frame | CameraError] = SimpleQueue()
        self._is_delayed = False
        self.start()

    def next_frame(self, limit_s: float) -> Frame:
        """The first key frame to arrive from now on. Any failure ends the connection."""
        self._wanted.set()
        try:
            result = self._results.get(timeout=limit_s)
        except Empty:
            result = CameraError(
                "sends its frames late; lower its resolution or frame rate, or use its snapshot address"
                if self._is_delayed
                else f"sent no key frame in {limit_s:g} s; set its key-frame interval to 1 s, or raise timeout_s"
            )
        if isinstance(result, CameraError):
            self.ended.set()
            raise result
        return result

    def run(self) -> None:
        fault = CameraError("broke off its stream; check the camera's power and network")
        try:
            self._play()
        except CameraError as error:
            fault = error
        finally:
            self.ended.set()
            self._results.put(fault)

    def _play(self) -> None:
        video = self._open_video()
        try:
            if not video.isOpened():
                raise CameraError("has a stream that cannot be played; set it to H.264, and allow RTSP over TCP")
            if is_too_large(video.get(cv2.CAP_PROP_FRAME_WIDTH), video.get(cv2.CAP_PROP_FRAME_HEIGHT)):
                raise CameraError(TOO_MANY_PIXELS)
            delay_detector = DelayDetector()
            settled_s = time.monotonic() + SETTLE_S
            while not self.ended.is_set() and video.grab():
                arrived_s = time.monotonic()
                self._is_delayed = not delay_detector.is_live(video.get(cv2.CAP_PROP_POS_MSEC) / 1000, arrived_s)
                if self._wanted.is_set() and not self._is_delayed and arrived_s > settled_s:
                    self._deliver_frame(video)
        finally:
            video.release()

    def _open_video(self) -> Any:
        os.environ["OPENCV_FFMPEG_CAPTURE_OPTIONS"] = _OPTIONS  # OpenCV has no other way to take them.
        limit_ms = round(1000 * (CONNECT_LIMIT_S + self._settings.timeout_s))
        limits = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, limit_ms, cv2.CAP_PROP_READ_TIMEOUT_MSEC, limit_ms]
        # Each further decoding thread would hold a key frame back.
        return cv2.VideoCapture(self._url, cv2.CAP_FFMPEG, [*limits, cv2.CAP_PROP_N_THREADS, 1])

    def _deliver_frame(self, video: Any) -> None:
        """Pass the frame that was just grabbed to `next_frame`, unless it does not decode."""
        stamp = self._clock.now()
        decoded, image = video.retrieve()
        if decoded:
            size = size_within(image.shape[1], image.shape[0], self._settings.width_px)
            self._wanted.clear()
            self._results.put(Frame(stamp, cv2.resize(image, size, interpolation=cv2.INTER_AREA)))
