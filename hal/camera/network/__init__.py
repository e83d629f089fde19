"""A camera on the network: an HTTP(S) snapshot, or an RTSP stream."""

from functools import partial

from hal.camera import Camera
from hal.camera.network.address import parse_address
from hal.camera.network.settings import UrlSettings
from hal.camera.network.snapshot import SnapshotCamera
from hal.camera.network.stream import CONNECT_LIMIT_S, StreamCamera, ffmpeg_url
from hal.camera.process import CameraProcess
from hal.clock import Clock

__all__ = ["UrlSettings", "open_url_camera"]

_START_LIMIT_S = 20.0  # For the child's imports; a generous guess.


def open_url_camera(settings: UrlSettings, clock: Clock) -> Camera:
    """Touches no network until the first capture. Settings that could never work raise `InputError` at once."""
    address = parse_address(settings.url, settings.username, settings.password)
    if address.origin.scheme != "rtsp":
        return SnapshotCamera(address, settings, clock)
    return CameraProcess(
        partial(StreamCamera, address, ffmpeg_url(address), settings, clock),
        clock,
        settings.timeout_s + CONNECT_LIMIT_S,
        open_limit_s=_START_LIMIT_S,
        what_to_check=f"that the stream of {address} plays",
        quiet=True,  # FFmpeg and OpenCV print the address, password and all.
    )
