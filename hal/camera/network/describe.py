"""Send an RTSP DESCRIBE request to check a stream before FFmpeg opens it.

OpenCV never reports why a stream would not open, and FFmpeg may send the password to wherever it is redirected.
"""

import socket
from contextlib import ExitStack, suppress
from http.client import parse_headers
from io import BytesIO
from itertools import count
from typing import Any

from requests import Response
from requests.adapters import BaseAdapter

from hal.camera.network.address import Address
from hal.camera.network.deadline import Deadline
from hal.camera.network.session import fetch

_PORT = 554
_MAX_BYTES = 2**16
# Digest signs a request's path in HTTP, but its whole URL in RTSP. Behind this scheme, the whole URL is the path.
_SCHEME = "describe:"


def check_stream(address: Address, deadline: Deadline) -> None:
    """Raise an error unless the camera accepts the login and describes the stream itself."""
    url = f"{_SCHEME}{address}{address.target}"
    with fetch("DESCRIBE", url, address.login, _RtspAdapter(address, deadline), {"Accept": "application/sdp"}):
        pass


class _RtspAdapter(BaseAdapter):
    """Lets requests answer the challenges of RTSP, which are those of HTTP."""

    def __init__(self, address: Address, deadline: Deadline) -> None:
        self._origin = address.origin
        self._deadline = deadline
        self._numbers = count(1)
        self._socket: socket.socket
        self._stream: Any = None
        self._opened = ExitStack()

    def send(self, request: Any, *_: Any, **__: Any) -> Response:
        # Some servers accept an answer only on the connection that got the challenge, and others close that one.
        if self._stream:
            with suppress(ConnectionError):
                return self._describe(request)
        server = str(self._origin.host).strip("[]"), self._origin.port or _PORT
        self._socket = self._opened.enter_context(socket.create_connection(server, self._deadline.limit_s))
        self._deadline.watch(self._socket)
        self._stream = self._opened.enter_context(self._socket.makefile("rb"))
        return self._describe(request)

    def close(self) -> None:
        self._opened.close()

    def _describe(self, request: Any) -> Response:
        headers = {"CSeq": next(self._numbers), **request.headers}
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self._socket.sendall(f"DESCRIBE {request.url.removeprefix(_SCHEME)} RTSP/1.0\r\n{lines}\r\n".encode())
        status_line = self._stream.readline(_MAX_BYTES)
        if not status_line:
            raise ConnectionResetError
        answer = parse_headers(self._stream)
        self._stream.read(min(int(answer.get("Content-Length", 0)), _MAX_BYTES))
        response: Any = Response()
        response.status_code = int(status_line.removeprefix(b"RTSP/1.0 ")[:3])
        # Without its Location header, a redirect is not followed.
        response.headers["WWW-Authenticate"] = ", ".join(answer.get_all("WWW-Authenticate", []))
        response.url = request.url
        response.request = request
        response.connection = self
        response.raw = BytesIO()
        return response
