"""A camera in a child process, because a driver that hangs cannot be interrupted, only killed."""

import math
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

import numpy as np

from hal.allocator import keep_freed_memory
from hal.camera import Camera, Frame
from hal.clock import Clock
from hal.errors import DeviceError, InputError

# Generous guesses, not measurements: they only have to tell a slow driver from a stuck one.
OPEN_LIMIT_S = 30.0
CLOSE_LIMIT_S = 3.0

FAILURES_BEFORE_RESTART = 3
PAUSE_S = (10.0, 300.0)
"""The shortest and longest wait between restarts. It doubles each time that a restart does not help."""

_PARTS = 16
_CHILD = "import sys; sys.path[:] = sys.argv[2:]; from hal.camera.process import serve; serve(int(sys.argv[1]))"


class CameraProcess:
    """Runs a camera in a child process, and restarts the process when it fails.

    After a failure the camera first reopens itself. If that does not help, the process is restarted, with a growing
    pause between restarts. `make` is sent to the child, so it must pickle. `timeout_s` is the camera's own wait for a
    frame. `what_to_check` is named in the error when the child hangs or dies. `quiet` discards the child's output.
    """

    def __init__(
        self,
        make: Callable[[], Camera],
        clock: Clock,
        timeout_s: float,
        *,
        open_limit_s: float | None = None,
        what_to_check: str = "the ribbon cable",
        quiet: bool = False,
    ) -> None:
        self._make = make
        self._clock = clock
        self._timeout_s = timeout_s
        self._open_limit_s = open_limit_s or OPEN_LIMIT_S
        self._what_to_check = what_to_check
        self._output = subprocess.DEVNULL if quiet else None
        self._child: subprocess.Popen[bytes] | None = None
        self._pipe: Connection | None = None
        self._streaming = False
        self._failures = 0
        self._pause_s = 0.0
        self._resume_s = -math.inf
        self._last_error = ""

    def capture(self, *arguments: object) -> Frame:
        """Any `arguments` go to the camera's own `capture`."""
        if self._clock.steady_s() < self._resume_s:
            raise DeviceError(self._last_error)
        try:
            frame = self._request_frame(arguments)
        except DeviceError as error:
            self._streaming = False
            self._failures += 1
            self._last_error = str(error)
            if self._pipe is None or self._failures >= FAILURES_BEFORE_RESTART:
                self.close()
                self._resume_s = self._clock.steady_s() + self._pause_s
                self._pause_s = min(max(2 * self._pause_s, PAUSE_S[0]), PAUSE_S[1])
            raise
        self._streaming = True
        self._failures = 0
        self._pause_s = 0.0
        return frame

    def close(self) -> None:
        self._stop_child(grace_s=CLOSE_LIMIT_S)

    def _request_frame(self, arguments: tuple[object, ...]) -> Frame:
        limit_s = self._timeout_s + CLOSE_LIMIT_S + (0 if self._streaming else self._open_limit_s)
        try:
            pipe = self._pipe or self._start()
            pipe.send((limit_s, arguments))
            answer = _receive(pipe) if pipe.poll(limit_s) else None
        except (OSError, EOFError):
            self._stop_child(grace_s=0)
            raise DeviceError(f"the camera's process died; check {self._what_to_check}, and the free memory") from None
        if answer is None:
            self._stop_child(grace_s=0)
            raise DeviceError(f"the camera's driver did not answer in {limit_s:g} s; check {self._what_to_check}")
        if isinstance(answer, str):
            raise DeviceError(answer)
        return answer

    def _start(self) -> Connection:
        if self._child and self._child.poll() is None:
            raise DeviceError("the camera's driver is stuck in the kernel; cycle the power")
        self._pipe, child_end = Pipe()
        with child_end:
            command = [sys.executable, "-c", _CHILD, str(child_end.fileno()), *sys.path]
            # In a group of its own, so that Ctrl-C reaches only the parent, which then ends it in good order.
            self._child = subprocess.Popen(
                command, pass_fds=[child_end.fileno()], process_group=0, stdout=self._output, stderr=self._output
            )
        self._pipe.send(self._make)
        return self._pipe

    def _stop_child(self, grace_s: float) -> None:
        """Close the pipe, which tells the child to exit, and kill the child if it has not after `grace_s`."""
        pipe = self._pipe
        self._pipe = None
        self._streaming = False
        self._failures = 0
        if pipe:
            pipe.close()
        if pipe and self._child:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(grace_s)
            self._child.kill()
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(CLOSE_LIMIT_S)


def _send(pipe: Connection, frame: Frame) -> None:
    """Send the pixels in parts. Pickled whole, they would be held twice in each process."""
    images = [frame.image] if frame.sun_image is None else [frame.image, frame.sun_image]
    pipe.send((frame.time, [image.shape for image in images], frame.exposure))
    for rows in (part for image in images for part in np.array_split(image, _PARTS)):
        pipe.send_bytes(rows.tobytes())


def _receive(pipe: Connection) -> Frame | str:
    if isinstance(answer := pipe.recv(), str):
        return answer
    time, shapes, exposure = answer
    images = [np.empty(shape, np.uint8) for shape in shapes]
    for rows in (part for image in images for part in np.array_split(image, _PARTS)):
        rows.ravel()[:] = np.frombuffer(pipe.recv_bytes(), np.uint8)
    return Frame(time, images[0], exposure, *images[1:])


def serve(descriptor: int) -> None:
    """The child's main loop. An alarm kills the child if it hangs, even when the parent has gone."""
    keep_freed_memory()
    pipe = Connection(descriptor)
    with suppress(EOFError, OSError):
        camera = pipe.recv()()
        try:
            while request := pipe.recv():
                limit_s, arguments = request
                signal.alarm(math.ceil(limit_s) + 5)
                try:
                    _send(pipe, camera.capture(*arguments))
                except (DeviceError, InputError) as error:
                    pipe.send(str(error))
                signal.alarm(0)
        finally:
            signal.alarm(math.ceil(CLOSE_LIMIT_S))
            camera.close()
    os._exit(0)  # A driver's threads could keep it alive.
