"""Serve the pages with cheroot, within limits that keep any clients from delaying a cycle or a newcomer.

One port speaks both HTTP and HTTPS, so that programs keep their address while passwords get TLS.
"""

import logging
import socket
import ssl
import threading
import time
from contextlib import suppress
from typing import Any
from wsgiref.types import WSGIApplication

from cheroot.makefile import MakeFile
from cheroot.server import HTTPConnection
from cheroot.wsgi import Server

from edge.outputs.tcp_server import MOST_CLIENTS, listening_socket

log = logging.getLogger(__name__)

LONGEST_REQUEST = 16_384
"""In bytes. It limits a request's headers, and separately its body."""

_REQUESTS_A_SECOND = 50  # The server's threads share the interpreter with the forecast.
_IDLE_TIMEOUT_S = 5
_TLS_HANDSHAKE = b"\x16"


class _Connection(HTTPConnection):
    def communicate(self) -> bool:
        """Shake hands here, in a worker. cheroot would do it while accepting, where one slow client holds up all."""
        try:
            if (tls := self.server.tls) and self.socket.recv(1, socket.MSG_PEEK) == _TLS_HANDSHAKE:
                self.socket = tls.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
                self.socket.do_handshake()
                self.rfile = MakeFile(self.socket, "rb")
                self.wfile = MakeFile(self.socket, "wb")
                self.ssl_env = {"HTTPS": "on", "wsgi.url_scheme": "https"}
        except OSError:
            return False
        return bool(super().communicate())  # type: ignore[no-untyped-call]

    def close(self) -> None:
        """Drop what a departed client was not sent. Python would try to send it later, and print the error."""
        with suppress(OSError):
            self.wfile.close()
        super().close()


class PageServer(Server):
    """Serves from the moment it is made, which raises `OSError` if the address cannot be had."""

    ConnectionClass = _Connection
    max_request_header_size = max_request_body_size = LONGEST_REQUEST
    keep_alive_conn_limit = 0
    expiration_interval = 0.1  # Stopping waits for this long.

    def __init__(self, app: WSGIApplication, host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
        self.tls = tls
        self._listening = listening_socket(host, port)
        self.port: int = self._listening.getsockname()[1]
        self._clients: list[HTTPConnection] = []
        super().__init__(
            (host, self.port),
            app,
            numthreads=MOST_CLIENTS,
            server_name="Sunward",
            request_queue_size=128,
            accepted_queue_size=MOST_CLIENTS,
            timeout=_IDLE_TIMEOUT_S,
            shutdown_timeout=0,
        )
        # The workers are daemons only if a daemon starts them, and they must not keep a failed unit alive.
        starter = threading.Thread(target=self.prepare, daemon=True)
        starter.start()
        starter.join()
        threading.Thread(target=self.serve, name="page", daemon=True).start()

    def close(self) -> None:
        self._dismiss_all_but(0)
        self.stop()

    def bind(self, *_: Any) -> None:
        """Use the socket that is listening already. cheroot's own error would not give the cause of a failure."""
        self.socket = self._listening

    def process_conn(self, conn: HTTPConnection) -> None:
        """Give a new client a worker, which the oldest client gives up if all are busy."""
        self._dismiss_all_but(MOST_CLIENTS - 1)
        self._clients.append(conn)
        super().process_conn(conn)
        time.sleep(1 / _REQUESTS_A_SECOND)

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        """Keep the faults of clients out of the unit's log. Flask logs those of the pages."""
        log.debug("%s", msg, exc_info=traceback)

    def _dismiss_all_but(self, count: int) -> None:
        clients = [client for client in self._clients if client.socket.fileno() >= 0]
        while len(clients) > count:
            with suppress(OSError):
                clients.pop(0).socket.shutdown(socket.SHUT_RDWR)
        self._clients = clients
