"""A picture fetched over HTTP(S), on a connection of its own each time."""

import ssl
from datetime import datetime
from pathlib import Path
from typing import Any

from requests import Response
from requests.adapters import HTTPAdapter
from urllib3.util import parse_url

from hal.camera import Frame
from hal.camera.network.address import Address
from hal.camera.network.body import decode_body, read_body
from hal.camera.network.deadline import Deadline
from hal.camera.network.errors import CameraError, as_device_error
from hal.camera.network.session import fetch
from hal.camera.network.settings import UrlSettings
from hal.clock import Clock
from hal.errors import InputError

_HEADERS = {"Accept": "image/jpeg, */*", "Cache-Control": "no-cache", "Pragma": "no-cache", "Connection": "close"}


class SnapshotCamera:
    """Keeps no connection between captures, so a camera that restarts needs no recovery."""

    def __init__(self, address: Address, settings: UrlSettings, clock: Clock) -> None:
        self._address = address
        self._settings = settings
        self._clock = clock
        self._tls = _tls_context(settings.ca_file)
        self._deadline = Deadline(settings.timeout_s)

    def capture(self) -> Frame:
        with as_device_error(self._address, self._settings.timeout_s):
            time, data = self._deadline.run(self._download)
            return Frame(time, decode_body(data, self._settings.width_px))

    def close(self) -> None:
        pass

    def _download(self) -> tuple[datetime, bytes]:
        url = f"{self._address}{self._address.target}"
        adapter = _CameraAdapter(url, self._tls, self._deadline)
        with fetch("GET", url, self._address.login, adapter, _HEADERS) as response:
            time = self._clock.now()  # The nearest moment to the exposure that can be known.
            return time, read_body(response, self._settings.max_mb)


class _CameraAdapter(HTTPAdapter):
    """Keeps every request of a capture, also after a challenge or a redirect, to one host and one deadline."""

    def __init__(self, url: str, tls: ssl.SSLContext, deadline: Deadline) -> None:
        super().__init__()
        self._previous = parse_url(url)
        self._tls = tls
        self._deadline = deadline

    def send(self, request: Any, *_: Any, **__: Any) -> Response:
        url = parse_url(request.url)
        if url.host != self._previous.host or url.scheme not in (self._previous.scheme, "https"):
            raise CameraError("redirects to another host or away from HTTPS; set url to the picture's own address")
        self._previous = url
        response = super().send(request, stream=True, timeout=self._deadline.limit_s)
        if response.status_code != 200:
            response.close()  # requests would read the body of a challenge or a redirect, however long it is.
        return response

    def get_connection_with_tls_context(self, request: Any, *_: Any, **__: Any) -> Any:
        """Return a pool of connections that use the camera's certificates and are watched by the deadline."""
        pool: Any = self.poolmanager.connection_from_url(request.url, {"ssl_context": self._tls})
        deadline = self._deadline

        class WatchedConnection(pool.ConnectionCls):  # type: ignore[misc]
            def connect(self) -> None:
                super().connect()
                deadline.watch(self.sock)

        pool.ConnectionCls = WatchedConnection
        return pool

    def cert_verify(self, *_: Any, **__: Any) -> None:
        """Leave verification to the TLS context, to which requests would add its own list of authorities."""


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        cause = "it must hold a PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"ca_file: cannot use {ca_file}: {cause}") from None
    # Cameras' own certificates are seldom strictly formed, and Python 3.13 would refuse what 3.11 accepts.
    context.verify_flags = context.verify_flags & ~ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
